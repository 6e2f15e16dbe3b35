#include "kkt/dense_kkt.hpp"

#include <numeric>

namespace ssnproj {

DenseKkt::DenseKkt(const Program& p, bool on_variables, const Blas& blas)
    : Kkt(p),
      blas_(blas),
      on_variables_(on_variables),
      first_(on_variables ? 0 : n),
      size_(on_variables ? n : m),
      first_other_(on_variables ? n : 0),
      coupling_(on_variables ? p.A->transposed() : p.A),
      square_weight_(Vector::Zero(coupling_->cols())) {
  require(on_variables || !p.P, "only a diagonal P can be eliminated");
  for (int i = 0; i < m && on_variables; ++i) {
    const bool is_square = p.low[i] == p.high[i] && std::min(p.price_below(i), p.price_above(i)) == kInfinity;
    if (is_square && p.compliance(i) > 0) square_weight_[i] = 1 / p.compliance(i);
  }
  if (!square_weight_.any()) base_ = p_;
}

double DenseKkt::flops() const {
  double total = 1.0 * size_ * size_ * size_ / 3;
  for (int j = 0; j < coupling_->cols(); ++j)
    if (square_weight_[j] == 0) total += 1.0 * coupling_->count(j) * coupling_->count(j);
  return total;
}

void DenseKkt::add_squares(Clock& clock) {
  std::vector<int> place(n);
  std::iota(place.begin(), place.end(), 0);
  FullLdl sum(std::move(place), n, blas_);
  if (p_) sum.add(*p_);
  sum.add_product(*coupling_, square_weight_, clock);
  Eigen::MatrixXd dense(n, n);
  for (int c = 0; c < n; ++c) dense.col(c).tail(n - c) = View(sum.column(c) + c, n - c);
  dense.triangularView<Eigen::StrictlyUpper>() = dense.transpose();
  base_ = Matrix::from_dense(dense);
}

bool DenseKkt::compute(const Vector& diagonal, Clock& clock) {
  if (!base_ && square_weight_.any()) add_squares(clock);
  const auto is_square = square_weight_.array() > 0;
  theta_ = is_square.select(square_weight_, diagonal.segment(first_other_, coupling_->cols()).cwiseInverse());

  std::vector<int> place(size_, -1);
  int kept = 0;
  for (int k = 0; k < size_; ++k)
    if (diagonal[first_ + k] < kInfinity) place[k] = kept++;
  if (full_ && full_->place == place) {
    full_->ldl.values.setZero();
  } else {
    full_.emplace(place, kept, blas_);
  }
  if (base_) full_->add(*base_);
  full_->add_product(*coupling_, is_square.select(0.0, theta_).eval(), clock);
  for (int k = 0; k < size_; ++k)
    if (place[k] >= 0) full_->column(place[k])[place[k]] += diagonal[first_ + k];
  full_->ldl.pivots.tolerance = kLostPivot, full_->ldl.pivots.replacement = KNOB(REPL, kReplacedPivot);
  full_->ldl.measure_diagonal();
  full_->ldl.factor(clock);
  return full_->ldl.pivots.is_sound;
}

void DenseKkt::solve(Vector& u) const {
  const Matrix& b = *coupling_;
  const double sign = on_variables_ ? 1 : -1;
  auto own = u.segment(first_, size_);
  double* other = u.data() + first_other_;
  own *= sign;
  for (int j = 0; j < b.cols(); ++j)
    if (const double pull = theta_[j] * other[j]; pull != 0) b.add_column(j, -pull, own.data());

  Vector packed(full_->size());
  for (int k = 0; k < size_; ++k)
    if (full_->place[k] >= 0) packed[full_->place[k]] = own[k];
  full_->ldl.solve(packed.data());
  for (int k = 0; k < size_; ++k) own[k] = full_->place[k] >= 0 ? packed[full_->place[k]] : 0;

  for (int j = 0; j < b.cols(); ++j)
    other[j] = theta_[j] == 0 ? 0 : -sign * theta_[j] * (other[j] + b.column_dot(j, own.data()));
}

}  // namespace ssnproj
