// Robust estimates of a problem's scale: quantiles of its data, which outliers and huge bounds cannot raise.
#pragma once

#include <array>
#include <cstring>

#include "problem/problem.hpp"

namespace ssnproj {

// Entries below this are taken for rounded zeros. It is capped, since a small entry beside a huge one may be real.
inline double noise_beside(double largest) { return 1e-6 * std::min(largest, 1.0); }

// The biased IEEE exponent: 1023 for numbers from 1 to 2.
inline int exponent_of(double value) {
  std::uint64_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits >> 52 & 2047;
}

// Quantiles of magnitudes, rounded down to a power of two. Zeros and infinities are left out.
class Magnitudes {
 public:
  void add(double value) {
    const int exponent = exponent_of(value);
    if (exponent == 0 || exponent == kInfinite) return;
    if (total_++ == 0) counts_[least_ = most_ = exponent] = 0;
    while (least_ > exponent) counts_[--least_] = 0;
    while (most_ < exponent) counts_[++most_] = 0;
    ++counts_[exponent];
  }

  // Infinity if there are none. Noise does not count.
  double quantile(double share) const;

 private:
  static constexpr int kInfinite = 2047;
  std::array<std::uint32_t, kInfinite> counts_;  // Valid from `least_` to `most_`.
  std::int64_t total_ = 0;
  int least_ = 0, most_ = 0;
};

constexpr double kDecile = 0.1;

// The magnitude, or infinity for zero.
inline double nonzero(double value) { return value == 0 ? kInfinity : std::abs(value); }

// A limit that x = 0 satisfies may stand for infinity. It is ignored if it is above kFar max(1, size), where size is
// the largest that the limits or the minimisers -q_j / P_jj require of x.
constexpr double kFar = 1e3;

// Calls add(node, distance) for the nearest limit of each variable and row that is neither noise nor far, in the units
// of x, and for each q_j / P_jj.
template <class Add>
void for_each_size(const Vectors& p, const double* row_norm, Add add) {
  const auto minimiser = [&](int j) { return p.diagonal[j] > 0 ? -p.q[j] / p.diagonal[j] : 0; };
  double needed = 1, largest = 0;
  const auto nearest = [](double low, double high) { return std::min(nonzero(low), nonzero(high)); };
  const auto survey = [&](double required, double distance) {
    needed = std::max(needed, required);
    largest = std::max({largest, required, distance < kInfinity ? distance : 0});
  };
  for (int j = 0; j < p.n; ++j)
    survey(std::abs(clip(minimiser(j), p.lower[j], p.upper[j])), nearest(p.lower[j], p.upper[j]));
  for (int i = 0; i < p.m; ++i)
    if (const double inverse = 1 / row_norm[i]; row_norm[i] > 0)
      survey(std::abs(clip(0, p.low[i], p.high[i])) * inverse, nearest(p.low[i], p.high[i]) * inverse);
  const double far = kFar * needed, noise = noise_beside(std::min(largest, far));
  const auto add_limits = [&](int node, double low, double high, double norm) {
    if (const double distance = nearest(low, high) / norm; noise < distance && distance <= far) add(node, distance);
  };
  for (int j = 0; j < p.n; ++j) {
    add_limits(j, p.lower[j], p.upper[j], 1);
    if (std::abs(minimiser(j)) > noise) add(j, minimiser(j));
  }
  for (int i = 0; i < p.m; ++i) add_limits(p.n + i, p.low[i], p.high[i], row_norm[i]);
}

struct DataSizes {
  double typical, median;  // The first is the lowest decile of those distances. Both are infinite if there are none.
};
DataSizes data_sizes(const Vectors& p, const double* row_norm);

// By how much a limit may be off if its row has no terms, as in 0 <= -1e-17: the rounding error of a typical limit.
double limit_noise(const Vectors& p, const double* row_norm);

}  // namespace ssnproj
