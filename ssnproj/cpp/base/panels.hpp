// Small dense loops, to be inlined into functions that are SSNPROJ_VECTORISED. A call to BLAS would cost more.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

// Four doubles at any address. On loops this short, a compiler's own vectorisation spends most of its time on checks.
constexpr int kQuad = 4;
#ifdef __GNUC__
// Clang ignores the alignment if this is written with `using`.
typedef double Quad __attribute__((vector_size(kQuad * sizeof(double)), aligned(sizeof(double)), may_alias));
#define SSNPROJ_ZERO_QUAD \
  Quad {}
#else
using Quad = Eigen::Array<double, kQuad, 1, Eigen::DontAlign>;
#define SSNPROJ_ZERO_QUAD Quad::Zero()
#endif
static_assert(alignof(Quad) == alignof(double));
#define SSNPROJ_QUAD(address) (*(Quad*)(address))

inline double short_dot(int n, const double* a, const double* b) {
  Quad sums = SSNPROJ_ZERO_QUAD;
  const int whole = n / kQuad * kQuad;
  for (int i = 0; i < whole; i += kQuad) sums += SSNPROJ_QUAD(a + i) * SSNPROJ_QUAD(b + i);
  double rest = 0;
  for (int i = 0; i < kQuad - 1 && whole + i < n; ++i) rest += a[whole + i] * b[whole + i];
  return (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest;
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
  const int whole = n / kQuad * kQuad;
  for (int i = 0; i < whole; i += kQuad) SSNPROJ_QUAD(b + i) += alpha * SSNPROJ_QUAD(a + i);
  for (int i = 0; i < kQuad - 1 && whole + i < n; ++i) b[whole + i] += alpha * a[whole + i];
}

// out -= panel * weights, for a panel of `count` columns. Four at a time, since the loop is bound by `out`.
inline void subtract_columns(int height, int count, const double* panel, std::size_t stride, const double* weights,
                             double* out) {
  const int whole = height / kQuad * kQuad;
  int k = 0;
  for (; k + kQuad <= count; k += kQuad, panel += kQuad * stride) {
    const double a = weights[k], b = weights[k + 1], c = weights[k + 2], d = weights[k + 3];
    const double *second = panel + stride, *third = second + stride, *fourth = third + stride;
    for (int r = 0; r < whole; r += kQuad)
      SSNPROJ_QUAD(out + r) -= (a * SSNPROJ_QUAD(panel + r) + b * SSNPROJ_QUAD(second + r)) +
                               (c * SSNPROJ_QUAD(third + r) + d * SSNPROJ_QUAD(fourth + r));
    for (int i = 0, r = whole; i < kQuad - 1 && r < height; ++i, ++r)
      out[r] -= (a * panel[r] + b * second[r]) + (c * third[r] + d * fourth[r]);
  }
  for (; k < count; ++k, panel += stride) short_axpy(height, -weights[k], panel, out);
}

// out -= the products of v with four columns.
inline void subtract_four_dots(int height, const double* first, const double* second, const double* third,
                               const double* fourth, const double* v, double* out) {
  const int whole = height / kQuad * kQuad;
  Quad a = SSNPROJ_ZERO_QUAD, b = a, c = a, d = a;
  for (int r = 0; r < whole; r += kQuad) {
    const Quad factor = SSNPROJ_QUAD(v + r);
    a += SSNPROJ_QUAD(first + r) * factor;
    b += SSNPROJ_QUAD(second + r) * factor;
    c += SSNPROJ_QUAD(third + r) * factor;
    d += SSNPROJ_QUAD(fourth + r) * factor;
  }
  const Quad ab = Quad{a[0], b[0], a[2], b[2]} + Quad{a[1], b[1], a[3], b[3]};
  const Quad cd = Quad{c[0], d[0], c[2], d[2]} + Quad{c[1], d[1], c[3], d[3]};
  Quad sums = Quad{ab[0], ab[1], cd[0], cd[1]} + Quad{ab[2], ab[3], cd[2], cd[3]};
  for (int i = 0, r = whole; i < kQuad - 1 && r < height; ++i, ++r)
    sums += v[r] * Quad{first[r], second[r], third[r], fourth[r]};
  SSNPROJ_QUAD(out) -= sums;
}

// out -= panel' * v.
inline void subtract_dots(int height, int count, const double* panel, std::size_t stride, const double* v,
                          double* out) {
  int k = 0;
  for (; k + kQuad <= count; k += kQuad, panel += kQuad * stride)
    subtract_four_dots(height, panel, panel + stride, panel + 2 * stride, panel + 3 * stride, v, out + k);
  for (; k < count; ++k, panel += stride) out[k] -= short_dot(height, panel, v);
}

}  // namespace ssnproj
