#include <nanobind/stl/unique_ptr.h>

#include "bindings.hpp"
#include "tables/blocks.hpp"
#include "tables/pricing.hpp"
#include "tables/simplex.hpp"
#include "tables/stored.hpp"
#include "tables/tree.hpp"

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

template <class Scalar>
void bind_table(nb::module_& m) {
  m.def("table_costs", &table_costs<Scalar>, "table"_a.noconvert(), "down"_a, "across"_a, "sign"_a, "offset"_a,
        nb::keep_alive<0, 1>());
}

std::unique_ptr<Costs> tree_costs(PointsIn x, PointsIn y, Metric metric) {
  if (x.cols() <= 2) return std::make_unique<TreeCosts<2>>(x, y, metric);
  if (x.cols() == 3) return std::make_unique<TreeCosts<3>>(x, y, metric);
  return std::make_unique<TreeCosts<6>>(x, y, metric);
}

}  // namespace

void bind_tables(nb::module_& m) {
  nb::enum_<Metric>(m, "PointMetric")
      .value("sqeuclidean", Metric::kSquared)
      .value("euclidean", Metric::kEuclidean)
      .value("cityblock", Metric::kCityBlock);
  nb::class_<Costs>(m, "Costs")
      .def_ro("rows", &Costs::rows)
      .def_ro("cols", &Costs::cols)
      .def("at", &costs_at, Unlocked())
      .def("c_transform", &c_transform, Unlocked());
  nb::class_<ScannedCosts, Costs>(m, "ScannedCosts");
  nb::class_<BlockCosts, ScannedCosts>(m, "BlockCosts").def(nb::init<PointsIn, PointsIn, Metric>(), Unlocked());
  nb::class_<RouteCosts, Costs>(m, "RouteCosts").def(nb::init<int, IndicesIn, IndicesIn, VectorIn>(), Unlocked());
  bind_table<float>(m);
  bind_table<double>(m);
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
      .def("unplaced", &Auction::unplaced);
  nb::class_<NetworkSimplex>(m, "NetworkSimplex")
      .def(nb::init<const Network&, Auction&, double>(), nb::keep_alive<1, 2>(), Unlocked())
      .def(nb::init<const Network&, IndicesIn, IndicesIn, VectorIn>(), nb::keep_alive<1, 2>(), Unlocked())
      .def("plant", &NetworkSimplex::plant, Unlocked())
      .def("optimise", &NetworkSimplex::optimise, Unlocked())
      .def("price", &NetworkSimplex::price, Unlocked())
      .def("plan", &NetworkSimplex::plan, Unlocked())
      .def("potentials", &NetworkSimplex::potentials, Unlocked())
      .def("stranded", &NetworkSimplex::stranded, Unlocked())
      .def_ro("pivots", &NetworkSimplex::pivots);
}

}  // namespace ssnproj
