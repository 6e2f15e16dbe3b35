#include "linalg/dense_gram.hpp"

#include "base/memory.hpp"

namespace ssnproj {

// Adds A diag(weights) A' to the product, for the weights that have the given sign.
void DenseGram::accumulate(const Vector& weights, double sign, Clock& clock) {
  const Matrix& a = *matrix_;
  const int m = a.rows(), width = std::min(a.cols(), std::max(256, (1 << 15) / m));
  Eigen::MatrixXd panel;
  int filled = 0;
  const auto flush = [&] {
    if (filled > 0) blas_.syrk(m, filled, sign, panel.data(), product_.data());
    clock.tick(1.0 * m * m * std::exchange(filled, 0));
  };
  for (int j = 0; j < a.cols(); ++j) {
    if (!(sign * weights[j] > 0)) continue;
    if (a.count(j) > std::max(m / 6, 16)) {
      panel.resize(m, width);
      panel.col(filled).setZero();
      a.add_column(j, std::sqrt(sign * weights[j]), &panel(0, filled));
      if (++filled == width) flush();
      continue;
    }
    for (int p = a.start[j]; p < a.start[j + 1]; ++p)
      for (int q = p; q < a.start[j + 1]; ++q) product_(a.index[q], a.index[p]) += weights[j] * a.value[p] * a.value[q];
    clock.tick(1.0 * a.count(j) * a.count(j));
  }
  flush();
}

// Updates the previous product if few entries of theta have changed. Downdates leave rounding error that would hide
// zero pivots, so the product is rebuilt once a diagonal entry falls far below its peak.
void DenseGram::assemble(VectorIn theta, Clock& clock) {
  const Vector old = std::exchange(assembled_, Vector());  // Stays empty if the clock interrupts.
  bool updated = old.size() > 0 && 2 * (theta.array() != old.array()).count() < (theta.array() != 0).count();
  if (updated) {
    const Vector change = theta - old;
    accumulate(change, 1, clock);
    peak_ = peak_.cwiseMax(product_.diagonal());
    accumulate(change, -1, clock);
    updated = (product_.diagonal().array() >= peak_.array() / 16).all();
  }
  if (!updated) {
    product_.setZero(matrix_->rows(), matrix_->rows());
    accumulate(theta, 1, clock);
    peak_ = product_.diagonal();
  }
  assembled_ = theta;
}

void DenseGram::compute(VectorIn theta, VectorIn shift, double tolerance, double guard, Clock& clock) {
  const int m = matrix_->rows();
  if (m == 0) return;
  require_memory(2.0 * sizeof(double) * m * m);  // The product and its factor.
  assemble(theta, clock);
  const Vector diagonal = product_.diagonal() + shift;
  scaling_ = (diagonal.array() > 0).select(diagonal.array().rsqrt(), 1.0);
  factor_.noalias() = scaling_.asDiagonal() * product_ * scaling_.asDiagonal();
  factor_.diagonal() = (1 + guard) * (diagonal.array() > 0).cast<double>();
  order_.resize(m);
  std::vector<double> work(2 * m);
  rank_ = blas_.pstrf(m, factor_.data(), order_.data(), tolerance, work.data());
  for (int& i : order_) --i;
}

Vector DenseGram::solve(VectorIn rhs) const {
  require_factors(rhs);
  Vector t(rank_), out = Vector::Zero(rhs.size());
  for (int k = 0; k < rank_; ++k) t[k] = scaling_[order_[k]] * rhs[order_[k]];
  for (int k = 0; k < rank_; ++k) {
    t[k] /= factor_(k, k);
    axpy(rank_ - k - 1, -t[k], &factor_(k, k) + 1, &t[k] + 1);
  }
  for (int k = rank_ - 1; k >= 0; --k) {
    t[k] = (t[k] - dot(rank_ - k - 1, &factor_(k, k) + 1, &t[k] + 1)) / factor_(k, k);
    out[order_[k]] = scaling_[order_[k]] * t[k];
  }
  return out;
}

// With the factor split as [L1; L2] after `rank` rows, the null space is spanned by [-inverse(L1') L2'; I].
Eigen::MatrixXd DenseGram::null_basis() const {
  const int m = matrix_->rows();
  Eigen::MatrixXd ordered(m, nullity()), basis(m, nullity());
  ordered.topRows(rank_) = -factor_.bottomLeftCorner(nullity(), rank_).transpose();
  ordered.bottomRows(nullity()).setIdentity();
  if (rank_ > 0) blas_.trsm(rank_, nullity(), factor_.data(), m, ordered.data(), m);
  for (int k = 0; k < nullity(); ++k)
    for (int i = 0; i < m; ++i) basis(order_[i], k) = scaling_[order_[i]] * ordered(i, k);
  return basis;
}

}  // namespace ssnproj
