#include <nanobind/stl/unique_ptr.h>

#include "bindings.hpp"
#include "optimal_transport/batch.hpp"
#include "optimal_transport/blocks.hpp"
#include "optimal_transport/line.hpp"
#include "optimal_transport/ordinary.hpp"
#include "optimal_transport/pricing.hpp"
#include "optimal_transport/simplex.hpp"
#include "optimal_transport/stored.hpp"
#include "optimal_transport/tree.hpp"

namespace ssnproj {
namespace {

template <class Scalar>
std::unique_ptr<ScannedCosts> table_costs(nb::ndarray<const Scalar, nb::ndim<2>, nb::device::cpu> table, IndicesIn down,
                                          IndicesIn across, double sign, double offset) {
  const auto within = [&](IndicesIn lines, int axis) {
    return (lines.array() >= 0 && lines.array() < static_cast<std::int64_t>(table.shape(axis))).all();
  };
  require(within(down, 0) && within(across, 1), "no such row or column");
  return std::make_unique<TableCosts<Scalar>>(table.data(), down * table.stride(0), across * table.stride(1), sign,
                                              offset);
}

std::tuple<double, double, double> unpacked(const Misses& misses) {
  return {misses.excess, misses.share, misses.norm()};
}

// The plan as compressed rows, the potentials, the objective, the misses, the pivots, and whether it is decided.
nb::object unpacked(std::optional<Answer> answer, Eigen::Index rows) {
  if (!answer) return nb::none();
  return nb::make_tuple(compressed(answer->plan, int(rows)), std::move(answer->y), answer->objective,
                        unpacked(answer->misses), answer->pivots, answer->is_decided);
}

template <class Form>
nb::object solve_formed(std::int64_t rows, std::int64_t cols, const Masses& masses, Clock& clock, Form form,
                        const std::function<double(int, int)>& cost = nullptr) {
  const bool fits = rows > 0 && cols > 0 && rows == masses.source.size() && cols == masses.target.size();
  if (!fits || !is_small(masses, cost)) return nb::none();
  const auto solve = [&] {
    const nb::gil_scoped_release unlocked;
    DenseCosts table = form();
    return solve_small(table, masses, clock);
  };
  return unpacked(solve(), rows);
}

template <class Scalar>
nb::object solve_table(nb::ndarray<const Scalar, nb::ndim<2>, nb::device::cpu> table, VectorIn source, VectorIn target,
                       std::optional<double> moved, double eps_abs, double eps_rel, Clock& clock) {
  const std::int64_t m = table.shape(0), n = table.shape(1);
  return solve_formed(
      m, n, {source, target, moved, eps_abs, eps_rel}, clock,
      [&] { return DenseCosts(table.data(), int(m), int(n), table.stride(0), table.stride(1)); },
      [&](int i, int j) { return table(i, j); });
}

nb::object solve_points(PointsIn x, PointsIn y, Metric metric, VectorIn source, VectorIn target,
                        std::optional<double> moved, double eps_abs, double eps_rel, Clock& clock) {
  require(x.cols() == y.cols(), "sizes differ");
  return solve_formed(x.rows(), y.rows(), {source, target, moved, eps_abs, eps_rel}, clock,
                      [&] { return DenseCosts(x, y, metric); });
}

nb::object solve_line(VectorIn x, VectorIn y, IndicesIn x_tags, IndicesIn y_tags, Metric metric, VectorIn source,
                      VectorIn target, double eps_abs, double eps_rel) {
  if (x.size() != source.size() || y.size() != target.size()) return nb::none();
  const auto solve = [&] {
    const nb::gil_scoped_release unlocked;
    return solve_in_order(x, y, x_tags, y_tags, metric, {source, target, {}, eps_abs, eps_rel});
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

// Of each row.
Vector long_sums(PointsIn terms) {
  Vector sums(terms.rows());
  for (Eigen::Index k = 0; k < terms.rows(); ++k) {
    LongSum sum;
    for (const double term : terms.row(k)) sum.add(term);
    sums[k] = sum.value();
  }
  return sums;
}

// Zero if all the costs are.
double ordinary_size(VectorIn costs) {
  OrdinarySize size;
  for (const double cost : costs) size.note(cost);
  return size.value() < kInfinity ? size.value() : 0;
}

template <class Scalar>
void bind_table(nb::module_& m) {
  m.def("table_costs", &table_costs<Scalar>, "table"_a.noconvert(), "down"_a, "across"_a, "sign"_a, "offset"_a,
        nb::keep_alive<0, 1>());
  m.def("solve_table", &solve_table<Scalar>, "table"_a.noconvert(), "source"_a, "target"_a, "mass"_a.none(),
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
      .def_ro("rows", &Costs::rows)
      .def_ro("cols", &Costs::cols)
      .def("at", &costs_at, Unlocked())
      .def("cells_below", &cells_below, Unlocked())
      .def("c_transform", &c_transform, Unlocked());
  nb::class_<ScannedCosts, Costs>(m, "ScannedCosts");
  nb::class_<BlockCosts, ScannedCosts>(m, "BlockCosts").def(nb::init<PointsIn, PointsIn, Metric>(), Unlocked());
  nb::class_<RouteCosts, Costs>(m, "RouteCosts").def(nb::init<int, IndicesIn, IndicesIn, VectorIn>(), Unlocked());
  bind_table<double>(m);
  bind_table<float>(m);
  m.def("solve_points", &solve_points, "x"_a, "y"_a, "metric"_a, "source"_a, "target"_a, "mass"_a.none(), "eps_abs"_a,
        "eps_rel"_a, "clock"_a);
  m.def("long_sums", &long_sums, Unlocked());
  m.def("ordinary_size", &ordinary_size, Unlocked());
  m.def("tagged", &tagged);
  m.def("solve_line", &solve_line);
  m.def("solve_tables", &solve_batch, "first"_a, "second"_a, "metric"_a.none(), "source"_a, "target"_a, "mass"_a,
        "threads"_a, "clock"_a, Unlocked());
  m.def("misses", [](VectorIn errors, VectorIn masses, double eps_abs, double eps_rel) {
    return unpacked(Misses(errors, masses, eps_abs, eps_rel));
  });
  m.def("largest_distance", &largest_distance);
  m.def("tree_costs", &tree_costs, Unlocked());
  m.def("spatial_order", &spatial_order, Unlocked());
  m.def("price_by_scan", &price_by_scan, Unlocked());
  m.def("price_by_search", &price_by_search, Unlocked());

  nb::class_<Network>(m, "Network").def(nb::init<Costs&, VectorIn, VectorIn, int>(), nb::keep_alive<1, 2>());
  nb::class_<Auction>(m, "Auction")
      .def(nb::init<const Network&, VectorIn, int, double, Clock&>(), nb::keep_alive<1, 2>(), Unlocked())
      .def("reopen", &Auction::reopen, Unlocked())
      .def("run", &Auction::run, Unlocked())
      .def("dead_end", &Auction::dead_end, Unlocked())
      .def("gaps", &Auction::gaps, Unlocked())
      .def("potentials", &Auction::potentials, Unlocked())
      .def("cost", &Auction::cost, Unlocked())
      .def("bids", &Auction::bids)
      .def("unplaced", &Auction::unplaced);
  nb::class_<NetworkSimplex>(m, "NetworkSimplex")
      .def(nb::init<const Network&, Auction&, double>(), nb::keep_alive<1, 2>(), Unlocked())
      .def("plant", &NetworkSimplex::plant, Unlocked())
      .def("optimise", &NetworkSimplex::optimise, Unlocked())
      .def("price", &NetworkSimplex::price, Unlocked())
      .def("plan", &plan_of, Unlocked())
      .def("is_decided", &NetworkSimplex::is_decided)
      .def("potentials", &NetworkSimplex::potentials, Unlocked())
      .def("stranded", &NetworkSimplex::stranded, Unlocked())
      .def_ro("pivots", &NetworkSimplex::pivots);
}

}  // namespace ssnproj
