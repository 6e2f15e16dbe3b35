#include "problem/dense.hpp"

#include <tuple>

#include "base/panels.hpp"
#include "problem/sizes.hpp"

namespace ssnproj {
namespace {

constexpr double kAsymmetry = 1e-14;  // The rounding error of a product such as J'WJ.
constexpr double kSingular = 1e-9;    // A smaller pivot, relative to its diagonal entry, calls for a proximal term.
// That term, as a part of the curvature. It is the same for all variables whose curvatures are within kAlike of the
// largest, so that among equal minimisers a shortest is chosen, as a small damping intends.
constexpr double kProximal = 1e-9, kAlike = 1e3;
constexpr double kFlatProximal = 1e-8;

constexpr double kBeyond = 1e5;

}  // namespace

double linear_weight(const Vectors& p, const double* row_norm) {
  Magnitudes costs;
  for (int j = 0; j < p.n; ++j) costs.add(p.q[j]);
  const double cost = costs.quantile(0.5), size = typical_size(p, row_norm);
  return (cost < kInfinity ? cost : 1) / (size < kInfinity ? size : 1) / kBeyond;
}

bool DenseData::read(int size, const double* p, const double* p_diagonal, const std::vector<const double*>& all_rows,
                     double linear_weight) {
  n = size;
  m = length(all_rows);
  p_ = nullptr;
  diagonal.resize(n);
  inverse_root_.resize(n);
  row_norm.resize(m);
  steepness.resize(m + n);
  rows.resize(m);
  if (!p) diagonal = View(p_diagonal, n);
  if ((p && !read_hessian(p)) || !std::isfinite(diagonal.sum()) || !read_rows(all_rows)) return false;
  if (diagonal.minCoeff() < 0 || diagonal.maxCoeff() + linear_weight == 0) return false;

  if (p_) l_.resize(std::size_t(n) * n);
  is_proximal = !factor(diagonal, kSingular);
  auto inverse = steepness.tail(n);
  inverse = diagonal;
  if (is_proximal) inverse += proximal_units(linear_weight);
  if (is_proximal && !factor(inverse, 0)) return false;
  inverse = inverse.cwiseInverse();
  for (int i = 0; i < m; ++i) {
    const double sum = View(rows[i].first, rows[i].size).cwiseAbs2().dot(inverse.segment(rows[i].begin, rows[i].size));
    steepness[i] = sum > 0 ? 1 / std::sqrt(sum) : 0;
  }
  inverse = inverse.cwiseSqrt().cwiseInverse();
  return std::isfinite(steepness.sum());
}

bool DenseData::read_hessian(const double* p) {
  for (int j = 0; j < n; ++j) diagonal[j] = p[std::size_t(j) * n + j];
  double coupling = 0;
  bool is_symmetric = true;
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < j; ++i) {
      const double entry = p[std::size_t(j) * n + i], skew = entry - p[std::size_t(i) * n + j];
      coupling += std::abs(entry);
      is_symmetric &= skew * skew <= kAsymmetry * kAsymmetry * diagonal[i] * diagonal[j];
    }
  }
  if (coupling > 0) p_ = p;
  return is_symmetric && coupling < kInfinity;
}

SSNPROJ_VECTORISED bool DenseData::read_rows(const std::vector<const double*>& all_rows) {
  for (int i = 0; i < m; ++i) {
    const double* row = all_rows[i];
    int begin = 0, end = n;
    while (begin < end && row[end - 1] == 0) --end;
    while (begin < end && row[begin] == 0) ++begin;
    rows[i] = {row + begin, begin, end - begin};
    row_norm[i] = short_dot(end - begin, row + begin, row + begin);
    if (row_norm[i] == 0 && begin < end) return false;  // The squares underflow.
  }
  row_norm = row_norm.cwiseSqrt();
  return std::isfinite(row_norm.sum());
}

// A variable without curvature takes its unit from the rows that it shares with curved ones.
Vector DenseData::proximal_units(double linear_weight) const {
  const double largest = diagonal.maxCoeff();
  if (largest == 0) return Vector::Constant(n, linear_weight);
  const Vector inverse = inverse_or_zero(diagonal);
  Vector borrowed = Vector::Zero(n);
  for (int i = 0; i < m && diagonal.minCoeff() == 0; ++i) {
    const auto squares = View(rows[i].first, rows[i].size).cwiseAbs2();
    if (const double unit = squares.dot(inverse.segment(rows[i].begin, rows[i].size)); unit > 0)
      borrowed.segment(rows[i].begin, rows[i].size) += squares / unit;
  }
  borrowed = (borrowed.array() > 0).select(borrowed, largest);
  const Vector own = (p_ ? kProximal : 0.0) * (kAlike * diagonal).cwiseMin(largest);
  return (diagonal.array() > 0).select(own, kFlatProximal * borrowed);
}

