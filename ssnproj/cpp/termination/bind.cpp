#include "bindings.hpp"
#include "problem/convexity.hpp"
#include "termination/farkas.hpp"
#include "termination/products.hpp"
#include "termination/residuals.hpp"

namespace ssnproj {
namespace {

Residuals residuals_of(const Problem& p, VectorIn x, VectorIn y) {
  require(x.size() == p.n && y.size() == p.m && !p.compliances, "sizes differ");
  return Residuals(p, SparseProducts(p), p.A->row_norms(), x.data(), y.data());
}

std::optional<Farkas> verify_ray(const Problem& p, VectorIn y, double cancelled, double least_magnitude) {
  require(y.size() == p.m, "sizes differ");
  return verify(p, SparseProducts(p), y, cancelled, least_magnitude);
}

std::optional<Farkas> find_ray(const Problem& p, VectorIn y, double cancelled) {
  require(y.size() == p.m, "sizes differ");
  const Vector& norm = p.A->row_norms();
  const Eigen::ArrayXd size = y.array().abs() * (norm.array() > 0).select(norm, 1.0).array();
  const double largest = size.matrix().lpNorm<Eigen::Infinity>();
  Eigen::Index tried = -1;
  for (const double noise : {1e-7, 1e-10, 1e-13, 0.0}) {
    const auto is_kept = size >= noise * largest;
    if (const Eigen::Index kept = is_kept.count(); std::exchange(tried, kept) == kept) continue;
    if (auto found = verify(p, SparseProducts(p), is_kept.select(y, 0.0), cancelled, 0)) return found;
  }
  return std::nullopt;
}

double noise_of(const Problem& p) { return limit_noise(p, p.A->row_norms().data()); }

}  // namespace

void bind_termination(nb::module_& m) {
  m.def("is_convex", &is_convex, Unlocked());
  m.def("crossed_bounds", &crossed_bounds, Unlocked());
  m.def("limit_noise", &noise_of, Unlocked());
  m.def("residuals_of", &residuals_of, Unlocked());
  m.def("find_ray", &find_ray, Unlocked());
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
