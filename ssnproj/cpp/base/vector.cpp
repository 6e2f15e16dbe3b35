#include "base/vector.hpp"

namespace ssnproj {

std::int64_t first_invalid(VectorIn v, bool finite) {
  if (std::isfinite(v.sum())) return -1;
  const auto found =
      std::find_if(v.begin(), v.end(), [=](double a) { return finite ? !std::isfinite(a) : std::isnan(a); });
  return found == v.end() ? -1 : found - v.begin();
}

SSNPROJ_VECTORISED double dot(int n, const double* a, const double* b) {
#ifdef _MSC_VER  // It ignores `omp simd`, and without that may not reorder a sum. Eigen has vectors of its own.
  return View(a, n).dot(View(b, n));
#else
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
  for (int i = 0; i < n; ++i) sum += a[i] * b[i];
  return sum;
#endif
}

SSNPROJ_VECTORISED void axpy(int n, double alpha, const double* a, double* b) {
#pragma omp simd
  for (int i = 0; i < n; ++i) b[i] += alpha * a[i];
}

}  // namespace ssnproj
