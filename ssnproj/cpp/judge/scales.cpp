#include "judge/scales.hpp"

namespace ssnproj {
namespace {

constexpr double kConeFloor = 1e-6;  // Times the default tolerance, this is the rounding error of c.
constexpr double kNoise = 1e-13;     // What the default tolerance allows the smallest rows.
constexpr double kNoLimit = 1e10;    // People write this much for infinity.

double stiffest(const Vectors& p) { return View(p.diagonal, p.n).lpNorm<Eigen::Infinity>(); }

}  // namespace

void row_scales(VectorIn activity, VectorIn row_norm, double least, Vector& scale) {
  const double largest = activity.cwiseMax(least * row_norm).lpNorm<Eigen::Infinity>();
  scale = (row_norm.array() > 0).select(activity, 0.0);
  scale = (std::max(least, worst_ratio(scale, row_norm.array())) * row_norm).cwiseMin(largest);
}

double least_scale(const Vectors& p, const double* row_norm) {
  double nearest = kInfinity, size = 0;
  for (int i = 0; i < p.m; ++i) {
    if (row_norm[i] == 0) continue;
    if ((p.low[i] > 0 && p.price_below(i) == kInfinity) || (p.high[i] < 0 && p.price_above(i) == kInfinity)) return 0;
    for (const double limit : {-p.low[i], p.high[i]})
      if (limit > 0) nearest = std::min(nearest, limit / row_norm[i]);
  }
  const double stand_in = stiffest(p);
  for (int j = 0; j < p.n && stand_in > 0; ++j) {
    const double curvature = p.diagonal[j] > 0 ? p.diagonal[j] : stand_in;
    size = std::max(size, std::abs(clip(-p.q[j] / curvature, p.lower[j], p.upper[j])));
  }
  return std::min(nearest, kConeFloor * size);
}

double limit_noise(const Vectors& p, const double* row_norm) {
  std::vector<double> sizes;
  const auto add = [&](double limit) {
    if (limit != 0 && std::abs(limit) < kNoLimit) sizes.push_back(std::abs(limit));
  };
  for (int i = 0; i < p.m; ++i)
    if (row_norm[i] > 0) {
      add(p.low[i]);
      add(p.high[i]);
    }
  for (int j = 0; j < p.n; ++j) {
    add(p.lower[j]);
    add(p.upper[j]);
  }
  if (const double curvature = stiffest(p); curvature > 0) add(View(p.q, p.n).lpNorm<Eigen::Infinity>() / curvature);
  if (sizes.empty()) return 0;
  // The median, of those that are not noise themselves.
  const double noise = kNoise * *std::max_element(sizes.begin(), sizes.end());
  const auto end = std::partition(sizes.begin(), sizes.end(), [=](double size) { return size > noise; });
  const auto middle = sizes.begin() + (end - sizes.begin()) / 2;
  std::nth_element(sizes.begin(), middle, end);
  return kNoise * *middle;
}

}  // namespace ssnproj
