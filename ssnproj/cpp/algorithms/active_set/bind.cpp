#include "algorithms/active_set/primal_dual.hpp"
#include "algorithms/active_set/solver.hpp"
#include "bindings.hpp"

namespace ssnproj {
namespace {

// (stop, x, y, residuals, the steps as packed doubles). `start` is (x, y) or None. If `trace` is a list, it gets the
// point after each step.
nb::tuple solve(ActiveSetSolver& solver, FrozenProblem& problem, nb::handle start, int most_variables,
                Tolerance tolerance, double max_steps, Clock& clock, nb::handle trace) {
  clock.look();
  const DenseData* dense = needs_condensing(problem.view(), problem.shape) ? nullptr : problem.dense();
  const Problem& p = dense ? problem.view() : problem.sparse();
  Array x0, y0;
  if (!start.is_none())
    std::tie(x0, y0) = std::pair(Array(nb::object(start[0]), p.n), Array(nb::object(start[1]), p.m));
  ActiveSetOptions options{tolerance, max_steps, &clock, true};
  std::vector<std::pair<Vector, Vector>> points;
  if (!trace.is_none()) options.observer = [&](const Vector& x, const Vector& y) { points.emplace_back(x, y); };

  const Stop stop = [&] {
    const UnlockedIfLarge unlocked(1.0 * p.n * p.n * (1.0 * p.n + p.m) / 8);
    return solver.solve(p, problem.shape, dense, most_variables, options, x0.data, y0.data);
  }();
  for (const auto& [x, y] : points) trace.attr("append")(nb::make_tuple(Array::of(x), Array::of(y)));
  if (!solver.answer) return nb::make_tuple(stop, nb::none(), nb::none(), nb::none(), nb::bytes("", 0));
  auto& [x, y, residuals, steps] = *solver.answer;
  const nb::bytes packed(static_cast<const void*>(steps.data()), steps.size() * sizeof(ActiveSetStep));
  return nb::make_tuple(stop, Array::of(x), Array::of(y), std::exchange(residuals, std::nullopt), packed);
}

}  // namespace

void bind_active_set(nb::module_& m) {
  m.attr("ACTIVE_SET_STEP_BYTES") = sizeof(ActiveSetStep);
  nb::class_<ActiveSetSolver>(m, "ActiveSetSolver")
      .def(nb::init<>())
      .def("solve", &solve, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none());

  using KeepsProblem = nb::keep_alive<1, 2>;
  nb::class_<PrimalDualActiveSet>(m, "PrimalDualActiveSet")
      .def(nb::init<const Problem&, VectorIn, VectorIn>(), KeepsProblem(), Unlocked())
      .def(nb::init<const Problem&>(), KeepsProblem(), Unlocked())
      .def("step", &PrimalDualActiveSet::step, Unlocked())
      .def("update_active_set", &PrimalDualActiveSet::update_active_set)
      .def(
          "copy", [](const PrimalDualActiveSet& method) { return method; }, nb::keep_alive<0, 1>())
      .def("pivot", &PrimalDualActiveSet::pivot, Unlocked())
      .def("point", &PrimalDualActiveSet::point, Unlocked())
      .def("derivative", &PrimalDualActiveSet::derivative, Unlocked())
      .def_ro("changes", &PrimalDualActiveSet::changes)
      .def_ro("misaligned", &PrimalDualActiveSet::misaligned)
      .def_ro("violation", &PrimalDualActiveSet::violation)
      .def_ro("solve_error", &PrimalDualActiveSet::solve_error)
      .def_ro("residual", &PrimalDualActiveSet::residual);
}

}  // namespace ssnproj
