// The sizes against which residuals are judged, where their own terms vanish.
#pragma once

#include "base/program.hpp"

namespace ssnproj {

// The size against which each row's residual is judged: the largest row activity, in the units of that row.
// `least` is a floor on activity / row_norm.
void row_scales(VectorIn activity, VectorIn row_norm, double least, Vector& scale);

// If A x = 0 is allowed, every term of every row may vanish. Returns a floor on the scale of x for that case, and
// else 0: a small part of the unconstrained minimiser within the box, or the distance to the nearest limit.
double least_scale(const Vectors& p, const double* row_norm);

// By how much a limit may be off if its row has no terms, as in 0 <= -1e-17: the rounding error of a typical limit.
double limit_noise(const Vectors& p, const double* row_norm);

// The largest |residual_i| / tolerance_i, where 0 / 0 is 0.
template <class Tolerance>
double worst_ratio(const Vector& residual, const Tolerance& tolerance) {
  return (residual.array() / tolerance.max(std::numeric_limits<double>::min()))
      .matrix()
      .template lpNorm<Eigen::Infinity>();
}

}  // namespace ssnproj
