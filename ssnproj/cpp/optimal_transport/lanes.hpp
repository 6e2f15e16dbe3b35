// The minimum of a row of values, written so that compilers vectorise it.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

constexpr int kStep = 8;  // Rows are padded to a multiple of this.

inline int padded(int size) { return (size + kStep - 1) / kStep * kStep; }

class Least {
 public:
  // Calls value(j) once for each j below the padded `width`.
  template <class Value>
  Least(int width, Value value) {
    double least[kLanes] = {kInfinity, kInfinity, kInfinity, kInfinity};
    for (std::int64_t j = 0; j < width; j += kStep) {
#pragma omp simd
      for (int lane = 0; lane < kLanes; ++lane) {
        const double first = value(j + lane), second = value(j + kLanes + lane);
        const double lower = first < second ? first : second;
        least[lane] = least[lane] < lower ? least[lane] : lower;
      }
    }
    std::copy_n(least, kLanes, lanes_);
  }

  double value() const { return std::min(std::min(lanes_[0], lanes_[1]), std::min(lanes_[2], lanes_[3])); }

  // The index of the minimum. `value_at` must return the same values as in the constructor.
  template <class Value>
  int argmin(int width, Value value_at) const {
    const double least = value();
    std::int64_t j = std::min_element(lanes_, lanes_ + kLanes) - lanes_;
    while (j + kLanes < width && value_at(j) > least) j += kLanes;
    return static_cast<int>(j);
  }

 private:
  static constexpr int kLanes = kStep / 2;
  double lanes_[kLanes];
};

}  // namespace ssnproj
