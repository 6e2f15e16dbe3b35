// The size of the ordinary costs among some, of which any number may be huge.
#pragma once

#include <array>
#include <cstring>

#include "base/vector.hpp"

namespace ssnproj {

class OrdinarySize {
 public:
  void note(double cost) {
    if (cost == 0) return;
    std::uint64_t bits;
    std::memcpy(&bits, &cost, sizeof bits);
    const int order = static_cast<int>(bits >> 52) % kOrders;
    ++count_;
    ++counts_[order];
    lowest_ = std::min(lowest_, order);
  }

  // The median size, or the top of the lowest group if that is less, to a factor of two. Infinite if all were zero.
  double value() const {
    if (count_ == 0) return kInfinity;
    int top = lowest_;
    for (int order = lowest_, below = 0; below <= (count_ - 1) / 2 && order <= top + kGap; below += counts_[order++])
      if (counts_[order]) top = order;
    return std::ldexp(1.0, top - 1023);
  }

 private:
  static constexpr int kOrders = 2048;  // Binary orders of magnitude.
  static constexpr int kGap = 8;        // So many, without a cost, end a group.
  std::array<int, kOrders> counts_{};
  int count_ = 0, lowest_ = kOrders;
};

}  // namespace ssnproj
