// A sum in three parts, each of which holds what the one before has rounded off.
//
// Two parts would keep ordinary costs beside 1e12. But a few times 1e30 already fills two, and the third keeps them
// then.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

// Adds the term, and returns exactly what was lost to rounding.
inline double add_exactly(double& sum, double term) {
  const double before = sum, taken = (sum += term) - before;
  return (before - (sum - taken)) + (term - taken);
}

struct LongSum {
  void add(double term) { add_to_middle(add_exactly(high, term)); }
  void add(const LongSum& other, double sign) {
    add(sign * other.high);
    add_to_middle(sign * other.middle);
    add_to_low(sign * other.low);
    error += other.error;
  }
  double value() const { return (high + middle) + low; }

  double high = 0, middle = 0, low = 0;
  double error = 0;  // A bound on what the last part has lost.

 private:
  void add_to_middle(double term) { add_to_low(add_exactly(middle, term)); }
  void add_to_low(double term) { error += std::numeric_limits<double>::epsilon() * std::abs(low += term); }
};

// Sums of masses, in two parts.
struct Total {
  void add(double term) { low += add_exactly(high, term); }
  double value() const { return high + low; }

  double high = 0, low = 0;
};

inline double total(VectorIn terms) {
  Total sum;
  for (const double term : terms) sum.add(term);
  return sum.value();
}

}  // namespace ssnproj
