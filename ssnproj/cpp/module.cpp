#include "bindings.hpp"

namespace ssnproj {

void bind_base(nb::module_& m);
void bind_linear(nb::module_& m);
void bind_dual(nb::module_& m);
void bind_wide(nb::module_& m);
void bind_tables(nb::module_& m);
void bind_judge(nb::module_& m);
void bind_reductions(nb::module_& m);
void bind_kkt(nb::module_& m);
void bind_dense(nb::module_& m);
void bind_batch(nb::module_& m);

}  // namespace ssnproj

NB_MODULE(_kernels, m) {
  using namespace ssnproj;
  nb::set_leak_warnings(false);  // PyTorch, for one, keeps results alive past the exit of the interpreter.
  bind_base(m);
  bind_linear(m);
  bind_dual(m);
  bind_wide(m);
  bind_tables(m);
  bind_judge(m);
  bind_reductions(m);
  bind_kkt(m);
  bind_dense(m);
  bind_batch(m);
}
