#include "termination/residuals.hpp"

namespace ssnproj {
namespace {

constexpr double kDiverged = 1e9;  // Terms this many times their sum leave it seven digits.
// Terms up to these multiples of the data leave a row with nine digits, and x'Px with six.
constexpr double kNearInRow = 1e7, kNearInP = 1e5;

// Whether x is on the bound that the sign of its multiplier calls for.
bool is_active(double w_j, double x, double lower, double upper) {
  return ((w_j <= 0) & (x == lower)) | ((w_j >= 0) & (x == upper));
}

double ratio(double residual, double allowed) { return residual == 0 ? 0 : residual / allowed; }

}  // namespace

// Turns A'y into A'y - Px - q, or into 0 if that is rounding error at no active bound. `px` is null if P is diagonal.
SSNPROJ_VECTORISED Residuals::Sums Residuals::sum_columns(const Vectors& p, const double* x, const double* px,
                                                          const double* px_terms, double* w) {
  const double *q = p.q, *lower = p.lower, *upper = p.upper, *h = p.diagonal, share = !px;
  const double *left = px ? px : h, *left_terms = px ? px_terms : h;
  double quadratic = 0, linear = 0, gap = 0, terms = 0, slope = 0, curvature = 0, outside = 0;
  double largest = 0, rest = 0, cancelled = 0, linear_variables = 0;
  const int n = p.n;
#pragma omp simd reduction(+ : quadratic, linear, gap, terms, slope, curvature, outside, linear_variables) \
    reduction(max : largest, rest, cancelled)
  for (int j = 0; j < n; ++j) {
    const double xj = x[j], low = lower[j], high = upper[j], cost = q[j], right = share * xj + (1 - share), h_j = h[j];
    const double px_j = left[j] * right, size = std::abs(left_terms[j] * right) + std::abs(cost);
    const double w_j = w[j] - px_j - cost, residual = is_active(w_j, xj, low, high) ? 0.0 : w_j;
    const double is_free = is_active(w_j, xj, low, high) ? 0.0 : 1.0;
    const double exact = std::abs(residual) <= kExact * size ? residual : 0.0;
    w[j] = w_j - exact;
    quadratic += xj * px_j;
    linear += xj * cost;
    gap -= xj * residual;
    terms += std::abs(xj) * size;
    linear_variables += h_j > 0 ? 0.0 : 1.0;
    slope += is_free * std::abs(cost);
    curvature += is_free * h_j;
    outside += std::abs(xj - clip(xj, low, high)) + 0 * w_j;
    // x - c has the rounding error of c, even where x vanishes.
    const double unconstrained = h_j > 0 ? kShare * std::abs(clip(-cost / h_j, low, high)) : 0.0;
    const double size_j = unconstrained > std::abs(xj) ? unconstrained : std::abs(xj);
    largest = size_j > largest ? size_j : largest;
    const double beyond = h_j > 0 ? (size / kNearInP - std::abs(px_j) - std::abs(cost)) / h_j : 0.0;
    cancelled = beyond > cancelled ? beyond : cancelled;
    rest = std::abs(exact) > rest ? std::abs(exact) : rest;
  }
  return {
      quadratic, linear, gap, terms, slope, curvature, outside, largest, rest, cancelled, px || linear_variables > 0};
}

void Residuals::check_columns(const Vectors& p, const double* x, const double* px_terms) {
  valid_ = sums_.outside == 0;
  columns_.rest = dual_residual = sums_.rest;
  if (!valid_)
    primal_residual = (View(x, p.n).cwiseMax(View(p.lower, p.n)).cwiseMin(View(p.upper, p.n)) - View(x, p.n))
                          .lpNorm<Eigen::Infinity>();
  for (int j = 0; j < p.n; ++j) {
    if (is_active(w[j], x[j], p.lower[j], p.upper[j]) | (w[j] == 0)) continue;
    const double terms = px_terms ? px_terms[j] : p.diagonal[j] * std::abs(x[j]);
    dual_residual = std::max(dual_residual, std::abs(w[j]));
    columns_.inexact.push_back({j, std::abs(std::exchange(w[j], 0)), std::abs(p.q[j]), terms});
  }
}

// `constants` are the terms of a limit that is itself a sum.
inline void Residuals::check_row(const Vectors& p, int i, double residual, double limit, double norm, double terms,
                                 double constants) {
  if (residual <= kExact * (terms + constants)) {
    rows_.rest = std::max(rows_.rest, residual);
    return;
  }
  const double most = norm > 0 ? norm * typical(p) : 0, at_largest = norm * largest(p);
  rows_.inexact.push_back(
      {i, residual, std::abs(limit) + std::min(most, terms + kShare * at_largest), terms + constants});
  shift = std::max(shift, residual / (std::abs(limit) + terms + std::min(kFar * most, at_largest)));
}

// A row with a multiplier must be at the limit that its sign calls for, or beyond it if the multiplier equals the
// penalty.
void Residuals::check_rows(const Vectors& p, const double* y, const double* ax, const double* terms) {
  double squares = 0, noise = -1, limits = 0, weights = 0;
  for (int i = 0, end = p.linear_rows(); i < end; ++i) {
    const double below = p.penalty_below(i), above = p.penalty_above(i), norm = row_norm_[i];
    const double nearest = clip(ax[i], p.low[i], p.high[i]), row_penalty = ax[i] < nearest ? below : above;
    double limit = y[i] > 0 ? p.low[i] : y[i] < 0 ? p.high[i] : nearest;
    if (y[i] == below) limit = std::min(limit, ax[i]);
    if (y[i] == -above) limit = std::max(limit, ax[i]);
    if (norm == 0 && limit != 0) {
      if (noise < 0) noise = limit_noise(p, row_norm_);
      if (std::abs(limit) <= noise) limit = 0;
    }
    valid_ &= (-above <= y[i]) & (y[i] <= below) & std::isfinite(limit + norm + terms[i]);
    if (row_penalty < kInfinity) {
      penalty += row_penalty * std::abs(ax[i] - nearest);
    } else {
      squares += (ax[i] - nearest) * (ax[i] - nearest);
      primal_residual = std::max(primal_residual, std::abs(ax[i] - nearest));
    }
    sums_.gap += y[i] * (ax[i] - limit);
    gap_terms_ += std::abs(y[i]) * terms[i];
    limits += std::abs(y[i] * limit);
    weights += std::abs(y[i]) * norm;
    if (const double beyond = terms[i] / kNearInRow - std::abs(ax[i]); beyond > sums_.cancelled * norm)
      sums_.cancelled = beyond / norm;
    check_row(p, i, std::abs(ax[i] - limit), limit, norm, terms[i], 0);
  }
  active_size_ = weights > 0 ? limits / weights : 0;
  violation = std::sqrt(squares);
  objective = sums_.quadratic / 2 + sums_.linear + penalty;
}

// Where there is no multiplier, x and y can diverge together along a cone's surface, until rounding hides any gap.
void Residuals::check_cones(const Vectors& p, const double* y, const double* ax, const double* terms) {
  const double data = typical(p) < kInfinity ? sizes_.median : 1;
  double squared_violation = violation * violation;
  Vector slack = View(p.high, p.m) - View(ax, p.m);
  for (int c = 0; c < p.cones; ++c) {
    const int head = p.cone_start[c], size = p.cone_size(c);
    const View b(p.high + head, size), norms(row_norm_ + head, size), own_terms(terms + head, size),
        dual(y + head, size);
    auto s = slack.segment(head, size);
    const double tail = s.tail(size - 1).norm(), inside = s[0] - tail, outside = std::max(-inside, 0.0);
    valid_ &= dual.tail(size - 1).norm() <= -dual[0] * (1 + kRounding) && std::isfinite(inside + own_terms.sum());
    primal_residual = std::max(primal_residual, outside);
    squared_violation += outside * outside;
    duality_gap += std::abs(dual.dot(s));
    gap_terms_ += dual.cwiseAbs().dot(own_terms + b.cwiseAbs());
    if (own_terms.maxCoeff() > norms.maxCoeff() * data / kShare) hidden_ += kExact * dual.cwiseAbs().dot(own_terms);
    const double beyond = own_terms.maxCoeff() / kNearInRow - std::abs(inside) - b.lpNorm<Eigen::Infinity>();
    if (beyond > sums_.cancelled * norms.maxCoeff()) sums_.cancelled = beyond / norms.maxCoeff();
    if (outside == 0) continue;
    auto& normal = s;
    normal /= tail > 0 ? -tail : 1;
    normal[0] = 1;
    check_row(p, head, outside, normal.dot(b), normal.cwiseProduct(norms).norm(), normal.cwiseAbs().dot(own_terms),
              normal.cwiseProduct(b).lpNorm<1>());
  }
  violation = std::sqrt(squared_violation);
  hidden_ = ratio(hidden_, kSinglePrecision * (std::abs(sums_.quadratic) + std::abs(sums_.linear) + penalty +
                                               data * (sums_.slope + data * sums_.curvature)));
}

// The sizes of y are those that would balance a column's cost or curvature. Multipliers that diverge along a null
// vector would satisfy every equation relative to its own terms, so they count only up to kDiverged times the largest
// of those. That is taken from the value of Px and not from its terms, or an x that diverges too would lift the limit.
void Residuals::scale_columns(const Vectors& p, const double* x, const double* y, const double* px,
                              const Vector& column_norm) {
  const double typical_x = typical(p), largest_x = largest(p);
  double largest_y = View(y, p.m).lpNorm<Eigen::Infinity>(), balancing = 0;
  Magnitudes sizes;
  for (int j = 0; j < p.n; ++j) {
    if (column_norm[j] == 0) continue;
    const double curved = std::abs(px ? px[j] : p.diagonal[j] * x[j]) + p.diagonal[j] * std::min(typical_x, largest_x);
    sizes.add((p.q[j] != 0 ? p.q[j] : p.diagonal[j] * typical_x) / column_norm[j]);
    largest_y = std::max(largest_y, p.diagonal[j] * largest_x / column_norm[j]);
    balancing = std::max(balancing, (std::abs(p.q[j]) + curved) / column_norm[j]);
  }
  for (int i = 0; p.below && i < p.m; ++i) {
    sizes.add(std::min(p.below[i], p.above[i]));
    if (std::min(p.below[i], p.above[i]) < kInfinity) balancing = std::max(balancing, std::abs(y[i]));
  }
  const double typical_y = sizes.quantile(kDecile);
  for (Equation& equation : columns_.inexact) {
    const double norm = column_norm[equation.index], h = p.diagonal[equation.index];
    const double most = (norm > 0 ? norm * typical_y : 0) + (h > 0 ? h * typical_x : 0);
    equation.terms += balancing > 0 ? std::min(equation.y_terms, kDiverged * norm * balancing) : equation.y_terms;
    equation.scale += std::min(most, equation.terms + kShare * (norm * largest_y + h * largest_x));
  }
}

void Residuals::check_gap(const Vectors& p) {
  duality_gap += std::abs(sums_.gap);
  gap_terms_ += sums_.terms;
  gap_scale_ = std::abs(sums_.quadratic) + std::abs(sums_.linear) + penalty;
  valid_ &= std::isfinite(duality_gap + gap_terms_);
  if (duality_gap <= kExact * gap_terms_) return;
  // Room for an objective whose own terms vanish.
  const double size = std::min(std::max(typical(p), active_size_), largest(p));
  gap_terms_ += size * (sums_.slope + size * sums_.curvature);
}

// A positive diagonal P holds every variable in place, so that no point is farther out than the data puts it.
void Residuals::measure_distance(const Vectors& p) {
  if (!sums_.may_drift || !(sums_.cancelled > 0)) return;
  data_size = typical(p) < kInfinity ? sizes_.median : 1;
  distance = sums_.cancelled / data_size;
}

double Residuals::typical(const Vectors& p) {
  if (sizes_.typical == 0) sizes_ = data_sizes(p, row_norm_);
  return sizes_.typical;
}

// At the origin, the point has no size but that of its rounding error.
double Residuals::largest(const Vectors& p) {
  return std::max(sums_.largest, typical(p) < kInfinity ? typical(p) / kDiverged : 0);
}

double Residuals::worst(const Equations& equations, const Tolerance& t) const {
  if (!valid_) return kInfinity;
  const double rounding = std::min(t.rel, kSumRounding);
  double out = std::min(ratio(equations.rest, t.abs), kExact / 10 / rounding);
  for (const Equation& equation : equations.inexact)
    out = std::max(out, equation.residual / (t.abs + t.rel * equation.scale + rounding * equation.terms));
  return out;
}

double Residuals::gap(const Tolerance& t) const {
  if (!valid_) return kInfinity;
  const double allowed = t.abs + t.rel * gap_scale_ + std::min(t.rel, kRounding) * gap_terms_;
  return std::max(ratio(duality_gap, allowed), hidden_ > 1 ? hidden_ : 0);
}

}  // namespace ssnproj
