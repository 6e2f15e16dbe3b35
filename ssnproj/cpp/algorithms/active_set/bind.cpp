#include "algorithms/active_set/condensed.hpp"
#include "algorithms/active_set/doors.hpp"
#include "bindings.hpp"

namespace ssnproj {
namespace {

constexpr double kWorthUnlocking = 2000;  // Entries of the matrices.

// Without a clock, it has so many seconds.
DualActiveSet::End solve(Condensed& engine, const Problem& p, const DenseRule& rule, nb::handle start, bool resumes,
                         Clock* clock, double seconds) {
  Buffer x, y;
  const nb::handle array = NumPy::names().array;
  require(start.is_none() ||
              (x.open(start[0], array, 1) && y.open(start[1], array, 1) && x.size() == p.n && y.size() == p.m),
          "sizes differ");
  const Condensed::Start point{x.data, y.data};
  Clock own(seconds, nullptr);
  std::optional<nb::gil_scoped_release> unlocked;
  if (p.A->entries() + (p.P ? p.P->entries() : p.n) > kWorthUnlocking) unlocked.emplace();
  return engine.solve(p, rule, start.is_none() ? nullptr : &point, resumes, clock ? *clock : own);
}

nb::tuple answer(const Condensed& engine) {
  const NumPy& numpy = NumPy::names();
  const Residuals& residuals = engine.residuals.value();
  return nb::make_tuple(numpy.copy(engine.x), numpy.copy(engine.y), numpy.copy(residuals.w), residuals.objective,
                        residuals.penalty, residuals.violation, packed(engine.steps));
}

}  // namespace

void bind_active_set(nb::module_& m) {
  m.def("suits_dense_engine", &DualActiveSet::suits);
  nb::enum_<DualActiveSet::End>(m, "DenseEnd")
      .value("OPTIMAL", DualActiveSet::End::kOptimal)
      .value("EMPTY", DualActiveSet::End::kEmpty)
      .value("LIMIT", DualActiveSet::End::kLimit)
      .value("UNUSUAL", DualActiveSet::End::kUnusual);
  nb::class_<DenseRule>(m, "DenseRule")
      .def(nb::init<Tolerance, double, double, double>(), "tolerance"_a, "cancelled"_a, "nearly_feasible"_a,
           "max_steps"_a);
  nb::class_<ArrayDoor>(m, "ArrayDoor")
      .def(nb::init<const ArrayReader&, const DenseRule&, double>())
      .def("solve", &ArrayDoor::solve, "P"_a.none(), "q"_a.none(), "G"_a.none(), "h"_a.none(), "A"_a.none(),
           "b"_a.none(), "lb"_a.none(), "ub"_a.none());
  nb::class_<Condensed>(m, "Condensed")
      .def(nb::init<>())
      .def("solve", &solve, "problem"_a, "rule"_a, "start"_a.none(), "resumes"_a, "clock"_a.none(), "seconds"_a)
      .def("answer", &answer)
      .def("point", [numpy = NumPy()](const Condensed& c) { return nb::make_tuple(numpy.copy(c.x), numpy.copy(c.y)); })
      .def_prop_ro(
          "residuals", [](Condensed& c) { return std::move(c.residuals); }, nb::rv_policy::move)
      .def_prop_ro("steps", [](const Condensed& c) { return packed(c.steps); });
}

}  // namespace ssnproj
