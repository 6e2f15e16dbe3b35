#include "base/blas.hpp"

#include <nanobind/nanobind.h>

#include <cstddef>
#include <string>
#include <string_view>
#include <type_traits>

namespace ssnproj {
namespace {

// Cython names each capsule by its C signature, such as "void (char *, int *, __pyx_t_..._d *)".
std::size_t int_parameters(std::string_view signature) {
  std::size_t count = 0;
  for (std::size_t at = 0; (at = signature.find_first_of("(,", at)) != signature.npos;) {
    at += signature[at] == '(' ? 1 : 2;
    if (at < signature.size() && signature.substr(at, 5) == "int *") ++count;
  }
  return count;
}

// A routine that takes 64-bit integers would read past ours, so it is refused.
template <class... Parameter>
void load(void (*&routine)(Parameter*...), nanobind::handle capsules, const char* name) {
  const auto capsule = nanobind::borrow<nanobind::capsule>(capsules[name]);
  const std::string signature = capsule.name() ? capsule.name() : "";
  const std::size_t expected = (std::size_t{std::is_same_v<const Parameter, const int>} + ...);
  if (int_parameters(signature) != expected) {
    const std::string message =
        "ssnproj needs a SciPy whose BLAS and LAPACK take 32-bit integers, as its wheels do, but " + std::string(name) +
        " has the signature " + signature;
    throw nanobind::import_error(message.c_str());
  }
  routine = reinterpret_cast<void (*)(Parameter*...)>(capsule.data());
}

}  // namespace

Blas::Blas() {
  const nanobind::object blas = nanobind::module_::import_("scipy.linalg.cython_blas").attr("__pyx_capi__");
  const nanobind::object lapack = nanobind::module_::import_("scipy.linalg.cython_lapack").attr("__pyx_capi__");
  load(dgemm_, blas, "dgemm");
  load(dsyrk_, blas, "dsyrk");
  load(dtrsm_, blas, "dtrsm");
  load(spotrf_, lapack, "spotrf");
  load(dpstrf_, lapack, "dpstrf");
}

}  // namespace ssnproj