// Left-looking, by columns. Row j of L D waits in the unused top of column j.
SSNPROJ_VECTORISED bool DenseData::factor(const Vector& raised, double least_pivot) {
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

SSNPROJ_VECTORISED void DenseData::forward(double* v, int begin) const {
  for (int first = begin; p_ && first < n; first += 4) {
    const int end = std::min(first + 4, n);
    const double* panel = &l_[std::size_t(first) * n];
    for (int c = first; c < end; ++c)
      for (int r = c + 1; r < end; ++r) v[r] -= panel[r + (c - first) * n] * v[c];
    subtract_columns(n - end, end - first, panel + end, n, v + first, v + end);
  }
  for (int j = begin; j < n; ++j) v[j] *= inverse_root_[j];
}

SSNPROJ_VECTORISED void DenseData::backward(double* v) const {
  for (int j = 0; j < n; ++j) v[j] *= inverse_root_[j];
  for (int first = (n - 1) / 4 * 4; p_ && first >= 0; first -= 4) {
    const int end = std::min(first + 4, n);
    const double* panel = &l_[std::size_t(first) * n];
    subtract_dots(n - end, end - first, panel + end, n, v + end, v + first);
    for (int c = end - 1; c >= first; --c)
      for (int r = c + 1; r < end; ++r) v[c] -= panel[r + (c - first) * n] * v[r];
  }
}

SSNPROJ_VECTORISED void DenseData::add_curvature(const double* x, double* out) const {
  for (int j = 0; j < n; ++j) out[j] += p_ ? short_dot(n, p_ + std::size_t(j) * n, x) : diagonal[j] * x[j];
}

SSNPROJ_VECTORISED void DenseData::multiply_hessian(const double* x, double* px, double* terms) const {
  for (int j = 0; j < n; ++j) std::tie(px[j], terms[j]) = dot_with_terms(n, p_ + std::size_t(j) * n, x);
}

void DenseData::curvature(const double* x, Vector& px, Vector& terms) const {
  if (!p_) return;
  px.resize(n);
  terms.resize(n);
  multiply_hessian(x, px.data(), terms.data());
}

void DenseData::multiply(const double* x, const double* y, double* pull, double* ax, double* activity) const {
  Eigen::Map<Vector>(pull, n) = combine_rows(y, false);
  add_rows(x, ax, activity);
}

// Four rows at a time, over all that any of them spans. They share their loads of x, and their sums overlap.
SSNPROJ_VECTORISED void DenseData::multiply(const double* x, double* ax) const {
  int i = 0;
  for (; i + 4 <= m; i += 4) {
    int begin = n, end = 0;
    for (int k = i; k < i + 4; ++k) {
      begin = std::min(begin, rows[k].begin);
      end = std::max(end, rows[k].begin + rows[k].size);
    }
    if (end - begin > rows[i].size + rows[i + 3].size) {
      for (int k = i; k < i + 4; ++k) ax[k] = short_dot(rows[k].size, rows[k].first, x + rows[k].begin);
      continue;
    }
    const auto whole = [&](int k) { return rows[k].first - rows[k].begin; };
    const double *first = whole(i), *second = whole(i + 1), *third = whole(i + 2), *fourth = whole(i + 3);
    double a = 0, b = 0, c = 0, d = 0;
#pragma omp simd reduction(+ : a, b, c, d)
    for (int j = begin; j < end; ++j) {
      a += first[j] * x[j];
      b += second[j] * x[j];
      c += third[j] * x[j];
      d += fourth[j] * x[j];
    }
    ax[i] = a;
    ax[i + 1] = b;
    ax[i + 2] = c;
    ax[i + 3] = d;
  }
  for (; i < m; ++i) ax[i] = short_dot(rows[i].size, rows[i].first, x + rows[i].begin);
}

SSNPROJ_VECTORISED void DenseData::add_rows(const double* x, double* ax, double* activity) const {
  for (int i = 0; i < m; ++i) {
    const auto [sum, terms] = dot_with_terms(rows[i].size, rows[i].first, x + rows[i].begin);
    ax[i] += sum;
    activity[i] += terms;
  }
}

Vector DenseData::combine_rows(const double* y, bool absolute) const {
  Vector out = Vector::Zero(n);
  for (int i = 0; i < m; ++i) {
    if (y[i] == 0) continue;
    const auto terms = y[i] * View(rows[i].first, rows[i].size);
    if (absolute) {
      out.segment(rows[i].begin, rows[i].size) += terms.cwiseAbs();
    } else {
      out.segment(rows[i].begin, rows[i].size) += terms;
    }
  }
  return out;
}

}  // namespace ssnproj
