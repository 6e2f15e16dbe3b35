// The thin columns of an LDL' factorisation, in either precision.
#pragma once

#include <cstring>
#include <tuple>
#include <type_traits>

#include "linalg/double_double.hpp"
#include "linalg/symbolic.hpp"

namespace ssnproj {

// A symmetric matrix of two by two.
struct Block {
  double first, between, second;

  std::pair<double, double> times(double u, double v) const {
    return {first * u + between * v, between * u + second * v};
  }
  std::tuple<double, double, double> entries() const { return {first, between, second}; }
  // A row and column of zeros stays so.
  Block inverted() const {
    if (between == 0) return {first == 0 ? 0 : 1 / first, 0, second == 0 ? 0 : 1 / second};
    const double inverse = 1 / (first * second - between * between);
    return {second * inverse, -between * inverse, first * inverse};
  }
};

// Decides on each pivot. Its sign is known in advance, and `gross` sums the sizes of the terms that went into it.
struct Pivots {
  static constexpr double kUnsound = 1e-7;  // Rounding cannot give a pivot the wrong sign by this part of its terms.

  std::vector<double> sign, gross;
  double tolerance = 0;    // A pivot below this part of its terms is rounding error.
  double replacement = 0;  // The part of its terms that it then becomes. At zero, its node is left out.
  enum Fate : char { kKept, kLost, kWrong };  // Rounding error explains a pivot that is lost, but none that is wrong.
  std::vector<Fate> fate;

  void resize(int size) {
    sign.assign(size, 1);
    gross.resize(size);
    fate.resize(size);
  }
  void forget() { std::fill(fate.begin(), fate.end(), kKept); }
  bool is_sound() const { return fate.empty() || !std::memchr(fate.data(), kWrong, fate.size()); }
  std::vector<int> not_kept() const {
    std::vector<int> columns;
    for (int k = 0; k < length(fate); ++k)
      if (fate[k] != kKept) columns.push_back(k);
    return columns;
  }

  // Returns the inverse of the pivot. An infinite diagonal entry leaves its node out, and is not counted as lost.
  template <class Scalar>
  Scalar invert(int k, const Scalar& pivot) {
    if (sign[k] * double(pivot) > tolerance * gross[k]) return reciprocal(pivot);
    if (gross[k] == kInfinity) return 0.0;
    fate[k] = sign[k] * double(pivot) >= -kUnsound * gross[k] ? kLost : kWrong;
    return replacement * gross[k] > 0 ? sign[k] / (replacement * gross[k]) : 0.0;
  }

  // The inverse of the pivot of columns k and k + 1. Their signs differ, so its determinant does not cancel, and if
  // the entry between them is large, it matters little how small the other two are.
  Block invert(int k, const Block& pivot) {
    const auto [first, between, second] = pivot;
    if (!(between * between > kUnsound * gross[k] * gross[k + 1])) {
      const double a = invert(k, first), c = invert(k + 1, second), scale = 1 / (1 - a * c * between * between);
      return {a * scale, -a * c * between * scale, c * scale};
    }
    return pivot.inverted();
  }
};

// As below, for columns k and k + 1. The place between them gets that entry of the inverse.
inline const Offset* eliminate_pair(const Symbolic& s, int k, Pivots& pivots, double* values, const Offset* target) {
  const Offset begin = s.thin_start[k + 1], size = s.thin_start[k + 2] - begin;
  double *diagonal = values + s.thin_start[s.thin] + k, *right = values + begin, *left = right - size;
  const Block inverse = pivots.invert(k, Block{diagonal[0], left[-1], diagonal[1]});
  diagonal[0] = inverse.first;
  left[-1] = inverse.between;
  diagonal[1] = inverse.second;
  for (Offset p = 0; p < size; ++p) {
    const auto [a, b] = inverse.times(left[p], right[p]);
    pivots.gross[s.rows[begin + p]] += std::abs(a * left[p]) + std::abs(b * right[p]);
    for (Offset r = p; r < size; ++r) values[*target++] -= a * left[r] + b * right[r];
    left[p] = a;
    right[p] = b;
  }
  return target;
}

// Turns the thin columns into L and the inverse of D, and subtracts them from the columns that follow.
template <class Scalar>
inline void eliminate_thin(const Symbolic& s, Pivots& pivots, Scalar* values) {
  const Offset *start = s.thin_start.data(), *target = s.targets.data();
  const int* rows = s.rows.data();
  double* gross = pivots.gross.data();
  Scalar* diagonal = values + start[s.thin];
  for (int k = 0; k < s.thin; ++k) {
    if constexpr (std::is_same_v<Scalar, double>) {
      if (s.opens_pair[k]) {
        target = eliminate_pair(s, k++, pivots, values, target);
        continue;
      }
    }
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
    if constexpr (std::is_same_v<Scalar, double>) {
      if (s.opens_pair[k]) {
        const double u = x[k], v = x[k + 1];
        const Offset begin = start[k + 1], size = start[k + 2] - begin;
        for (Offset p = begin; p < begin + size; ++p) x[rows[p]] -= values[p - size] * u + values[p] * v;
        std::tie(x[k], x[k + 1]) = Block{inverse[k], values[start[k]], inverse[k + 1]}.times(u, v);
        ++k;
        continue;
      }
    }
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
    if (k > 0 && s.opens_pair[k - 1]) {
      const Offset size = start[k + 1] - start[k];
      Scalar other = x[k - 1];
      for (Offset p = start[k + 1]; p-- > start[k];) {
        value -= values[p] * x[rows[p]];
        other -= values[p - size] * x[rows[p]];
      }
      x[k] = value;
      x[--k] = other;
      continue;
    }
    for (Offset p = start[k + 1]; p-- > start[k];) value -= values[p] * x[rows[p]];
    x[k] = value;
  }
}

}  // namespace ssnproj
