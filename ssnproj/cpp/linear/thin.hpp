// The thin columns of an LDL' factorisation, in either precision.
#pragma once

#include "linear/double_double.hpp"
#include "linear/symbolic.hpp"

namespace ssnproj {

// Decides on each pivot. Its sign is known in advance, and `gross` sums the sizes of the terms that went into it.
struct Pivots {
  static constexpr double kUnsound = 1e-7;  // Rounding cannot give a pivot the wrong sign by this part of its terms.

  std::vector<double> sign, gross;
  double tolerance = 0;    // A pivot below this part of its terms is rounding error.
  double replacement = 0;  // The part of its terms that it then becomes. At zero, its node is left out.
  std::vector<int> lost;   // The columns where that happened.
  bool is_sound = true;    // Whether rounding error explains them all.

  // Returns the inverse of the pivot. An infinite diagonal entry leaves its node out, and is not counted as lost.
  template <class Scalar>
  Scalar invert(int k, const Scalar& pivot) {
    if (sign[k] * double(pivot) > tolerance * gross[k]) return reciprocal(pivot);
    if (gross[k] == kInfinity) return 0.0;
    lost.push_back(k);
    is_sound &= sign[k] * double(pivot) >= -kUnsound * gross[k];
    return replacement * gross[k] > 0 ? sign[k] / (replacement * gross[k]) : 0.0;
  }
};

// Turns the thin columns into L and the inverse of D, and subtracts them from the columns that follow.
template <class Scalar>
inline void eliminate_thin(const Symbolic& s, Pivots& pivots, Scalar* values) {
  const Offset *start = s.thin_start.data(), *target = s.targets.data();
  const int* rows = s.rows.data();
  double* gross = pivots.gross.data();
  Scalar* diagonal = values + start[s.thin];
  for (int k = 0; k < s.thin; ++k) {
    const Scalar inverse = diagonal[k] = pivots.invert(k, diagonal[k]);
    const Offset begin = start[k], end = start[k + 1];
    if (double(inverse) == 0) {
      std::fill(values + begin, values + end, Scalar(0));
      target += std::size_t(end - begin) * (end - begin + 1) / 2;
      continue;
    }
    for (Offset p = begin; p < end; ++p) {
      const Scalar l = values[p] * inverse;
      gross[rows[p]] += std::abs(double(l) * double(values[p]));
      for (Offset r = p; r < end; ++r) values[*target++] -= l * values[r];
      values[p] = l;
    }
  }
}

// Applies the inverses of L and of D.
template <class Scalar>
inline void forward_thin(const Symbolic& s, const Scalar* values, Scalar* x) {
  const Offset* start = s.thin_start.data();
  const int* rows = s.rows.data();
  const Scalar* inverse = values + start[s.thin];
  for (int k = 0; k < s.thin; ++k) {
    const Scalar value = x[k];
    for (Offset p = start[k]; p < start[k + 1]; ++p) x[rows[p]] -= values[p] * value;
    x[k] = value * inverse[k];
  }
}

// Applies the inverse of L'.
template <class Scalar>
inline void backward_thin(const Symbolic& s, const Scalar* values, Scalar* x) {
  const Offset* start = s.thin_start.data();
  const int* rows = s.rows.data();
  for (int k = s.thin - 1; k >= 0; --k) {
    Scalar value = x[k];
    for (Offset p = start[k + 1]; p-- > start[k];) value -= values[p] * x[rows[p]];
    x[k] = value;
  }
}

}  // namespace ssnproj
