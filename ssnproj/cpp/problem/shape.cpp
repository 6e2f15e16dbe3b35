#include "problem/shape.hpp"

namespace ssnproj {

Outline::Outline(const Problem& p) : variables(p.n), rows(p.m), entries(p.A->entries()) {
  curvature_entries = p.P ? p.P->entries() : 0;
  has_compliance = p.compliances;
  survey(p);
}

// The counts are kept as doubles, so that the loops vectorise.
SSNPROJ_VECTORISED void Outline::survey(const Problem& p) {
  const double *lower = p.lower, *upper = p.upper, *low = p.low, *high = p.high, *h = p.diagonal, *q = p.q;
  const int n = p.n, m = p.m;
  double crossed = 0, met = 0, flats = 0, costs = 0, squares = 0, least = 0, most = 0;
#pragma omp simd reduction(+ : crossed, met, flats, costs, squares) reduction(min : least) reduction(max : most)
  for (int j = 0; j < n; ++j) {
    const double width = upper[j] - lower[j], own = h[j], cost = q[j];
    crossed += width >= 0 ? 0.0 : 1.0;
    met += width == 0 ? 1.0 : 0.0;
    flats += own == 0 ? 1.0 : 0.0;
    costs += own == 0 ? std::abs(cost) : 0.0;
    squares += cost * cost;
    least = own < least ? own : least;
    most = own > most ? own : most;
  }
  fixed = static_cast<int>(std::exchange(met, 0));
  flat = static_cast<int>(flats);
  has_flat_cost = costs > 0;
  q_norm = std::sqrt(std::exchange(squares, 0));
  least_curvature = least;
  most_curvature = most;

#pragma omp simd reduction(+ : crossed, met, squares)
  for (int i = 0; i < m; ++i) {
    const double limit = low[i], width = high[i] - limit;
    crossed += width >= 0 ? 0.0 : 1.0;
    met += width == 0 ? 1.0 : 0.0;
    squares += width == 0 ? limit * limit : 0.0;
  }
  equalities = static_cast<int>(met);
  for (int i = 0; i < m && (p.below || p.compliances); ++i)
    equalities -= low[i] == high[i] && std::isfinite(low[i]) && !p.is_equality(n + i);
  is_crossed = crossed > 0;
  b_norm = std::sqrt(squares);
}

}  // namespace ssnproj
