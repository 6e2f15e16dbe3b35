#include "algorithms/coordinate_descent/rows.hpp"

namespace ssnproj {
namespace {

constexpr double kSatisfied = 1e-15;       // A violation below this fraction of |a|'|x| is zero.
constexpr double kSlopeTolerance = 1e-12;  // The relative violation allowed to a row whose variables all end on bounds.
constexpr int kShortRow = 4;               // Moving it by zero costs less than a mispredicted branch.

}  // namespace

RowDescent::RowDescent(const Vectors& p, const Matrix& a, const double* d, double* s, double* y)
    : p_(p), by_row_(*a.transposed()), d_(d), s_(s), y_(y) {
  has_bounds_ = (View(p.lower, p.n).array() > -kInfinity).any() || (View(p.upper, p.n).array() < kInfinity).any();
}

// Newton's step on the row's multiplier. If breakpoints make it fall short or gain nothing, the exact step follows.
template <bool kHasBounds>
inline double RowDescent::step(int i, double omega) {
  const int begin = by_row_.start[i], end = by_row_.start[i + 1], *index = by_row_.index;
  const double *a = by_row_.value, *lower = p_.lower, *upper = p_.upper, *d = d_, y = y_[i];
  double *s = s_, value = p_.compliance(i) * y, curvature = p_.compliance(i);
  for (int k = begin; k < end; ++k) {
    const int j = index[k];
    const double x = kHasBounds ? clip(s[j], lower[j], upper[j]) : s[j];
    value += a[k] * x;
    curvature += a[k] * a[k] * d[j] * (!kHasBounds || x == s[j]);
  }
  if (curvature == 0) {
    minimise(i);
    return std::abs((y_[i] - y) * (clip(value, p_.low[i], p_.high[i]) - value));
  }
  const double rate = omega / curvature;
  const double free = clip(-y, rate * (p_.low[i] - value), rate * (p_.high[i] - value));
  const double t = p_.below ? clip(free, -p_.above[i] - y, p_.below[i] - y) : free;
  y_[i] = p_.below ? clip(y + free, -p_.above[i], p_.below[i]) : y + t;
  if (end - begin > kShortRow && t == 0) return 0;

  double change = p_.compliance(i) * t;
  for (int k = begin; k < end; ++k) {
    const int j = index[k];
    const double old = s[j], moved = s[j] = old + t * a[k] * d[j];
    if (kHasBounds) change += a[k] * (clip(moved, lower[j], upper[j]) - clip(old, lower[j], upper[j]));
  }
  const double predicted = std::abs(curvature * t);
  if (kHasBounds && (2 * std::abs(change) < predicted || omega * std::abs(change) > 2 * predicted)) minimise(i);
  return curvature * t * t;
}

// Even rows go first, since neighbours often share a variable, and a step would have to wait for the last.
SSNPROJ_VECTORISED double RowDescent::sweep(double omega) {
  double gain = 0;
  for (const int first : {0, 1})
    for (int i = first; i < p_.m; i += 2) gain += has_bounds_ ? step<true>(i, omega) : step<false>(i, omega);
  return gain;
}

void RowDescent::minimise(int i) {
  const int begin = by_row_.start[i], end = by_row_.start[i + 1], *index = by_row_.index;
  const double *a = by_row_.value, y = y_[i], low = p_.low[i], high = p_.high[i];
  double value = p_.compliance(i) * y, terms = 0;
  for (int k = begin; k < end; ++k) {
    const double term = a[k] * clip(s_[index[k]], p_.lower[index[k]], p_.upper[index[k]]);
    value += term;
    terms += std::abs(term);
  }
  const double shortfall = (y > 0 ? low : y < 0 ? high : clip(value, low, high)) - value;
  if (!(std::abs(shortfall) > kSatisfied * terms)) return;

  const double sign = shortfall > 0 ? 1 : -1;
  breakpoints_.reset(-std::abs(shortfall));
  breakpoints_.add(0, p_.compliance(i), 1, -kInfinity, kInfinity);
  for (int k = begin; k < end; ++k) {
    const int j = index[k];
    breakpoints_.add(s_[j], sign * a[k] * d_[j], sign * a[k], p_.lower[j], p_.upper[j]);
  }
  const double root = y + sign * breakpoints_.minimiser(kSlopeTolerance * std::abs(shortfall));
  const bool keeps_sign = low < high;  // The other sign is that of the other limit.
  const double next =
      clip(root, keeps_sign && y > 0 ? 0 : -p_.penalty_above(i), keeps_sign && y < 0 ? 0 : p_.penalty_below(i));
  if (!std::isfinite(next)) return;
  y_[i] = next;
  for (int k = begin; k < end; ++k) s_[index[k]] += (next - y) * a[k] * d_[index[k]];
}

}  // namespace ssnproj
