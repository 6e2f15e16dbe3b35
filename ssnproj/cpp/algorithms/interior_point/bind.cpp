#include "algorithms/interior_point/interior_point.hpp"
#include "bindings.hpp"

namespace ssnproj {

void bind_interior_point(nb::module_& m) {
  using KeepsProblem = nb::keep_alive<1, 2>;
  nb::class_<InteriorPoint>(m, "InteriorPoint")
      .def(nb::init<const Problem&, Kkt&, Clock&>(), KeepsProblem(), Unlocked())
      .def(nb::init<const Problem&, const Kkt&, VectorIn, VectorIn>(), KeepsProblem(), Unlocked())
      .def_ro("start_quality", &InteriorPoint::start_quality)
      .def("find_step", &InteriorPoint::find_step, Unlocked())
      .def("take_step", &InteriorPoint::take_step, Unlocked())
      .def("snap_to_active_set", &InteriorPoint::snap_to_active_set, Unlocked())
      .def("iterate", &InteriorPoint::iterate)
      .def_ro("primal_residual", &InteriorPoint::primal_residual)
      .def_ro("dual_residual", &InteriorPoint::dual_residual)
      .def_ro("gap", &InteriorPoint::gap)
      .def_ro("row_violation", &InteriorPoint::row_violation)
      .def_ro("step_size", &InteriorPoint::step_size)
      .def_ro("solve_error", &InteriorPoint::solve_error)
      .def_ro("growth", &InteriorPoint::growth)
      .def_prop_ro("mu", &InteriorPoint::mu)
      .def_ro("tau", &InteriorPoint::tau)
      .def_ro("infeasibility", &InteriorPoint::infeasibility)
      .def("farkas_vector", &InteriorPoint::farkas_vector, Unlocked())
      .def_ro("changes", &InteriorPoint::changes);
}

}  // namespace ssnproj
