#include "problem/factor.hpp"

#include "base/panels.hpp"
#include "problem/sizes.hpp"

namespace ssnproj {
namespace {

// A pivot below this part of its diagonal entry makes P singular. It is also the relative weight of the proximal term.
constexpr double kProximal = 1e-9;
// Variables whose curvatures are within this factor of the largest get equal weights. Then the shortest of equally good
// solutions is chosen, as a user who adds a small damping intends.
constexpr double kAlike = 1e3;
constexpr double kLinearProximal = 1e-8;  // The weight of a variable without curvature, relative to its neighbours'.
constexpr double kBeyond = 1e5;           // How far beyond its limits the first point of a linear program lies.

}  // namespace

double linear_weight(const Vectors& p, const double* row_norm) {
  Magnitudes costs;
  for (int j = 0; j < p.n; ++j) costs.add(p.q[j]);
  const double cost = costs.quantile(0.5), size = data_sizes(p, row_norm).typical;
  return (cost < kInfinity ? cost : 1) / (size < kInfinity ? size : 1) / kBeyond;
}

bool HessianFactor::compute(const DenseMatrices& a, double linear_weight) {
  n_ = a.n;
  p_ = a.hessian;
  if (a.diagonal.maxCoeff() + linear_weight == 0) return false;
  inverse_root_.resize(n_);
  if (p_) l_.resize(std::size_t(n_) * n_);
  pricing_weight.resize(a.m + n_);

  auto curvature = pricing_weight.tail(n_);
  curvature = a.diagonal;
  is_proximal = !factor(curvature.data(), kProximal);
  if (is_proximal) curvature += proximal_weights(a, linear_weight);
  if (is_proximal && !factor(curvature.data(), 0)) return false;
  weigh_constraints(a);
  return std::isfinite(pricing_weight.sum());
}

// The weights of the bounds hold the diagonal of L L' on entry.
SSNPROJ_VECTORISED void HessianFactor::weigh_constraints(const DenseMatrices& a) {
  double* inverse = pricing_weight.data() + a.m;
  for (int j = 0; j < n_; ++j) inverse[j] = 1 / inverse[j];
  for (int i = 0; i < a.m; ++i) {
    const double *row = a.rows[i].first, *own = inverse + a.rows[i].begin;
    const int size = a.rows[i].size;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int j = 0; j < size; ++j) sum += row[j] * row[j] * own[j];
    pricing_weight[i] = sum;
  }
  pricing_weight = (pricing_weight.array() > 0).select(pricing_weight.array().rsqrt(), 0.0);
}

// A variable without curvature takes its unit from the rows that it shares with curved ones.
Vector HessianFactor::proximal_weights(const DenseMatrices& a, double linear_weight) const {
  const double largest = a.diagonal.maxCoeff();
  if (largest == 0) return Vector::Constant(n_, linear_weight);
  const Vector inverse = inverse_or_zero(a.diagonal);
  Vector borrowed = Vector::Zero(n_);
  for (int i = 0; i < a.m && a.diagonal.minCoeff() == 0; ++i) {
    const DenseMatrices::Row& row = a.rows[i];
    if (const double unit = row.values().cwiseAbs2().dot(inverse.segment(row.begin, row.size)); unit > 0)
      borrowed.segment(row.begin, row.size) += row.values().cwiseAbs2() / unit;
  }
  borrowed = (borrowed.array() > 0).select(borrowed, largest);
  const auto own = (p_ ? kProximal : 0.0) * (kAlike * a.diagonal).cwiseMin(largest);
  return (a.diagonal.array() > 0).select(own, kLinearProximal * borrowed);
}

// Left-looking, by columns. Row j of L D waits in the unused top of column j.
SSNPROJ_VECTORISED bool HessianFactor::factor(const double* raised, double least_pivot) {
  const int n = n_;
  for (int j = 0; j < n; ++j) {
    double pivot = raised[j];
    if (p_) {
      double* column = &l_[std::size_t(j) * n];
      std::copy(p_ + std::size_t(j) * n + j, p_ + std::size_t(j + 1) * n, column + j);
      column[j] = pivot;
      subtract_columns(n - j, j, l_.data() + j, n, column, column + j);
      pivot = column[j];
      const double inverse = 1 / pivot;
      for (int i = j + 1; i < n; ++i) {
        l_[std::size_t(i) * n + j] = column[i];
        column[i] *= inverse;
      }
    }
    if (!(pivot > least_pivot * raised[j])) return false;
    inverse_root_[j] = 1 / std::sqrt(pivot);
  }
  return true;
}

// Both solves take four columns at a time, whose triangle stays in registers.
SSNPROJ_VECTORISED void HessianFactor::forward(double* v, int begin) const {
  const int n = n_;
  const double* scale = inverse_root_.data();
  int j = p_ ? begin / kQuad * kQuad : begin;
  for (; p_ && j + kQuad <= n; j += kQuad) {
    const double *a = &l_[std::size_t(j) * n + j], *b = a + n, *c = b + n;
    double* u = v + j;
    const double first = u[0], second = u[1] - a[1] * first, third = u[2] - a[2] * first - b[2] * second;
    const double solved[] = {first, second, third, u[3] - a[3] * first - b[3] * second - c[3] * third};
    subtract_columns(n - j - kQuad, kQuad, a + kQuad, n, solved, u + kQuad);
    SSNPROJ_QUAD(u) = Quad{first, second, third, solved[3]} * SSNPROJ_QUAD(scale + j);
  }
  for (; j < n; ++j) {
    for (int i = j + 1; p_ && i < n; ++i) v[i] -= l_[std::size_t(j) * n + i] * v[j];
    v[j] *= scale[j];
  }
}

SSNPROJ_VECTORISED void HessianFactor::backward(double* v) const {
  const int n = n_, whole = p_ ? n / kQuad * kQuad : 0;
  const double* scale = inverse_root_.data();
  for (int j = n - 1; j >= whole; --j) {
    v[j] *= scale[j];
    for (int i = j + 1; p_ && i < n; ++i) v[j] -= l_[std::size_t(j) * n + i] * v[i];
  }
  for (int j = whole - kQuad; j >= 0; j -= kQuad) {
    const double *a = &l_[std::size_t(j) * n + j], *b = a + n, *c = b + n, *d = c + n;
    double u[kQuad];
    SSNPROJ_QUAD(u) = SSNPROJ_QUAD(v + j) * SSNPROJ_QUAD(scale + j);
    subtract_four_dots(n - j - kQuad, a + kQuad, b + kQuad, c + kQuad, d + kQuad, v + j + kQuad, u);
    const double third = u[2] - c[3] * u[3], second = u[1] - b[3] * u[3] - b[2] * third;
    SSNPROJ_QUAD(v + j) = Quad{u[0] - a[3] * u[3] - a[2] * third - a[1] * second, second, third, u[3]};
  }
}

}  // namespace ssnproj
