// The standard form:  minimise x'Px / 2 + q'x  with  low <= A x <= high  and  lower <= x <= upper.
//
// The multiplier y of a row is positive at `low`. A soft row may be violated, in two ways that can be combined:
//
// - Each unit by which it falls short of `low` costs the penalty `below`, and each unit beyond `high` costs `above`.
//   That bounds its multiplier: -above <= y <= below.
// - With a compliance c > 0, the limits apply to A x + c y. That is the quadratic penalty violation^2 / (2 c).
//
// An absolute value, a hinge, a square and a Huber term are each one soft row.
//
// The last rows may form second-order cones {(t, r) : |r| <= t}. Their limits are equal, low = high = b, and mean that
// b - A x lies in the cone. So does -y. The first row of a cone is its head, and the others are its tail.
#pragma once

#include "base/matrix.hpp"

namespace ssnproj {

// Whether a finite value lies between each pair of limits. It is false for NaN, and for two infinities of one sign.
inline bool has_values(const double* low, const double* high, int size) {
  return (View(high, size).array() - View(low, size).array() >= 0).all();
}

// Everything but the matrices. It owns nothing.
struct Vectors {
  int n = 0, m = 0;
  const double *diagonal = nullptr, *q = nullptr, *lower = nullptr, *upper = nullptr, *low = nullptr, *high = nullptr;
  const double *below = nullptr, *above = nullptr, *compliances = nullptr;  // Null if no row has them.
  int cones = 0;
  const int* cone_start = nullptr;  // The head of each cone, and then m.

  int linear_rows() const { return cones ? cone_start[0] : m; }
  int cone_size(int c) const { return cone_start[c + 1] - cone_start[c]; }
  double penalty_below(int i) const { return below ? below[i] : kInfinity; }
  double penalty_above(int i) const { return above ? above[i] : kInfinity; }
  double compliance(int i) const { return compliances ? compliances[i] : 0; }
  // Whether variable `node` is fixed, or row `node - n` is a hard equality.
  bool is_equality(int node) const {
    const int i = node - n;
    if (i < 0) return lower[node] == upper[node];
    if (i >= linear_rows()) return false;
    return low[i] == high[i] && std::min(penalty_below(i), penalty_above(i)) == kInfinity && compliance(i) == 0;
  }
};

// Whatever is computed from one problem holds for another that has the same stamp.
struct Stamps {
  std::uint64_t pattern = 0;  // Where A and P have entries.
  // All that a factorisation depends on: A, P, the compliances, and which limits are equal, infinite or soft.
  std::uint64_t values = 0;
};

// The kernels' view of a problem. Python holds a FrozenProblem, which owns the arrays.
struct Problem : Vectors {
  MatrixPtr A, P;  // P is null if it is diagonal.
  Stamps stamps;
};

}  // namespace ssnproj
