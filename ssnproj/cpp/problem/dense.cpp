#include "problem/dense.hpp"

#include <tuple>

#include "base/panels.hpp"
#include "base/tolerances.hpp"

namespace ssnproj {

bool DenseMatrices::read(int size, const double* p, const double* p_diagonal, const Block* blocks, int count) {
  n = size;
  m = 0;
  for (int k = 0; k < count; ++k) m += blocks[k].height;
  hessian = nullptr;
  diagonal.resize(n);
  row_norm.resize(m);
  rows.resize(m);
  if (!p) diagonal = View(p_diagonal, n);
  return (!p || read_hessian(p)) && std::isfinite(diagonal.sum()) && diagonal.minCoeff() >= 0 &&
         read_rows(blocks, count);
}

SSNPROJ_VECTORISED bool DenseMatrices::read_hessian(const double* p) {
  double* d = diagonal.data();
  for (int j = 0; j < n; ++j) d[j] = p[std::size_t(j) * n + j];
  double coupling = 0, asymmetric = 0;
  for (int j = 0; j < n; ++j) {
    const double *row = p + std::size_t(j) * n, allowed = kRounding * kRounding * d[j];
#pragma omp simd reduction(+ : coupling, asymmetric)
    for (int i = 0; i < j; ++i) {
      const double skew = row[i] - p[std::size_t(i) * n + j];
      coupling += std::abs(row[i]);
      asymmetric += skew * skew <= allowed * d[i] ? 0.0 : 1.0;
    }
  }
  if (coupling > 0) hessian = p;
  return asymmetric == 0 && coupling < kInfinity;
}

SSNPROJ_VECTORISED bool DenseMatrices::read_rows(const Block* blocks, int count) {
  entries = 0;
  for (int k = 0, i = 0; k < count; ++k) {
    const double* row = blocks[k].data;
    for (const int last = i + blocks[k].height; i < last; ++i, row += n) {
      int begin = 0, end = n;
      while (begin < end && row[end - 1] == 0) --end;
      while (begin < end && row[begin] == 0) ++begin;
      rows[i] = {row + begin, begin, end - begin};
      entries += end - begin;
      row_norm[i] = short_dot(end - begin, row + begin, row + begin);
      if (row_norm[i] == 0 && begin < end) return false;  // The squares underflow.
    }
  }
  row_norm = row_norm.cwiseSqrt();
  return std::isfinite(row_norm.sum());
}

std::pair<MatrixPtr, MatrixPtr> DenseMatrices::compressed() const {
  Eigen::MatrixXd a = Eigen::MatrixXd::Zero(m, n);
  for (int i = 0; i < m; ++i) a.row(i).segment(rows[i].begin, rows[i].size) = rows[i].values();
  return {hessian ? Matrix::from_dense(Eigen::Map<const Eigen::MatrixXd>(hessian, n, n)) : nullptr,
          Matrix::from_dense(a)};
}

SSNPROJ_VECTORISED void DenseMatrices::add_curvature(const double* x, double* out) const {
  for (int j = 0; j < n; ++j) out[j] += hessian ? short_dot(n, hessian + std::size_t(j) * n, x) : diagonal[j] * x[j];
}

SSNPROJ_VECTORISED bool DenseMatrices::hessian_times(const double* x, double* px, double* terms) const {
  for (int j = 0; j < n && hessian; ++j) std::tie(px[j], terms[j]) = dot_with_terms(n, hessian + std::size_t(j) * n, x);
  return hessian;
}

void DenseMatrices::multiply_both(const double* x, const double* y, double* aty, double* ax, double* terms) const {
  std::fill_n(aty, n, 0.0);
  add_transposed(1, y, aty);
  add_product(x, ax, terms);
}

// Four rows at a time, over all that any of them spans, unless that is much more than they have.
SSNPROJ_VECTORISED void DenseMatrices::multiply(const double* x, double* ax) const {
  const auto one = [&](int k) { ax[k] = short_dot(rows[k].size, rows[k].first, x + rows[k].begin); };
  int i = 0;
  for (; i + kQuad <= m; i += kQuad) {
    const Row* row = &rows[i];
    int begin = 0, end = n;
    if (entries < std::int64_t{m} * n) {
      std::swap(begin, end);
      for (int k = 0; k < kQuad; ++k) {
        begin = std::min(begin, row[k].begin);
        end = std::max(end, row[k].begin + row[k].size);
      }
    }
    if (end - begin > row[0].size + row[kQuad - 1].size) {
      for (int k = i; k < i + kQuad; ++k) one(k);
      continue;
    }
    const auto from = [&](int k) { return row[k].first - row[k].begin + begin; };
    double negated[kQuad] = {};
    subtract_four_dots(end - begin, from(0), from(1), from(2), from(3), x + begin, negated);
    SSNPROJ_QUAD(ax + i) = -SSNPROJ_QUAD(negated);
  }
  for (; i < m; ++i) one(i);
}

SSNPROJ_VECTORISED void DenseMatrices::add_product(const double* x, double* ax, double* terms) const {
  for (int i = 0; i < m; ++i) {
    const auto [sum, size] = dot_with_terms(rows[i].size, rows[i].first, x + rows[i].begin);
    ax[i] += sum;
    terms[i] += size;
  }
}

SSNPROJ_VECTORISED void DenseMatrices::add_transposed(double factor, const double* y, double* out) const {
  for (int i = 0; i < m; ++i)
    if (y[i] != 0) short_axpy(rows[i].size, factor * y[i], rows[i].first, out + rows[i].begin);
}

Vector DenseMatrices::absolute_transpose_times(const double* y) const {
  Vector out = Vector::Zero(n);
  for (int i = 0; i < m; ++i)
    if (y[i] != 0) out.segment(rows[i].begin, rows[i].size) += (y[i] * rows[i].values()).cwiseAbs();
  return out;
}

}  // namespace ssnproj
