#include "bindings.hpp"
#include "check/residuals.hpp"

namespace ssnproj {

void bind_check(nb::module_& m) {
  m.def("least_scale", &least_scale, Unlocked());
  m.def("crossed_bounds", &crossed_bounds, Unlocked());
  nb::class_<Residuals>(m, "Residuals")
      .def(nb::init<const Matrix&, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn,
                    VectorIn, double, double>(),
           Unlocked())
      .def("primal", &Residuals::primal)
      .def("dual", &Residuals::dual)
      .def("gap", &Residuals::gap)
      .def_prop_ro("w", writable(&Residuals::w), kView)
      .def_ro("objective", &Residuals::objective)
      .def_ro("violation", &Residuals::violation);
}

}  // namespace ssnproj
