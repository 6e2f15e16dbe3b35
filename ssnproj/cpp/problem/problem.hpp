// The standard form:  minimise x'Px / 2 + q'x  with  low <= A x <= high  and  lower <= x <= upper.
//
// The multiplier y of a row is positive at `low`. A soft row bounds it: -above <= y <= below, where `below` is the
// price of a unit by which the row falls short of `low`. A row with compliance c is met by A x + c y, so that it costs
// its squared violation over 2c. An absolute value, a hinge, a square and a Huber term are each one such row.
#pragma once

#include "base/matrix.hpp"

namespace ssnproj {

using View = Eigen::Map<const Vector>;

// Whether a finite value lies between each pair of limits. It is false for NaN, and for two infinities of one sign.
inline bool has_values(const double* low, const double* high, int size) {
  return (View(high, size).array() - View(low, size).array() >= 0).all();
}

// Everything but the matrices. It owns nothing.
struct Vectors {
  int n = 0, m = 0;
  const double *diagonal = nullptr, *q = nullptr, *lower = nullptr, *upper = nullptr, *low = nullptr, *high = nullptr;
  const double *below = nullptr, *above = nullptr, *compliances = nullptr;  // Null if all rows are hard.

  double penalty_below(int i) const { return below ? below[i] : kInfinity; }
  double penalty_above(int i) const { return above ? above[i] : kInfinity; }
  double compliance(int i) const { return compliances ? compliances[i] : 0; }
  // Whether a variable is fixed, or row node - n is a hard equality.
  bool is_equality(int node) const {
    const int i = node - n;
    if (i < 0) return lower[node] == upper[node];
    return low[i] == high[i] && std::min(penalty_below(i), penalty_above(i)) == kInfinity && compliance(i) == 0;
  }
};

struct Problem : Vectors {
  MatrixPtr A, P;  // P is null if it is diagonal.
};

}  // namespace ssnproj
