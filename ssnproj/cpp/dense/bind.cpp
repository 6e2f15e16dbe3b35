#include "bindings.hpp"
#include "dense/condensed.hpp"
#include "dense/doors.hpp"

namespace ssnproj {

void bind_dense(nb::module_& m) {
  m.def("suits_dense_engine", &ActiveSet::suits);
  nb::enum_<ActiveSet::End>(m, "DenseEnd")
      .value("OPTIMAL", ActiveSet::End::kOptimal)
      .value("EMPTY", ActiveSet::End::kEmpty)
      .value("LIMIT", ActiveSet::End::kLimit)
      .value("UNUSUAL", ActiveSet::End::kUnusual);
  nb::class_<DenseRule>(m, "DenseRule")
      .def(nb::init<Tolerance, double, double, double>(), "tolerance"_a, "cancelled"_a, "nearly_feasible"_a,
           "max_steps"_a);
  nb::class_<ArrayDoor>(m, "ArrayDoor")
      .def(nb::init<const DenseRule&, double>())
      .def("solve", &ArrayDoor::solve, "P"_a.none(), "q"_a.none(), "G"_a.none(), "h"_a.none(), "A"_a.none(),
           "b"_a.none(), "lb"_a.none(), "ub"_a.none());
  nb::class_<Condensed>(m, "Condensed")
      .def(nb::init<>())
      .def("solve", &Condensed::solve, "program"_a, "rule"_a, "start"_a.none(), "resumes"_a, "clock"_a, Unlocked())
      .def("point", [numpy = NumPy()](const Condensed& c) { return nb::make_tuple(numpy.copy(c.x), numpy.copy(c.y)); })
      .def_prop_ro(
          "residuals", [](Condensed& c) { return std::move(c.residuals); }, nb::rv_policy::move)
      .def_prop_ro("steps", [](const Condensed& c) { return packed(c.steps); });
}

}  // namespace ssnproj
