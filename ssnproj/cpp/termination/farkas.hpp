// Farkas certificates: proofs that no x within the bounds meets the hard rows.
#pragma once

#include <optional>

#include "base/tolerances.hpp"
#include "problem/sizes.hpp"

namespace ssnproj {

// A vector y with y'r - max{y'A x : lower <= x <= upper} = gap > 0, where r holds the low limit of each row with a
// positive y and the high limit of each with a negative one. Its largest entry is 1.
struct Farkas {
  Vector y;
  double gap;
  Vector magnitude;  // |r| + |A| |x| for each row, at the x that attains the maximum.
  // Whether the gap is more than single precision explains. Limits that are themselves rounding error, as in
  // 1e-17 <= x <= 0, explain their gap too.
  bool is_beyond_rounding;

  // The least relative change of the limits and the bounds that would close the gap.
  double violation() const { return gap / y.cwiseAbs().dot(magnitude); }
};

// Each row's share in a certificate: |y_i| times the norm of the row with its limit, so that its units cancel.
inline Vector certificate_weights(const Vectors& p, const double* row_norm, const double* y) {
  return Vector::NullaryExpr(p.m, [&](int i) {
    const double limit = y[i] > 0 ? p.low[i] : p.high[i];
    return y[i] == 0 ? 0 : std::abs(y[i]) * std::hypot(row_norm[i], std::isfinite(limit) ? limit : 0);
  });
}

// A square is the cone (u + v, u - v, r), which says 4 u v >= |r|^2. In A'y, the lesser of u and v has the difference
// of the first two multipliers. That is small beside them if the other is large, but it is one term, and no
// cancellation. Returns whether entry j of A'y cancels when counted so. `differences` has that of each cone, in the
// place of its head.
inline bool cancels_in_squares(const Matrix& a, int j, const Vector& y, const Vector& differences) {
  double sum = 0, terms = 0;
  for (int k = a.start[j], end = a.start[j + 1]; k < end; ++k) {
    const int i = a.index[k];
    const bool is_pair = differences[i] >= 0 && k + 1 < end && a.index[k + 1] == i + 1 &&
                         a.value[k] == std::copysign(1.0, y[i + 1]) * a.value[k + 1];
    const double term = a.value[k] * (is_pair ? -differences[i] : y[i]);
    sum += term;
    terms += std::abs(term);
    k += is_pair;
  }
  return std::abs(sum) <= kCancelled * terms + std::min(kRounding * a.column_terms(j, y.data()), terms / 2);
}

// For each cone, |y0| - |y1|, raised to what the rest of its tail needs. Other rows have -1.
inline Vector square_differences(const Vectors& p, const Vector& y) {
  Vector differences = Vector::Constant(p.cones ? p.m : 0, -1);
  for (int c = 0; c < p.cones; ++c) {
    const int i = p.cone_start[c];
    const double first = -y[i], second = std::abs(y[i + 1]), rest = y.segment(i + 2, p.cone_size(c) - 2).squaredNorm();
    const double least = rest > 0 ? rest / (first + second) : 0;
    const double noise = (rest > 0 ? kRounding : kCancelled) * first;
    differences[i] = first - second > least + noise ? first - second : least;
  }
  return differences;
}

// The certificate, if y is one. Entries of y whose limit is infinite or soft are dropped first, and the
// head of each cone's -y is raised to the length of its tail. If the head is zero, the tail is dropped. Only a problem
// with cones needs its matrix `a`.
template <class Products>
std::optional<Farkas> verify_certificate(const Vectors& p, const Products& products, Vector y,
                                         const Matrix* a = nullptr) {
  Vector magnitude = Vector::Zero(p.m), unused = magnitude, corner(p.n);
  for (int c = 0; c < p.cones; ++c) {
    double& head = y[p.cone_start[c]];
    auto tail = y.segment(p.cone_start[c] + 1, p.cone_size(c) - 1);
    if (head == 0) tail.setZero();
    head = std::min(head, 0 - tail.norm());
  }
  for (int i = 0; i < p.m; ++i) {
    const double limit = y[i] > 0 ? p.low[i] : p.high[i], penalty = y[i] > 0 ? p.penalty_below(i) : p.penalty_above(i);
    if (!std::isfinite(limit) || penalty < kInfinity || p.compliance(i) > 0) y[i] = 0;
    if (y[i] != 0) magnitude[i] = limit;
  }
  y /= y.lpNorm<Eigen::Infinity>();
  double gap = y.dot(magnitude);
  const auto aty = products.transpose_times(y.data());
  const auto terms = products.transpose_terms(y.data());
  const Vector differences = square_differences(p, y);
  for (int j = 0; j < p.n; ++j) {
    const double z = aty(j);
    const bool is_zero = z == 0 || std::abs(z) <= kCancelled * terms(j);
    if (is_zero && p.cones && !cancels_in_squares(*a, j, y, differences)) return std::nullopt;
    corner[j] = is_zero ? 0 : z > 0 ? p.upper[j] : p.lower[j];
    if (!std::isfinite(corner[j])) return std::nullopt;
    gap -= z * corner[j];
  }
  if (!(gap > 0 && gap < kInfinity)) return std::nullopt;
  // A loose bound must not make the rows look large, and so the gap small.
  const double median = data_sizes(p, products.row_norms()).median, far = kFar * median;
  for (int j = 0; j < p.n; ++j)
    if (std::abs(corner[j]) > far) corner[j] = clip(std::copysign(far, corner[j]), p.lower[j], p.upper[j]);
  // A cone counts as one plane. The ones in a square's (1 + t, 1 - t) are exact, and cancel.
  for (int c = 0; c < p.cones; ++c) {
    auto limits = magnitude.segment(p.cone_start[c], p.cone_size(c));
    const auto parts = limits.cwiseProduct(y.segment(p.cone_start[c], p.cone_size(c)));
    if (const double terms = parts.template lpNorm<1>(); terms > 0)
      limits *= std::abs(parts.sum()) / terms + kRounding / kSinglePrecision;
  }
  magnitude = magnitude.cwiseAbs();
  products.add_product(corner.data(), unused.data(), magnitude.data());
  // Rounding a cone's rows can also close it to its tip. A square's first two rows are exact.
  for (int c = 0; c < p.cones && median < kInfinity; ++c)
    for (int i = p.cone_start[c] + 2; i < p.cone_start[c + 1]; ++i) magnitude[i] += products.row_norms()[i] * median;
  const double rounding =
      kSinglePrecision * y.cwiseAbs().dot(magnitude) + limit_noise(p, products.row_norms()) * y.lpNorm<1>();
  return Farkas{std::move(y), gap, std::move(magnitude), gap > rounding};
}

}  // namespace ssnproj
