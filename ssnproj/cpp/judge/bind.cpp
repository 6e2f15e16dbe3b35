#include "bindings.hpp"
#include "judge/convexity.hpp"
#include "judge/farkas.hpp"
#include "judge/products.hpp"
#include "judge/residuals.hpp"

namespace ssnproj {
namespace {

Residuals residuals_of(const Program& p, VectorIn x, VectorIn y) {
  require(x.size() == p.n && y.size() == p.m && !p.compliances, "sizes differ");
  return Residuals(p, SparseProducts(p), p.A->row_norms(), x.data(), y.data());
}

std::optional<Farkas> verify_ray(const Program& p, VectorIn y, double cancelled, double least_magnitude) {
  require(y.size() == p.m, "sizes differ");
  return verify(p, SparseProducts(p), y, cancelled, least_magnitude);
}

double noise_of(const Program& p) { return limit_noise(p, p.A->row_norms().data()); }

}  // namespace

void bind_judge(nb::module_& m) {
  m.def("is_convex", &is_convex, Unlocked());
  m.def("crossed_bounds", &crossed_bounds, Unlocked());
  m.def("limit_noise", &noise_of, Unlocked());
  m.def("residuals_of", &residuals_of, Unlocked());
  m.def("verify_ray", &verify_ray, Unlocked());
  nb::class_<Residuals>(m, "Residuals")
      .def("primal", &Residuals::primal)
      .def("dual", &Residuals::dual)
      .def("gap", &Residuals::gap)
      .def("error", &Residuals::error)
      .def_prop_ro("w", writable(&Residuals::w), kView)
      .def_ro("objective", &Residuals::objective)
      .def_ro("shift", &Residuals::shift)
      .def_ro("has_run_off", &Residuals::has_run_off)
      .def_ro("penalty", &Residuals::penalty)
      .def_ro("violation", &Residuals::violation);
  nb::class_<Farkas>(m, "Farkas")
      .def_prop_ro(
          "y", [](const Farkas& farkas) { return Vector(farkas.y); }, nb::rv_policy::move)
      .def_ro("magnitude", &Farkas::magnitude)
      .def_prop_ro("violation", &Farkas::violation);
}

}  // namespace ssnproj
