#include "bindings.hpp"

namespace ssnproj {

void bind_base(nb::module_& m);
void bind_problem(nb::module_& m);
void bind_linalg(nb::module_& m);
void bind_semismooth(nb::module_& m);
void bind_optimal_transport(nb::module_& m);
void bind_kkt(nb::module_& m);
void bind_termination(nb::module_& m);
void bind_presolve(nb::module_& m);
void bind_interior_point(nb::module_& m);
void bind_active_set(nb::module_& m);
void bind_coordinate_descent(nb::module_& m);
void bind_batch(nb::module_& m);

}  // namespace ssnproj

NB_MODULE(_kernels, m) {
  using namespace ssnproj;
  nb::set_leak_warnings(false);  // PyTorch, for one, keeps results alive past the exit of the interpreter.
  import_numpy();
  bind_base(m);
  bind_problem(m);
  bind_linalg(m);
  bind_kkt(m);
  bind_semismooth(m);
  bind_optimal_transport(m);
  bind_termination(m);
  bind_presolve(m);
  bind_interior_point(m);
  bind_active_set(m);
  bind_coordinate_descent(m);
  bind_batch(m);
}
