#include "check/residuals.hpp"

namespace ssnproj {
namespace {

// The parts of the gradient up to which the rounding error of A'y is excused. Along a chain of variables without
// curvature, multipliers are sums of sums of the gradient, and so rightly large.
constexpr double kExcuse = 5e-9, kChainExcuse = 1e-6;
// Times the default tolerance, this part of a row's terms is its rounding error.
constexpr double kRowFloor = 1e-5;

double ratio(double residual, double allowed) { return residual == 0 ? 0 : std::abs(residual) / allowed; }

}  // namespace

Indices crossed_bounds(VectorIn lower, VectorIn upper) {
  require(lower.size() == upper.size(), "sizes differ");
  std::vector<std::int64_t> crossed;
  for (int j = 0; j < length(lower); ++j)
    if (!(upper[j] - lower[j] >= 0)) crossed.push_back(j);
  return Eigen::Map<Indices>(crossed.data(), length(crossed));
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
    if (price < kInfinity) {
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
  violation = std::sqrt(squares), objective += penalty;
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
