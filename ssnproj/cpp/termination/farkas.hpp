// Certificates that no x in the box meets the hard rows.
#pragma once

#include <optional>

#include "problem/sizes.hpp"

namespace ssnproj {

// A vector y with y'r - max{y'A x : x in the box} = gap > 0, where r holds the limits that the signs of y call for.
struct Farkas {
  Vector y;
  double gap;
  Vector magnitude;  // The size of each row's data, where the maximum is attained.

  // The least relative change of the limits and the bounds that would close the gap.
  double violation() const { return gap / y.cwiseAbs().dot(magnitude); }
};

// The certificate, if y is one. Its entries of the wrong sign are dropped, and entries of A'y that cancel to
// `cancelled` of their terms count as zero. No magnitude is below `least_magnitude`.
template <class Products>
std::optional<Farkas> verify(const Vectors& p, const Products& products, Vector y, double cancelled,
                             double least_magnitude) {
  Vector magnitude = Vector::Zero(p.m), unused = magnitude, corner(p.n);
  double gap = 0;
  for (int i = 0; i < p.m; ++i) {
    const double limit = y[i] > 0 ? p.low[i] : p.high[i], price = y[i] > 0 ? p.penalty_below(i) : p.penalty_above(i);
    if (!std::isfinite(limit) || price < kInfinity || p.compliance(i) > 0) y[i] = 0;
    if (y[i] != 0) {
      gap += y[i] * limit;
      magnitude[i] = std::abs(limit) + least_magnitude;
    }
  }
  const auto pull = products.pull(y.data());
  const auto terms = products.pull_terms(y.data());
  for (int j = 0; j < p.n; ++j) {
    const double z = pull(j);
    corner[j] = z == 0 || std::abs(z) <= cancelled * terms(j) ? 0 : z > 0 ? p.upper[j] : p.lower[j];
    if (!std::isfinite(corner[j])) return std::nullopt;
    gap -= z * corner[j];
  }
  if (!(gap > 0 && gap < kInfinity)) return std::nullopt;
  products.add_rows(corner.data(), unused.data(), magnitude.data());
  return Farkas{std::move(y), gap, std::move(magnitude)};
}

}  // namespace ssnproj
