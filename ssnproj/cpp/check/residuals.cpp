#include "check/residuals.hpp"

#include "dual/dual.hpp"

namespace ssnproj {
namespace {

constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();

double ratio(double residual, double tolerance) { return residual == 0 ? 0 : std::abs(residual) / tolerance; }

}  // namespace

Indices crossed_bounds(VectorIn lower, VectorIn upper) {
  require(lower.size() == upper.size(), "sizes differ");
  std::vector<std::int64_t> crossed;
  for (int j = 0; j < length(lower); ++j)
    if (!(upper[j] - lower[j] >= 0)) crossed.push_back(j);
  return Eigen::Map<Indices>(crossed.data(), length(crossed));
}

double least_scale(VectorIn h, VectorIn q, VectorIn lower, VectorIn upper, VectorIn low, VectorIn high,
                   VectorIn row_norm, double fraction) {
  require(q.size() == h.size() && lower.size() == h.size() && upper.size() == h.size(), "sizes differ");
  require(low.size() == row_norm.size() && high.size() == row_norm.size(), "sizes differ");
  double nearest = kInfinity, size = 0;
  for (int i = 0; i < length(low); ++i) {
    if (low[i] > 0 || high[i] < 0) return 0;
    for (const double limit : {-low[i], high[i]})
      if (limit > 0) nearest = std::min(nearest, limit / row_norm[i]);
  }
  const double stiffest = h.lpNorm<Eigen::Infinity>();  // Stands in where there is no curvature.
  for (int j = 0; j < length(h); ++j)
    size = std::max(size, std::abs(clip(-q[j] / (h[j] > 0 ? h[j] : stiffest), lower[j], upper[j])));
  return std::min(nearest, fraction * size);
}

Residuals::Residuals(const Matrix& a, VectorIn row_norm, VectorIn low, VectorIn high, VectorIn lower, VectorIn upper,
                     VectorIn px, VectorIn q, VectorIn x, VectorIn y, double least_x, double least_gradient)
    : w(a.cols()) {
  const int m = a.rows(), n = a.cols();
  for (const auto size : {lower.size(), upper.size(), px.size(), q.size(), x.size()})
    require(size == n, "sizes differ");
  for (const auto size : {row_norm.size(), low.size(), high.size(), y.size()}) require(size == m, "sizes differ");

  // Local sums, which the compiler can keep in registers.
  Vector ax = Vector::Zero(m), activity = Vector::Zero(m);
  double value = 0, gap = 0, gap_scale = 0, gradient_scale = least_gradient, largest_term = 0, rounding = 0;
  bool valid = true;
  for (int j = 0; j < n; ++j) {
    const double xj = x[j], pxj = px[j], qj = q[j], aty = a.column_dot(j, y.data()), pull = aty - pxj - qj;
    const bool held = ((pull <= 0) & (xj == lower[j])) | ((pull >= 0) & (xj == upper[j]));
    valid &= (lower[j] <= xj) & (xj <= upper[j]) & (std::abs(pull) < kInfinity);
    const double residual = held ? 0 : pull;
    w[j] = pull - residual;
    if (xj != 0) a.add_column(j, xj, ax.data(), activity.data());
    value += xj * (pxj / 2 + qj);
    gap -= xj * residual;
    gap_scale += std::abs(xj) * (std::abs(pxj) + std::abs(qj) + least_gradient);
    largest_term = std::max(largest_term, std::abs(aty));
    // The cost of a variable that rests on a bound sets no scale: 1e12 may be there to forbid a route.
    gradient_scale = std::max({gradient_scale, std::abs(pxj), held ? 0 : std::abs(qj)});
    if (std::abs(residual) > kRounding * gradient_scale) {
      columns_.push_back({residual, a.column_terms(j, y.data())});
    } else {
      rounding = std::max(rounding, std::abs(residual));
    }
  }
  gradient_scale_ = gradient_scale, largest_term_ = largest_term, rounding_ = rounding;

  // A row with a multiplier must be at the limit that its sign calls for.
  row_residual_.resize(m);
  double squares = 0;
  for (int i = 0; i < m; ++i) {
    const double nearest = clip(ax[i], low[i], high[i]), limit = y[i] > 0 ? low[i] : y[i] < 0 ? high[i] : nearest;
    squares += (ax[i] - nearest) * (ax[i] - nearest);
    row_residual_[i] = ax[i] - limit;
    activity[i] = std::max(activity[i], std::abs(nearest));
    gap += y[i] * row_residual_[i];
    // The last two terms are for the rounding error of a row whose limit is zero.
    gap_scale += std::abs(y[i]) * (std::abs(limit) + 1e-5 * activity[i] + least_x * row_norm[i]);
  }
  row_scales(activity, row_norm, least_x, row_scale_);
  activity_ = std::move(activity);
  objective = value, violation = std::sqrt(squares), gap_ = gap, gap_scale_ = gap_scale;
  valid_ = valid && std::isfinite(gap + gap_scale + row_scale_.sum() + row_norm.sum());
}

double Residuals::primal(double eps_abs, double eps_rel, double small_rows) const {
  return valid_ ? worst_ratio(row_residual_, eps_abs + eps_rel * activity_.cwiseMax(small_rows * row_scale_).array())
                : kInfinity;
}

double Residuals::dual(double eps_abs, double eps_rel, double excuse) const {
  const double tolerance = eps_abs + eps_rel * gradient_scale_;
  const double most = excuse * std::max(gradient_scale_, largest_term_);
  double worst = valid_ ? ratio(rounding_, tolerance) : kInfinity;
  for (const Column& column : columns_)
    worst = std::max(worst, ratio(column.residual, tolerance + std::min(kRounding * column.terms, most)));
  return worst;
}

double Residuals::gap(double eps_abs, double eps_rel) const {
  return valid_ ? ratio(gap_, eps_abs + eps_rel * gap_scale_) : kInfinity;
}

}  // namespace ssnproj
