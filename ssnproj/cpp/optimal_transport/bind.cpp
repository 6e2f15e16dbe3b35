#include <nanobind/stl/unique_ptr.h>

#include "bindings.hpp"
#include "optimal_transport/batch.hpp"
#include "optimal_transport/blocks.hpp"
#include "optimal_transport/one_dimension.hpp"
#include "optimal_transport/pricing.hpp"
#include "optimal_transport/simplex.hpp"
#include "optimal_transport/stored.hpp"
#include "optimal_transport/tree.hpp"
#include "optimal_transport/typical_magnitude.hpp"

namespace ssnproj {
namespace {

template <class Scalar>
std::unique_ptr<ScannedCosts> matrix_costs(nb::ndarray<const Scalar, nb::ndim<2>, nb::device::cpu> matrix,
                                           IndicesIn rows, IndicesIn cols, double sign, double offset) {
  const auto within = [&](IndicesIn indices, int axis) {
    return (indices.array() >= 0 && indices.array() < static_cast<std::int64_t>(matrix.shape(axis))).all();
  };
  require(within(rows, 0) && within(cols, 1), "no such row or column");
  return std::make_unique<MatrixCosts<Scalar>>(matrix.data(), rows * matrix.stride(0), cols * matrix.stride(1), sign,
                                               offset);
}

std::tuple<double, double, double> unpacked(const MarginalErrors& errors) {
  return {errors.excess, errors.share, errors.norm()};
}

// (CSR plan, potentials, objective, marginal errors, (primal residual, dual residual, gap), pivots, is_certain), or
// None.
nb::object unpacked(std::optional<TransportSolution> solution, Eigen::Index rows) {
  if (!solution) return nb::none();
  return nb::make_tuple(to_csr(solution->plan, int(rows)), std::move(solution->y), solution->objective,
                        unpacked(solution->errors),
                        std::tuple(solution->errors.largest, solution->dual_residual, solution->duality_gap),
                        solution->pivots, solution->is_certain);
}

template <class Form>
nb::object solve_if_small(std::int64_t rows, std::int64_t cols, const Marginals& masses, Clock& clock, Form form,
                          const std::function<double(int, int)>& cost = nullptr) {
  const bool fits = rows > 0 && cols > 0 && rows == masses.source.size() && cols == masses.target.size();
  if (!fits || !is_small(masses, cost)) return nb::none();
  const auto solve = [&] {
    const nb::gil_scoped_release unlocked;
    DenseCosts matrix = form();
    return solve_small(matrix, masses, clock);
  };
  return unpacked(solve(), rows);
}

template <class Scalar>
nb::object solve_matrix(nb::ndarray<const Scalar, nb::ndim<2>, nb::device::cpu> matrix, VectorIn source,
                        VectorIn target, std::optional<double> moved, double eps_abs, double eps_rel, Clock& clock) {
  const std::int64_t m = matrix.shape(0), n = matrix.shape(1);
  return solve_if_small(
      m, n, {source, target, moved, eps_abs, eps_rel}, clock,
      [&] { return DenseCosts(matrix.data(), int(m), int(n), matrix.stride(0), matrix.stride(1)); },
      [&](int i, int j) { return matrix(i, j); });
}

nb::object solve_points(PointsIn x, PointsIn y, Metric metric, VectorIn source, VectorIn target,
                        std::optional<double> moved, double eps_abs, double eps_rel, Clock& clock) {
  require(x.cols() == y.cols(), "sizes differ");
  return solve_if_small(x.rows(), y.rows(), {source, target, moved, eps_abs, eps_rel}, clock,
                        [&] { return DenseCosts(x, y, metric); });
}

nb::object solve_1d(VectorIn x, VectorIn y, IndicesIn x_keys, IndicesIn y_keys, Metric metric, VectorIn source,
                    VectorIn target, double eps_abs, double eps_rel) {
  if (x.size() != source.size() || y.size() != target.size()) return nb::none();
  const auto solve = [&] {
    const nb::gil_scoped_release unlocked;
    return solve_sorted(x, y, x_keys, y_keys, metric, {source, target, {}, eps_abs, eps_rel});
  };
  return unpacked(solve(), x.size());
}

std::tuple<Indices, Indices, Vector> plan_of(const NetworkSimplex& simplex) {
  const std::vector<Shipment> plan = simplex.plan();
  Indices rows(plan.size()), columns(plan.size());
  Vector amounts(plan.size());
  for (int k = 0; k < length(plan); ++k)
    std::tie(rows[k], columns[k], amounts[k]) = std::tie(plan[k].row, plan[k].column, plan[k].amount);
  return {rows, columns, amounts};
}

// The sum of each row, accumulated in triple-double precision.
Vector accurate_row_sums(PointsIn terms) {
  Vector sums(terms.rows());
  for (Eigen::Index k = 0; k < terms.rows(); ++k) {
    TripleSum sum;
    for (const double term : terms.row(k)) sum.add(term);
    sums[k] = sum.value();
  }
  return sums;
}

// See TypicalMagnitude. Zero if all the costs are zero.
double typical_magnitude(VectorIn costs) {
  TypicalMagnitude size;
  for (const double cost : costs) size.add(cost);
  return size.value() < kInfinity ? size.value() : 0;
}

template <class Scalar>
void bind_matrix_costs(nb::module_& m) {
  m.def("matrix_costs", &matrix_costs<Scalar>, "matrix"_a.noconvert(), "rows"_a, "cols"_a, "sign"_a, "offset"_a,
        nb::keep_alive<0, 1>());
  m.def("solve_matrix", &solve_matrix<Scalar>, "matrix"_a.noconvert(), "source"_a, "target"_a, "mass"_a.none(),
        "eps_abs"_a, "eps_rel"_a, "clock"_a);
}

std::unique_ptr<Costs> tree_costs(PointsIn x, PointsIn y, Metric metric) {
  if (x.cols() <= 2) return std::make_unique<TreeCosts<2>>(x, y, metric);
  if (x.cols() == 3) return std::make_unique<TreeCosts<3>>(x, y, metric);
  return std::make_unique<TreeCosts<6>>(x, y, metric);
}

}  // namespace

void bind_optimal_transport(nb::module_& m) {
  nb::enum_<Metric>(m, "PointMetric")
      .value("sqeuclidean", Metric::kSquared)
      .value("euclidean", Metric::kEuclidean)
      .value("cityblock", Metric::kCityBlock);
  nb::class_<Costs>(m, "Costs")
      .def("at", &costs_at, Unlocked())
      .def("cells_below", &cells_below, Unlocked())
      .def("c_transform", &c_transform, Unlocked());
  nb::class_<ScannedCosts, Costs>(m, "ScannedCosts");
  nb::class_<BlockCosts, ScannedCosts>(m, "BlockCosts").def(nb::init<PointsIn, PointsIn, Metric>(), Unlocked());
  nb::class_<SparseCosts, Costs>(m, "SparseCosts").def(nb::init<int, IndicesIn, IndicesIn, VectorIn>(), Unlocked());
  bind_matrix_costs<double>(m);
  bind_matrix_costs<float>(m);
  m.def("solve_points", &solve_points, "x"_a, "y"_a, "metric"_a, "source"_a, "target"_a, "mass"_a.none(), "eps_abs"_a,
        "eps_rel"_a, "clock"_a);
  m.def("accurate_row_sums", &accurate_row_sums, Unlocked());
  m.def("typical_magnitude", &typical_magnitude, Unlocked());
  m.def("sort_keys", &sort_keys);
  m.def("solve_1d", &solve_1d);
  m.def("solve_transport_batch", &solve_batch, "first"_a, "second"_a, "metric"_a.none(), "source"_a, "target"_a,
        "mass"_a, "threads"_a, "clock"_a, Unlocked());
  m.def("marginal_errors", [](VectorIn errors, VectorIn masses, double eps_abs, double eps_rel) {
    return unpacked(MarginalErrors(errors, masses, eps_abs, eps_rel));
  });
  m.def("largest_distance", &largest_distance);
  m.def("tree_costs", &tree_costs, Unlocked());
  m.def("spatial_order", &spatial_order, Unlocked());
  m.def("price_by_scan", &price_by_scan, Unlocked());
  m.def("price_by_search", &price_by_search, Unlocked());

  nb::class_<Network>(m, "Network").def(nb::init<Costs&, VectorIn, VectorIn, int>(), nb::keep_alive<1, 2>());
  nb::class_<Auction>(m, "Auction")
      .def(nb::init<const Network&, VectorIn, int, double, Clock&>(), nb::keep_alive<1, 2>(), Unlocked())
      .def("reset_flow", &Auction::reset_flow, Unlocked())
      .def("run", &Auction::run, Unlocked())
      .def("hall_violator", &Auction::hall_violator, Unlocked())
      .def("gaps", &Auction::gaps, Unlocked())
      .def("potentials", &Auction::potentials, Unlocked())
      .def("cost", &Auction::cost, Unlocked())
      .def("bids", &Auction::bids)
      .def("unassigned", &Auction::unassigned);
  nb::class_<NetworkSimplex>(m, "NetworkSimplex")
      .def(nb::init<const Network&, Auction&, double>(), nb::keep_alive<1, 2>(), Unlocked())
      .def("big_m", &NetworkSimplex::big_m)
      .def("build_basis", &NetworkSimplex::build_basis, Unlocked())
      .def("optimise", &NetworkSimplex::optimise, Unlocked())
      .def("price", &NetworkSimplex::price, Unlocked())
      .def("plan", &plan_of, Unlocked())
      .def("is_certain", &NetworkSimplex::is_certain)
      .def("potentials", &NetworkSimplex::potentials, Unlocked())
      .def("residual", &NetworkSimplex::residual, Unlocked())
      .def_ro("pivots", &NetworkSimplex::pivots);
}

}  // namespace ssnproj
