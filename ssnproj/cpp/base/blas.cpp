#include "base/blas.hpp"

#include <nanobind/nanobind.h>

namespace ssnproj {
namespace {

template <class Function>
void load(Function& function, const char* module, const char* name) {
  const auto capsule =
      nanobind::borrow<nanobind::capsule>(nanobind::module_::import_(module).attr("__pyx_capi__")[name]);
  function = reinterpret_cast<Function>(capsule.data());
}

}  // namespace

Blas::Blas() {
  load(dgemm_, "scipy.linalg.cython_blas", "dgemm");
  load(dsyrk_, "scipy.linalg.cython_blas", "dsyrk");
  load(dtrsm_, "scipy.linalg.cython_blas", "dtrsm");
  load(dpstrf_, "scipy.linalg.cython_lapack", "dpstrf");
}

}  // namespace ssnproj
