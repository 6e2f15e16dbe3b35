#include "vector.hpp"

namespace ssnproj {

SSNPROJ_VECTORISED double dot(int n, const double* a, const double* b) {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
  for (int i = 0; i < n; ++i) sum += a[i] * b[i];
  return sum;
}

SSNPROJ_VECTORISED void axpy(int n, double alpha, const double* a, double* b) {
#pragma omp simd
  for (int i = 0; i < n; ++i) b[i] += alpha * a[i];
}

}  // namespace ssnproj
