// The sizes at which the paper's iteration aims, where the terms of a row vanish.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

// The largest |residual_i| / tolerance_i, where 0 / 0 is 0.
template <class Tolerance>
double worst_ratio(const Vector& residual, const Tolerance& tolerance) {
  return (residual.array() / tolerance.max(std::numeric_limits<double>::min()))
      .matrix()
      .template lpNorm<Eigen::Infinity>();
}

// The largest row activity, in the units of each row. `least` is a floor on activity / row_norm.
inline void row_scales(VectorIn activity, VectorIn row_norm, double least, Vector& scale) {
  const double largest = activity.cwiseMax(least * row_norm).lpNorm<Eigen::Infinity>();
  scale = (row_norm.array() > 0).select(activity, 0.0);
  scale = (std::max(least, worst_ratio(scale, row_norm.array())) * row_norm).cwiseMin(largest);
}

// If A x = 0 is allowed, every term of every row may vanish. Returns a floor on the scale of x for that case, and
// else 0: a small part of the unconstrained minimiser within the box, or the distance to the nearest limit.
inline double least_scale(const Problem& p) {
  constexpr double kConeFloor = 1e-6;  // Times the default tolerance, this is the rounding error of c.
  const Vector& row_norm = p.A->row_norms();
  double nearest = kInfinity, size = 0;
  for (int i = 0; i < p.m; ++i) {
    if (row_norm[i] == 0) continue;
    if (p.low[i] > 0 || p.high[i] < 0) return 0;
    for (const double limit : {-p.low[i], p.high[i]})
      if (limit > 0) nearest = std::min(nearest, limit / row_norm[i]);
  }
  const double stand_in = View(p.diagonal, p.n).lpNorm<Eigen::Infinity>();
  for (int j = 0; j < p.n && stand_in > 0; ++j) {
    const double curvature = p.diagonal[j] > 0 ? p.diagonal[j] : stand_in;
    size = std::max(size, std::abs(clip(-p.q[j] / curvature, p.lower[j], p.upper[j])));
  }
  return std::min(nearest, kConeFloor * size);
}

}  // namespace ssnproj
