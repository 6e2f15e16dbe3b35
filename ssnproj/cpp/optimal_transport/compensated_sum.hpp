// Compensated sums. Each part holds the rounding error of the part before.
//
// Potentials use three parts. Two would keep costs near 1 beside costs of 1e12, but a sum of a few costs of 1e30
// already fills two.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

// Knuth's TwoSum: adds the term, and returns the exact rounding error.
inline double two_sum(double& sum, double term) {
  const double before = sum, taken = (sum += term) - before;
  return (before - (sum - taken)) + (term - taken);
}

struct TripleSum {
  void add(double term) { add_to_middle(two_sum(high, term)); }
  void add(const TripleSum& other, double sign) {
    add(sign * other.high);
    add_to_middle(sign * other.middle);
    add_to_low(sign * other.low);
    error += other.error;
  }
  double value() const { return (high + middle) + low; }

  double high = 0, middle = 0, low = 0;
  double error = 0;  // A bound on the rounding error of `low`.

 private:
  void add_to_middle(double term) { add_to_low(two_sum(middle, term)); }
  void add_to_low(double term) { error += std::numeric_limits<double>::epsilon() * std::abs(low += term); }
};

// Two parts, which is enough for masses.
struct CompensatedSum {
  void add(double term) { low += two_sum(high, term); }
  double value() const { return high + low; }

  double high = 0, low = 0;
};

inline double total(VectorIn terms) {
  CompensatedSum sum;
  for (const double term : terms) sum.add(term);
  return sum.value();
}

}  // namespace ssnproj
