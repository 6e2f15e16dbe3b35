#include "judge/residuals.hpp"

namespace ssnproj {
namespace {

// The parts of the gradient up to which the rounding error of A'y is excused. Along a chain of variables without
// curvature, multipliers are sums of sums of the gradient, and so rightly large.
constexpr double kExcuse = 5e-9, kChainExcuse = 1e-6;
// Times the default tolerance, this part of a row's terms is its rounding error.
constexpr double kRowFloor = 1e-5;

// Times the default tolerance, this part of |P| |x| is the rounding error of P x.
constexpr double kCurvatureFloor = 1e-4;
// If the gain -q'x is below this part of |x|' |P| |x|, rounding error is all that holds x, which may have run off along
// a direction without curvature. That error then excuses nothing.
constexpr double kRunaway = 1e-12;

struct ColumnSums {
  double quadratic, linear, gap, terms, x_sum, outside;  // x'Px, q'x, the gap and its terms, |x|, violated bounds.
  double gradient, pull, residual;                       // The largest entries.
};

bool is_held(double force, double x, double lower, double upper) {
  return ((force <= 0) & (x == lower)) | ((force >= 0) & (x == upper));
}

// Turns A'y into A'y - Px - q, where entry j of P x is left[j] times x[j] if P is diagonal, and left[j] otherwise.
SSNPROJ_VECTORISED ColumnSums sum_columns(const Vectors& p, const double* x, const double* left, bool is_diagonal,
                                          double* w) {
  const double *q = p.q, *lower = p.lower, *upper = p.upper, share = is_diagonal;
  double quadratic = 0, linear = 0, gap = 0, terms = 0, x_sum = 0, outside = 0, gradient = 0, pull = 0, worst = 0;
  const int n = p.n;
#pragma omp simd reduction(+ : quadratic, linear, gap, terms, x_sum, outside) reduction(max : gradient, pull, worst)
  for (int j = 0; j < n; ++j) {
    const double xj = x[j], low = lower[j], high = upper[j], cost = q[j], aty = w[j];
    const double px = left[j] * (share * xj + (1 - share)), force = aty - px - cost;
    const bool held = is_held(force, xj, low, high);
    // The cost of a variable that rests on a bound sets no scale: 1e12 may be there to forbid a route.
    const double residual = held ? 0.0 : force, counted = held ? 0.0 : std::abs(cost);
    w[j] = force;
    quadratic += xj * px;
    linear += xj * cost;
    gap -= xj * residual;
    terms += std::abs(xj) * (std::abs(px) + std::abs(cost));
    x_sum += std::abs(xj);
    outside += std::abs(xj - clip(xj, low, high)) + 0 * force;
    const double size = counted > std::abs(px) ? counted : std::abs(px);
    gradient = size > gradient ? size : gradient;
    pull = std::abs(aty) > pull ? std::abs(aty) : pull;
    worst = std::abs(residual) > worst ? std::abs(residual) : worst;
  }
  return {quadratic, linear, gap, terms, x_sum, outside, gradient, pull, worst};
}

SSNPROJ_VECTORISED void keep_held(const Vectors& p, const double* x, double* w) {
  const double *lower = p.lower, *upper = p.upper;
  const int n = p.n;
#pragma omp simd
  for (int j = 0; j < n; ++j) w[j] = is_held(w[j], x[j], lower[j], upper[j]) ? w[j] : 0.0;
}

double ratio(double residual, double allowed) { return residual == 0 ? 0 : std::abs(residual) / allowed; }

}  // namespace

Indices crossed_bounds(VectorIn lower, VectorIn upper) {
  require(lower.size() == upper.size(), "sizes differ");
  std::vector<std::int64_t> crossed;
  for (int j = 0; j < length(lower); ++j)
    if (!(upper[j] - lower[j] >= 0)) crossed.push_back(j);
  return Eigen::Map<Indices>(crossed.data(), length(crossed));
}

// On entry, w is A'y.
void Residuals::judge_columns(const Vectors& p, const double* x, const Vector& px, const Vector& px_terms,
                              double least_gradient) {
  const bool is_diagonal = px.size() == 0;
  const ColumnSums sums = sum_columns(p, x, is_diagonal ? p.diagonal : px.data(), is_diagonal, w.data());
  valid_ = sums.outside == 0;
  objective = sums.quadratic / 2 + sums.linear;
  largest_pull_ = sums.pull;
  gap_ = sums.gap;
  gap_scale_ = sums.terms + least_gradient * sums.x_sum;
  gradient_scale_ = std::max({gradient_scale_, sums.gradient, least_gradient});
  if (!is_diagonal) {
    const double terms = View(x, p.n).cwiseAbs().dot(px_terms);
    const double floor = sums.linear != 0 && std::abs(sums.linear) < kRunaway * terms ? 0 : kCurvatureFloor;
    gradient_scale_ = std::max(gradient_scale_, floor * px_terms.maxCoeff());
    gap_scale_ += floor * terms;
  }
  rounding_ = std::min(sums.residual, kRounding * gradient_scale_);
  for (int j = 0; j < p.n && sums.residual > rounding_; ++j)
    if ((std::abs(w[j]) > rounding_) & !is_held(w[j], x[j], p.lower[j], p.upper[j])) columns_.push_back({j, w[j]});
  keep_held(p, x, w.data());
}

// On entry, row_residual_ is A x. A row with a multiplier must be at the limit that its sign calls for, or beyond that
// limit if the multiplier is the price.
void Residuals::judge_rows(const Vectors& p, VectorIn row_norm, const double* y, double least_x) {
  double squares = 0, noise = -1;
  for (int i = 0; i < p.m; ++i) {
    const double ax = row_residual_[i], below = p.price_below(i), above = p.price_above(i);
    const double nearest = clip(ax, p.low[i], p.high[i]), price = ax < nearest ? below : above;
    double limit = y[i] > 0 ? p.low[i] : y[i] < 0 ? p.high[i] : nearest;
    if (y[i] == below) limit = std::min(limit, ax);
    if (y[i] == -above) limit = std::max(limit, ax);
    if (row_norm[i] == 0 && limit != 0) {
      if (noise < 0) noise = limit_noise(p, row_norm.data());
      if (std::abs(limit) <= noise) limit = 0;
    }
    valid_ &= (-above <= y[i]) & (y[i] <= below);
    if (p.below && price < kInfinity) {
      penalty += price * std::abs(ax - nearest);
    } else {
      squares += (ax - nearest) * (ax - nearest);
    }
    row_residual_[i] = ax - limit;
    activity_[i] = std::max(activity_[i], std::abs(nearest));
    gap_ += y[i] * row_residual_[i];
    gap_scale_ += std::abs(y[i]) * (std::abs(limit) + kRowFloor * activity_[i] + least_x * row_norm[i]);
  }
  row_scales(activity_, row_norm, least_x, row_scale_);
  violation = std::sqrt(squares);
  objective += penalty;
  valid_ &= std::isfinite(gap_ + gap_scale_ + row_scale_.sum() + row_norm.sum());
}

double Residuals::primal(const Tolerance& t) const {
  if (!valid_) return kInfinity;
  return worst_ratio(row_residual_, t.abs + t.rel * activity_.cwiseMax(t.small_rows * row_scale_).array());
}

double Residuals::dual(const Tolerance& t, bool strict) const {
  if (!valid_) return kInfinity;
  const double allowed = t.abs + t.rel * gradient_scale_;
  const double least = kExcuse * gradient_scale_, most = strict ? least : kChainExcuse * gradient_scale_;
  double worst = ratio(rounding_, allowed);
  for (const Column& column : columns_) {
    const double cap = column.is_flat ? most : clip(kExcuse * largest_pull_, least, most);
    const double excused = std::max(kRounding * column.proper_terms, std::min(kRounding * column.terms, cap));
    worst = std::max(worst, ratio(column.residual, allowed + (t.rel > 0 ? excused : 0)));
  }
  return worst;
}

double Residuals::gap(const Tolerance& t) const {
  return valid_ ? ratio(gap_, t.abs + t.rel * gap_scale_ + (t.rel > 0 ? gap_rounding_ : 0)) : kInfinity;
}

}  // namespace ssnproj
