#include <nanobind/stl/unique_ptr.h>

#include "algorithms/coordinate_descent/start.hpp"
#include "bindings.hpp"

namespace ssnproj {

void bind_coordinate_descent(nb::module_& m) {
  nb::class_<CoordinateDescent>(m, "CoordinateDescent")
      .def_static("takes", &CoordinateDescent::takes)
      .def_static("of", &CoordinateDescent::of, nb::keep_alive<0, 1>(), Unlocked())
      .def("run", &CoordinateDescent::run, Unlocked())
      .def("point", &CoordinateDescent::point, Unlocked())
      .def_ro("sweeps", &CoordinateDescent::sweeps)
      .def_ro("changes", &CoordinateDescent::changes);
  m.def("solve_rows_apart", &solve_rows_apart, Unlocked());
}

}  // namespace ssnproj
