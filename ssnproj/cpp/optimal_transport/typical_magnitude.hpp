// The typical magnitude of a set of costs, ignoring big-M costs however many there are.
#pragma once

#include <array>
#include <cstring>

#include "base/vector.hpp"

namespace ssnproj {

class TypicalMagnitude {
 public:
  void add(double cost) {
    if (cost == 0) return;
    std::uint64_t bits;
    std::memcpy(&bits, &cost, sizeof bits);
    const int order = static_cast<int>(bits >> 52) % kOrders;
    ++count_;
    ++counts_[order];
    lowest_ = std::min(lowest_, order);
  }

  // The median magnitude, or the top of the lowest cluster if that is less, to within a factor of two. Infinite if all
  // costs were zero.
  double value() const {
    if (count_ == 0) return kInfinity;
    int top = lowest_;
    for (int order = lowest_, below = 0; below <= (count_ - 1) / 2 && order <= top + kGap; below += counts_[order++])
      if (counts_[order]) top = order;
    return std::ldexp(1.0, top - 1023);
  }

 private:
  static constexpr int kOrders = 2048;  // Binary orders of magnitude.
  static constexpr int kGap = 8;        // This many empty orders end a cluster.
  std::array<int, kOrders> counts_{};
  int count_ = 0, lowest_ = kOrders;
};

}  // namespace ssnproj
