// Pivot handling, and the simplicial part of LDL' (the thin columns of symbolic.hpp), in double or double-double.
#pragma once

#include <cstring>
#include <tuple>
#include <type_traits>

#include "linalg/double_double.hpp"
#include "linalg/symbolic.hpp"

namespace ssnproj {

// A symmetric 2x2 matrix.
struct Block {
  double first, off_diagonal, second;

  std::pair<double, double> times(double u, double v) const {
    return {first * u + off_diagonal * v, off_diagonal * u + second * v};
  }
  std::tuple<double, double, double> entries() const { return {first, off_diagonal, second}; }
  // The inverse, in which a zero row and column stay zero.
  Block inverted() const {
    if (off_diagonal == 0) return {first == 0 ? 0 : 1 / first, 0, second == 0 ? 0 : 1 / second};
    const double inverse = 1 / (first * second - off_diagonal * off_diagonal);
    return {second * inverse, -off_diagonal * inverse, first * inverse};
  }
};

// Static pivoting with dynamic regularisation. Each pivot's sign is known in advance. `gross` is the sum of the
// magnitudes of the terms that formed it, and so the scale of its rounding error.
struct Pivots {
  static constexpr double kSignTolerance = 1e-7;  // A wrong sign beyond this fraction of `gross` is not rounding error.

  std::vector<double> sign, gross;
  double tolerance = 0;    // A pivot below tolerance * gross is numerically zero.
  double replacement = 0;  // It is replaced by replacement * gross. If that is zero, its row and column are dropped.
  enum State : char { kAccepted, kZero, kWrongSign };  // Accepted, numerically zero, or clearly of the wrong sign.
  std::vector<State> state;

  void resize(int size) {
    sign.assign(size, 1);
    gross.resize(size);
    state.resize(size);
  }
  void forget() { std::fill(state.begin(), state.end(), kAccepted); }
  bool is_sound() const { return state.empty() || !std::memchr(state.data(), kWrongSign, state.size()); }
  std::vector<int> not_kept() const {
    std::vector<int> columns;
    for (int k = 0; k < length(state); ++k)
      if (state[k] != kAccepted) columns.push_back(k);
    return columns;
  }

  // Returns the inverse of the pivot. An infinite diagonal entry drops its row and column without counting as zero.
  template <class Scalar>
  Scalar invert(int k, const Scalar& pivot) {
    if (sign[k] * double(pivot) > tolerance * gross[k]) return reciprocal(pivot);
    if (gross[k] == kInfinity) return 0.0;
    state[k] = sign[k] * double(pivot) >= -kSignTolerance * gross[k] ? kZero : kWrongSign;
    return replacement * gross[k] > 0 ? sign[k] / (replacement * gross[k]) : 0.0;
  }

  // The inverse of the 2x2 pivot on columns k and k + 1. Its diagonal entries have opposite signs, so the determinant
  // does not cancel. With a large off-diagonal entry it is safe however small they are.
  Block invert(int k, const Block& pivot) {
    const auto [first, off_diagonal, second] = pivot;
    if (!(off_diagonal * off_diagonal > kSignTolerance * gross[k] * gross[k + 1])) {
      const double a = invert(k, first), c = invert(k + 1, second),
                   scale = 1 / (1 - a * c * off_diagonal * off_diagonal);
      return {a * scale, -a * c * off_diagonal * scale, c * scale};
    }
    return pivot.inverted();
  }
};

// As eliminate_thin, for the 2x2 pivot on columns k and k + 1. Entry (k + 1, k) receives the inverse's off-diagonal.
inline const Offset* eliminate_pair(const Symbolic& s, int k, Pivots& pivots, double* values, const Offset* target) {
  const Offset begin = s.thin_start[k + 1], size = s.thin_start[k + 2] - begin;
  double *diagonal = values + s.thin_start[s.thin] + k, *right = values + begin, *left = right - size;
  const Block inverse = pivots.invert(k, Block{diagonal[0], left[-1], diagonal[1]});
  diagonal[0] = inverse.first;
  left[-1] = inverse.off_diagonal;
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

// Overwrites the thin columns with L and the inverse of D, and updates the later columns.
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
