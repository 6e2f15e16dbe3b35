// Exact line search on the piecewise quadratic dual function phi.
//
// Along a ray, column j is free on one interval of step sizes and adds a constant curvature there, so
//     phi'(t) = slope + sum_j curvature_j * (clip(t, enter_j, leave_j) - enter_j).
// The root is found by randomised selection among the breakpoints, in expected linear time.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

class Breakpoints {
 public:
  // Starts a ray with phi'(0) = slope < 0.
  void reset(double slope) {
    intervals_.clear();
    slope_ = slope;
    horizon_ = kInfinity;
  }

  // Adds a column whose s moves at `speed`, where z = a_j' direction.
  void add(double s, double speed, double z, double lower, double upper) {
    const double rate = std::abs(speed);
    const double to_enter = speed > 0 ? lower - s : s - upper, to_leave = speed > 0 ? upper - s : s - lower;
    if (!(to_leave > 0 && to_enter < horizon_ * rate && rate > 0)) return;
    const Interval interval{std::max(to_enter, 0.0) / rate, to_leave / rate, speed * z};
    // If this column alone brings phi' to zero, nothing that enters later matters.
    const double root = interval.enter - slope_ / interval.curvature;
    if (root <= interval.leave) horizon_ = std::min(horizon_, root);
    intervals_.push_back(interval);
  }

  // The least root of phi', or infinity if phi is unbounded below. A final slope within `tolerance` of zero is zero.
  double minimiser(double tolerance);

 private:
  struct Interval {
    double enter, leave, curvature;
  };
  std::vector<Interval> intervals_;
  double slope_ = 0, horizon_ = kInfinity;
};

}  // namespace ssnproj
