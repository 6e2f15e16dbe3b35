// Small dense loops, to be inlined into functions that are SSNPROJ_VECTORISED. A call to BLAS would cost more.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

inline double short_dot(int n, const double* a, const double* b) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int i = 0; i < n; ++i) sum += a[i] * b[i];
  return sum;
}

// a'b and |a|'|b|
inline std::pair<double, double> dot_with_terms(int n, const double* a, const double* b) {
  double sum = 0, terms = 0;
#pragma omp simd reduction(+ : sum, terms)
  for (int i = 0; i < n; ++i) {
    sum += a[i] * b[i];
    terms += std::abs(a[i] * b[i]);
  }
  return {sum, terms};
}

inline void short_axpy(int n, double alpha, const double* a, double* b) {
#pragma omp simd
  for (int i = 0; i < n; ++i) b[i] += alpha * a[i];
}

// out -= panel * weights, for a panel of `count` columns. Four at a time, since the loop is bound by `out`.
inline void subtract_columns(int height, int count, const double* panel, std::size_t stride, const double* weights,
                             double* out) {
  int k = 0;
  for (; k + 4 <= count; k += 4, panel += 4 * stride) {
    const double a = weights[k], b = weights[k + 1], c = weights[k + 2], d = weights[k + 3];
#pragma omp simd
    for (int r = 0; r < height; ++r)
      out[r] -= (a * panel[r] + b * panel[r + stride]) + (c * panel[r + 2 * stride] + d * panel[r + 3 * stride]);
  }
  for (; k < count; ++k, panel += stride) {
    const double a = weights[k];
#pragma omp simd
    for (int r = 0; r < height; ++r) out[r] -= a * panel[r];
  }
}

// out -= panel' * v.
inline void subtract_dots(int height, int count, const double* panel, std::size_t stride, const double* v,
                          double* out) {
  int k = 0;
  for (; k + 4 <= count; k += 4, panel += 4 * stride) {
    double a = 0, b = 0, c = 0, d = 0;
#pragma omp simd reduction(+ : a, b, c, d)
    for (int r = 0; r < height; ++r) {
      a += panel[r] * v[r];
      b += panel[r + stride] * v[r];
      c += panel[r + 2 * stride] * v[r];
      d += panel[r + 3 * stride] * v[r];
    }
    out[k] -= a;
    out[k + 1] -= b;
    out[k + 2] -= c;
    out[k + 3] -= d;
  }
  for (; k < count; ++k, panel += stride) {
    double a = 0;
#pragma omp simd reduction(+ : a)
    for (int r = 0; r < height; ++r) a += panel[r] * v[r];
    out[k] -= a;
  }
}

}  // namespace ssnproj
