#include "residuals.hpp"

#include "dual.hpp"

namespace ssnproj {
namespace {

constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();

double ratio(double residual, double tolerance) { return residual == 0 ? 0 : std::abs(residual) / tolerance; }

}  // namespace

Residuals::Residuals(const Matrix& a, VectorIn row_norm, VectorIn low, VectorIn high, VectorIn lower, VectorIn upper,
                     VectorIn px, VectorIn q, VectorIn x, VectorIn y, double least_x, double least_gradient)
    : w(a.cols()), gradient_scale_(least_gradient) {
  const int m = a.rows(), n = a.cols();
  for (const auto size : {lower.size(), upper.size(), px.size(), q.size(), x.size()})
    require(size == n, "sizes differ");
  for (const auto size : {row_norm.size(), low.size(), high.size(), y.size()}) require(size == m, "sizes differ");

  Vector ax = Vector::Zero(m), activity = Vector::Zero(m);
  for (int j = 0; j < n; ++j) {
    const double aty = a.column_dot(j, y.data()), pull = aty - px[j] - q[j];
    const bool held = x[j] == (pull < 0 ? lower[j] : upper[j]);
    valid_ &= (lower[j] <= x[j]) & (x[j] <= upper[j]) & (std::abs(pull) < kInfinity);
    w[j] = held ? pull : 0;
    largest_term_ = std::max(largest_term_, std::abs(aty));
    if (x[j] != 0) {
      a.add_column(j, x[j], ax.data(), activity.data());
      objective += x[j] * (px[j] / 2 + q[j]);
      gap_scale_ += std::abs(x[j]) * (std::abs(px[j]) + std::abs(q[j]) + least_gradient);
      gradient_scale_ = std::max(gradient_scale_, std::abs(px[j]));
    }
    if (held) continue;
    // The cost of a variable that rests on a bound sets no scale: 1e12 may be there to forbid a route.
    gradient_scale_ = std::max(gradient_scale_, std::abs(q[j]));
    gap_ -= x[j] * pull;
    if (pull != 0) columns_.push_back({pull, a.column_terms(j, y.data())});
  }

  // A row with a multiplier must be at the limit that its sign calls for.
  row_residual_.resize(m);
  for (int i = 0; i < m; ++i) {
    const double nearest = clip(ax[i], low[i], high[i]), limit = y[i] > 0 ? low[i] : y[i] < 0 ? high[i] : nearest;
    violation += (ax[i] - nearest) * (ax[i] - nearest);
    row_residual_[i] = ax[i] - limit;
    activity[i] = std::max(activity[i], std::abs(nearest));
    gap_ += y[i] * row_residual_[i];
    gap_scale_ += std::abs(y[i]) * (std::abs(limit) + 1e-5 * activity[i] + least_x * row_norm[i]);
  }
  violation = std::sqrt(violation);
  row_scale_ = row_scales(activity, row_norm, least_x);
  valid_ &= std::isfinite(gap_) && std::isfinite(gap_scale_) && row_scale_.allFinite();
}

double Residuals::primal(double eps_abs, double eps_rel) const {
  double worst = valid_ ? 0 : kInfinity;
  for (int i = 0; i < length(row_scale_); ++i)
    worst = std::max(worst, ratio(row_residual_[i], eps_abs + eps_rel * row_scale_[i]));
  return worst;
}

double Residuals::dual(double eps_abs, double eps_rel, double excuse) const {
  const double tolerance = eps_abs + eps_rel * gradient_scale_;
  const double most = excuse * std::max(gradient_scale_, largest_term_);
  double worst = valid_ ? 0 : kInfinity;
  for (const Column& column : columns_)
    worst = std::max(worst, ratio(column.residual, tolerance + std::min(kRounding * column.terms, most)));
  return worst;
}

double Residuals::gap(double eps_abs, double eps_rel) const {
  return valid_ ? ratio(gap_, eps_abs + eps_rel * gap_scale_) : kInfinity;
}

}  // namespace ssnproj
