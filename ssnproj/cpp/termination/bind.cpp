#include "bindings.hpp"
#include "problem/names.hpp"
#include "termination/farkas.hpp"
#include "termination/products.hpp"
#include "termination/residuals.hpp"
#include "termination/stop.hpp"

namespace ssnproj {
namespace {

// Calls body(products) with the problem's matrices in the form that it has them.
template <class Body>
auto with_products(FrozenProblem& problem, Body body) {
  const UnlockedIfLarge unlocked(1.0 * problem.shape.entries + problem.shape.hessian_entries + problem.view().n);
  return problem.dense() ? body(*problem.dense()) : body(SparseProducts(problem.sparse()));
}

Residuals residuals(FrozenProblem& problem, nb::handle x_in, nb::handle y_in) {
  const Vectors& p = problem.view();
  require(!p.compliances, "quadratic penalties are checked after postsolve");
  const Array x(x_in, p.n), y(y_in, p.m);
  return with_products(problem, [&](const auto& products) { return Residuals(p, products, x.data, y.data); });
}

std::optional<Farkas> verify(FrozenProblem& problem, nb::handle y_in) {
  const Vectors& p = problem.view();
  const Array y(y_in, p.m);
  const Matrix* a = p.cones ? problem.sparse().A.get() : nullptr;
  return with_products(problem, [&](const auto& products) { return verify_certificate(p, products, y.vector(), a); });
}

Vector weights_in(FrozenProblem& problem, nb::handle y_in) {
  const Vectors& p = problem.view();
  const Array y(y_in, p.m);
  return with_products(problem,
                       [&](const auto& products) { return certificate_weights(p, products.row_norms(), y.data); });
}

// A computed direction has noise in the entries that should be zero. Fewer and fewer of its smallest are dropped.
std::optional<Farkas> find_certificate(const Problem& p, VectorIn y) {
  require(y.size() == p.m, "sizes differ");
  const Vector& norm = p.A->row_norms();
  const Eigen::ArrayXd size = y.array().abs() * (norm.array() > 0).select(norm, 1.0).array();
  const double largest = size.matrix().lpNorm<Eigen::Infinity>();
  Eigen::Index tried = -1;
  for (const double noise : {1e-4, 1e-7, 1e-10, kSumRounding, 0.0}) {
    const auto is_kept = size >= noise * largest;
    if (const Eigen::Index kept = is_kept.count(); std::exchange(tried, kept) == kept) continue;
    if (auto found = verify_certificate(p, SparseProducts(p), is_kept.select(y, 0.0), p.A.get())) return found;
  }
  return std::nullopt;
}

nb::tuple report(const Residuals& r, double b_norm) {
  return nb::make_tuple(Array::of(r.w), r.objective, r.penalty, r.violation / (1 + b_norm), r.primal_residual,
                        r.dual_residual, r.duality_gap);
}

}  // namespace

void bind_termination(nb::module_& m) {
  m.attr("ROUNDING") = kRounding;
  m.attr("CANCELLED") = kCancelled;
  m.attr("SINGLE_PRECISION") = kSinglePrecision;
  m.attr("WELL_WITHIN") = kWellWithin;
  nb::enum_<Stop>(m, "Stop")
      .value("CONVERGED", Stop::kConverged)
      .value("STALLED", Stop::kStalled)
      .value("LIMIT", Stop::kLimit)
      .value("INFEASIBLE", Stop::kInfeasible)
      .value("UNBOUNDED", Stop::kUnbounded);
  m.def("residuals", &residuals);
  m.def("verify_certificate", &verify);
  m.def("weights_in", &weights_in);
  m.def("name_certificate", [](FrozenProblem& problem, const Blocks& blocks, nb::handle y) {
    return name_certificate(blocks, weights_in(problem, y));
  });
  m.def("find_certificate", &find_certificate, Unlocked());
  nb::class_<Residuals>(m, "Residuals")
      .def("primal", &Residuals::primal)
      .def("dual", &Residuals::dual)
      .def("error", &Residuals::error)
      .def("report", &report)
      .def_prop_ro("w", [](const Residuals& r) { return Array::of(r.w); })
      .def_ro("objective", &Residuals::objective)
      .def_ro("penalty", &Residuals::penalty)
      .def_ro("shift", &Residuals::shift)
      .def_ro("distance", &Residuals::distance)
      .def_ro("data_size", &Residuals::data_size);
  nb::class_<Farkas>(m, "Farkas")
      .def_prop_ro("y", [](const Farkas& farkas) { return Array::of(farkas.y); })
      .def_ro("magnitude", &Farkas::magnitude)
      .def_ro("is_beyond_rounding", &Farkas::is_beyond_rounding)
      .def_prop_ro("violation", &Farkas::violation);
}

}  // namespace ssnproj
