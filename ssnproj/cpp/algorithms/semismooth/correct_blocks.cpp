// The extreme-point correction with a dense null basis V, processed in blocks as in a blocked LU factorisation. One
// matrix product gives Z = A'V for a block, and two more eliminate its freed columns from the later vectors.
#include "algorithms/semismooth/correction.hpp"

namespace ssnproj {
namespace {

constexpr int kBlock = 64, kPanel = 256;

// Z = A' V for `count` vectors.
void multiply(const Matrix& a, const Blas& blas, const double* v, int count, Eigen::MatrixXd& z, Clock& clock) {
  const int m = a.rows(), n = a.cols();
  if (count < 4 || 8.0 * a.entries() < 1.0 * m * n) {
    for (int k = 0; k < count; ++k, clock.tick(a.entries()))
      for (int j = 0; j < n; ++j) z(j, k) = a.column_dot(j, v + std::size_t(m) * k);
    return;
  }
  Eigen::MatrixXd panel(m, std::min(kPanel, n));
  for (int first = 0; first < n; first += kPanel) {
    const int width = std::min(kPanel, n - first);
    panel.setZero();
    for (int k = 0; k < width; ++k) a.add_column(first + k, 1, &panel(0, k));
    blas.gemm('T', 'N', width, count, m, 1, panel.data(), m, v, m, 0, &z(first, 0), n);
    clock.tick(1.0 * m * width * count);
  }
}

void compress(const double* dense, int size, SparseVector& out) {
  out.clear();
  for (int i = 0; i < size; ++i)
    if (dense[i] != 0) out.push(i, dense[i]);
}

}  // namespace

Corrected correct_by_blocks(Dual& dual, const DenseGram& gram, const PivotRule& rule, Clock& clock) {
  Pivoter pivoter(dual, rule);
  const Matrix& a = *dual.matrix;
  const int m = a.rows(), n = a.cols(), nullity = gram.nullity();
  if (nullity == 0) return pivoter.finish();

  const Vector column_norm = column_norms(dual);
  Eigen::MatrixXd basis = gram.null_basis(), product(n, std::min(kBlock, nullity));
  SparseVector v, z;
  for (int first = 0; first < nullity; first += kBlock) {
    const int count = std::min(kBlock, nullity - first), rest = nullity - first - count;
    multiply(a, gram.blas(), &basis(0, first), count, product, clock);

    std::vector<int> freed(count, Pivoter::kNone);
    for (int k = 0; k < count; ++k) {
      for (int t = 0; t < k; ++t) {
        if (freed[t] == Pivoter::kNone || product(freed[t], k) == 0) continue;
        const double factor = -product(freed[t], k) / product(freed[t], t);
        axpy(n, factor, &product(0, t), &product(0, k));
        axpy(m, factor, &basis(0, first + t), &basis(0, first + k));
      }
      compress(&basis(0, first + k), m, v);
      compress(product.col(k).data(), n, z);
      const int position = pivoter.checked_pivot(v, z, column_norm);
      if (pivoter.found_ray()) return pivoter.finish();
      if (position != Pivoter::kNone) freed[k] = z.index[position];
      clock.tick(1.0 * n * (k + 10));
    }
    if (rest == 0) break;

    // Z is triangular on the block's freed columns. Solve with it for the later vectors' elimination factors.
    Eigen::MatrixXd factors = Eigen::MatrixXd::Zero(count, rest);
    for (int k = 0; k < count; ++k) {
      if (freed[k] == Pivoter::kNone) continue;
      for (int r = 0; r < rest; ++r) factors(k, r) = a.column_dot(freed[k], &basis(0, first + count + r));
      for (int t = 0; t < k; ++t) factors.row(k) -= product(freed[k], t) * factors.row(t);
      factors.row(k) /= product(freed[k], k);
    }
    gram.blas().gemm('N', 'N', m, rest, count, -1, &basis(0, first), m, factors.data(), count, 1,
                     &basis(0, first + count), m);
  }
  return pivoter.finish();
}

}  // namespace ssnproj
