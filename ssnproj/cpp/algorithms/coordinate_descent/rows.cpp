#include "algorithms/coordinate_descent/rows.hpp"

namespace ssnproj {
namespace {

constexpr double kSatisfied = 1e-15;       // A violation below this fraction of |a|'|x| is zero.
constexpr double kSlopeTolerance = 1e-12;  // The relative violation allowed to a row whose variables all end on bounds.
constexpr int kShortRow = 4;               // Moving it by zero costs less than a mispredicted branch.

}  // namespace

RowDescent::RowDescent(const Vectors& p, const Matrix& a, const double* d, double* s, double* y)
    : p_(p), by_row_(*a.transposed()), d_(d), s_(s), y_(y) {
  if ((View(p.lower, p.n).array() > -kInfinity).any() || (View(p.upper, p.n).array() < kInfinity).any()) return;
  rate_ = a.times(View(d, p.n), 2);
  if (p.compliances) rate_ += View(p.compliances, p.m);
  rate_ = inverse_or_zero(rate_);
}

// A proximal gradient step. Returns the change.
inline double RowDescent::move_multiplier(int i, double value, double rate) {
  const double y = y_[i], free = clip(-y, rate * (p_.low[i] - value), rate * (p_.high[i] - value));
  y_[i] = p_.below ? clip(y + free, -p_.above[i], p_.below[i]) : y + free;
  return p_.below ? clip(free, -p_.above[i] - y, p_.below[i] - y) : free;
}

// Newton's step on the row's multiplier. If breakpoints make it fall short or gain nothing, the exact step follows.
inline double RowDescent::step(int i, double omega) {
  const int begin = by_row_.start[i], end = by_row_.start[i + 1], *index = by_row_.index;
  const double *a = by_row_.value, *lower = p_.lower, *upper = p_.upper, *d = d_, y = y_[i];
  double *s = s_, value = p_.compliance(i) * y, curvature = p_.compliance(i);
  for (int k = begin; k < end; ++k) {
    const int j = index[k];
    const double x = clip(s[j], lower[j], upper[j]);
    value += a[k] * x;
    curvature += a[k] * a[k] * d[j] * (x == s[j]);
  }
  if (curvature == 0) {
    minimise(i);
    return std::abs((y_[i] - y) * (clip(value, p_.low[i], p_.high[i]) - value));
  }
  const double t = move_multiplier(i, value, omega / curvature);
  if (end - begin > kShortRow && t == 0) return 0;

  double change = p_.compliance(i) * t;
  for (int k = begin; k < end; ++k) {
    const int j = index[k];
    const double old = s[j], moved = s[j] = old + t * a[k] * d[j];
    change += a[k] * (clip(moved, lower[j], upper[j]) - clip(old, lower[j], upper[j]));
  }
  const double predicted = std::abs(curvature * t);
  if (2 * std::abs(change) < predicted || omega * std::abs(change) > 2 * predicted) minimise(i);
  return curvature * t * t;
}

inline double RowDescent::step_without_bounds(int i, double omega) {
  if (rate_[i] == 0) return 0;
  const int begin = by_row_.start[i], count = by_row_.start[i + 1] - begin, *index = by_row_.index + begin;
  const double *a = by_row_.value + begin, own = p_.compliance(i) * y_[i];
  double t;
  if (count == 2) {  // A difference, as in most shape constraints.
    const double first = s_[index[0]], second = s_[index[1]];
    t = move_multiplier(i, own + a[0] * first + a[1] * second, omega * rate_[i]);
    s_[index[0]] = first + t * (a[0] * d_[index[0]]);
    s_[index[1]] = second + t * (a[1] * d_[index[1]]);
  } else {
    t = move_multiplier(i, own + by_row_.column_dot(i, s_), omega * rate_[i]);
    if (count > kShortRow && t == 0) return 0;
    for (int k = 0; k < count; ++k) s_[index[k]] += t * a[k] * d_[index[k]];
  }
  return t * t / rate_[i];
}

SSNPROJ_VECTORISED double RowDescent::sweep(double omega) {
  if (rate_.size() > 0) return sweep_over(p_.m, [&](int i) { return step_without_bounds(i, omega); });
  return sweep_over(p_.m, [&](int i) { return step(i, omega); });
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
