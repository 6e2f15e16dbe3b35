#include "algorithms/semismooth/breakpoints.hpp"

namespace ssnproj {

double Breakpoints::minimiser(double tolerance) {
  // The root lies in [left, right]. Columns with no breakpoint inside are folded into the line
  // value + curvature * (t - left); the first `open` intervals are the others.
  double left = 0, right = horizon_, value = slope_, curvature = 0;
  std::size_t open = intervals_.size();
  for (std::uint64_t seed = 1;; seed = seed * 6364136223846793005ULL + 1442695040888963407ULL) {
    std::size_t kept = 0;
    for (std::size_t k = 0; k < open; ++k) {
      const Interval interval = intervals_[k];
      if (!(interval.enter < right)) continue;
      if (!(interval.leave > left)) {
        value += interval.curvature * (interval.leave - interval.enter);
      } else if (interval.enter <= left && interval.leave >= right) {
        value += interval.curvature * (left - interval.enter);
        curvature += interval.curvature;
      } else {
        intervals_[kept++] = interval;
      }
    }
    if ((open = kept) == 0) break;

    const Interval& sample = intervals_[(seed >> 33) % open];
    const double t = sample.enter > left ? sample.enter : sample.leave;
    const double line = value + curvature * (t - left);
    double derivative = line;
    for (std::size_t k = 0; k < open; ++k) {
      const Interval& interval = intervals_[k];
      derivative += interval.curvature * (clip(t, interval.enter, interval.leave) - interval.enter);
    }
    if (derivative < 0) {
      left = t;
      value = line;
    } else {
      right = t;
    }
  }
  if (curvature > 0) return clip(left - value / curvature, left, right);
  return value >= -tolerance ? left : right;
}

}  // namespace ssnproj
