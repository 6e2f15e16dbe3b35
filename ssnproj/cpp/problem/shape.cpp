#include "problem/shape.hpp"

namespace ssnproj {

Shape::Shape(const Vectors& p, int entries, int hessian_entries) : entries(entries), hessian_entries(hessian_entries) {
  count(p);
}

// The counts are kept as doubles, so that the loops vectorise.
SSNPROJ_VECTORISED void Shape::count(const Vectors& p) {
  const double *lower = p.lower, *upper = p.upper, *low = p.low, *high = p.high, *h = p.diagonal, *q = p.q;
  const int n = p.n, m = p.linear_rows();
  double crossed = 0, equal = 0, zeros = 0, costs = 0, squares = 0;
#pragma omp simd reduction(+ : crossed, equal, zeros, costs, squares)
  for (int j = 0; j < n; ++j) {
    const double width = upper[j] - lower[j], curvature = h[j], cost = q[j];
    crossed += width >= 0 ? 0.0 : 1.0;
    equal += width == 0 ? 1.0 : 0.0;
    zeros += curvature == 0 ? 1.0 : 0.0;
    costs += curvature == 0 ? std::abs(cost) : 0.0;
    squares += cost * cost;
  }
  fixed = static_cast<int>(std::exchange(equal, 0));
  linear = static_cast<int>(zeros);
  has_linear_cost = costs > 0;
  q_norm = std::sqrt(std::exchange(squares, 0));

#pragma omp simd reduction(+ : crossed, equal, squares)
  for (int i = 0; i < m; ++i) {
    const double limit = low[i], width = high[i] - limit;
    crossed += width >= 0 ? 0.0 : 1.0;
    equal += width == 0 ? 1.0 : 0.0;
    squares += width == 0 ? limit * limit : 0.0;
  }
  equalities = static_cast<int>(equal);
  for (int i = 0; i < m && (p.below || p.compliances); ++i)
    equalities -= low[i] == high[i] && std::isfinite(low[i]) && !p.is_equality(n + i);
  for (int i = m; i < p.m; ++i) crossed += !std::isfinite(high[i]);
  has_crossed_limits = crossed > 0;
  b_norm = std::sqrt(squares);
}

}  // namespace ssnproj
