#include "algorithms/semismooth/correction.hpp"
#include "algorithms/semismooth/pricing.hpp"
#include "bindings.hpp"

namespace ssnproj {

void bind_semismooth(nb::module_& m) {
  nb::class_<Dual>(m, "Dual")
      .def(nb::init<MatrixPtr, VectorIn>(), Unlocked())
      .def("limit", &Dual::limit, Unlocked())
      .def("place", &Dual::place, Unlocked())
      .def("refresh", &Dual::refresh, Unlocked())
      .def("has_drifted", &Dual::has_drifted, Unlocked())
      .def("error", &Dual::error)
      .def("aim", &Dual::aim, Unlocked())
      .def("probe", &Dual::probe, Unlocked())
      .def("exact_step", &Dual::exact_step, Unlocked())
      .def("move", &Dual::move, Unlocked())
      .def("minimise_over", &Dual::minimise_over, Unlocked())
      .def("sweep", &Dual::sweep, Unlocked())
      .def("centre", &Dual::centre, Unlocked())
      .def("stationarity", &Dual::stationarity, Unlocked())
      .def("recentre", &Dual::recentre, Unlocked())
      .def_ro("residual", &Dual::residual)
      .def_ro("relative_residual", &Dual::relative_residual)
      .def_prop_ro("b", writable(&Dual::b), kView)
      .def_ro("lower", &Dual::lower)
      .def_ro("upper", &Dual::upper)
      .def_ro("d", &Dual::d)
      .def_prop_ro("y", writable(&Dual::y), kView)
      .def_ro("s", &Dual::s)
      .def_ro("x", &Dual::x)
      .def_ro("theta", &Dual::theta)
      .def_ro("scale", &Dual::scale)
      .def_ro("gradient", &Dual::gradient);

  nb::class_<PivotRule>(m, "PivotRule")
      .def(nb::init<bool, bool, double, double>(), "monotone"_a, "long_steps"_a, "null_tolerance"_a, "budget"_a);
  nb::class_<Corrected>(m, "Corrected")
      .def(nb::init<>())
      .def_ro("pivots", &Corrected::pivots)
      .def_ro("redundant", &Corrected::redundant)
      .def_ro("complete", &Corrected::complete)
      .def_prop_ro("ray", [](const Corrected& c) { return c.ray.size() ? nb::cast(Vector(c.ray)) : nb::none(); });
  m.def("correct_by_components", &correct_by_components, Unlocked());
  m.def("correct_by_ldl", &correct_by_ldl, Unlocked());
  m.def("correct_by_blocks", &correct_by_blocks, Unlocked());
  m.def("least_scale", &least_scale, Unlocked());
  nb::class_<Priced>(m, "Priced").def_ro("columns", &Priced::columns).def_ro("violated", &Priced::violated);
  m.def("price_columns", &price_columns, Unlocked());
}

}  // namespace ssnproj
