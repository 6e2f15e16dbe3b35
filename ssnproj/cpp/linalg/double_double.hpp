// Double-double arithmetic (Dekker, 1971), with about 32 digits. Only the operations that a factorisation needs.
#pragma once

#include <cmath>

namespace ssnproj {

struct DoubleDouble {
  double high = 0, low = 0;

  DoubleDouble() = default;
  DoubleDouble(double value) : high(value) {}
  explicit operator double() const { return high; }

  // FastTwoSum. Requires |large| >= |small|.
  static DoubleDouble sum(double large, double small) {
    DoubleDouble out(large + small);
    out.low = small - (out.high - large);
    return out;
  }

  DoubleDouble& operator-=(const DoubleDouble& b) {
    const double difference = high - b.high, part = difference - high;
    if (std::isinf(difference)) return *this = difference;
    return *this = sum(difference, (high - (difference - part)) - (b.high + part) + (low - b.low));
  }
};

inline DoubleDouble operator*(const DoubleDouble& a, const DoubleDouble& b) {
  // As an fma, the product cannot be contracted into the sums that use it.
  const double product = std::fma(a.high, b.high, 0.0);
  return DoubleDouble::sum(product, std::fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high));
}

inline double reciprocal(double a) { return 1 / a; }

inline DoubleDouble reciprocal(const DoubleDouble& a) {
  const double first = 1 / a.high;
  return DoubleDouble::sum(first, first * (std::fma(-first, a.high, 1.0) - first * a.low));
}

}  // namespace ssnproj
