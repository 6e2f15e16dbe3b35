#include "linalg/dense_kkt.hpp"

#include <numeric>

#include "base/memory.hpp"

namespace ssnproj {

DenseKkt::DenseKkt(const Problem& p, bool on_variables, const Blas& blas)
    : Kkt(p),
      blas_(blas),
      on_variables_(on_variables),
      nodes_(on_variables ? n : m),
      coupling_(on_variables ? p.A->transposed() : p.A),
      square_weight_(Vector::Zero(coupling_->cols())) {
  std::iota(nodes_.begin(), nodes_.end(), on_variables ? 0 : n);
  if (!on_variables && (a_->row_counts().array() == 1).any()) find_singletons();
  require(on_variables || !p.P, "only a diagonal P can be eliminated");
  for (int i = 0; i < m && on_variables; ++i) {
    const bool is_square = p.low[i] == p.high[i] && std::min(p.penalty_below(i), p.penalty_above(i)) == kInfinity;
    if (is_square && p.compliance(i) > 0) square_weight_[i] = 1 / p.compliance(i);
  }
  if (!square_weight_.any()) base_ = p_;
  if (on_variables) find_border(p);
}

void DenseKkt::set_values(MatrixPtr a) {
  a_ = std::move(a);
  coupling_ = on_variables_ ? a_->transposed() : a_;
  if (singletons_.empty()) return;
  singletons_.clear();
  find_singletons();
}

void DenseKkt::find_border(const Problem& p) {
  constexpr int kVariablesEach = 6;  // With fewer, the border would add more than half to the cost.
  for (int k = n; k < n + m; ++k)
    if (p.is_equality(k)) nodes_.push_back(k);
  if (kVariablesEach * (length(nodes_) - n - 1) > n) nodes_.resize(n);
}

void DenseKkt::add_border() {
  const Matrix& rows = *coupling_;
  const std::vector<int>& place = full_->place;
  for (int k = rows.rows(); k < length(nodes_); ++k) {
    if (place[k] < 0) continue;
    const int i = nodes_[k] - n;
    for (int p = rows.start[i]; p < rows.start[i + 1]; ++p)
      if (const int c = place[rows.index[p]]; c >= 0) full_->column(c)[place[k]] = -rows.value[p];
    full_->ldl.pivots.sign[place[k]] = -1;
  }
}

void DenseKkt::find_singletons() {
  const Indices& counts = a_->row_counts();
  for (int j = 0; j < n; ++j)
    for (int p = a_->start[j]; p < a_->start[j + 1]; ++p)
      if (counts[a_->index[p]] == 1) singletons_.push_back({n + a_->index[p], j, a_->value[p], 0});
  nodes_.erase(std::remove_if(nodes_.begin(), nodes_.end(), [&](int k) { return counts[k - n] == 1; }), nodes_.end());
  coupling_ =
      a_->take_rows(Eigen::Map<Eigen::VectorXi>(nodes_.data(), length(nodes_)).cast<std::int64_t>().array() - n);
}

double DenseKkt::flops() const {
  double total = std::pow(length(nodes_), 3) / 3;
  for (int j = 0; j < coupling_->cols(); ++j)
    if (square_weight_[j] == 0) total += 1.0 * coupling_->count(j) * coupling_->count(j);
  return total;
}

void DenseKkt::add_squares(Clock& clock) {
  require_memory(3.0 * sizeof(double) * n *
                 n);  // The sum as a triangle, as a square, and as a Matrix with its indices.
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
  theta_ = on_variables_ ? diagonal.tail(m) : diagonal.head(n);
  for (Singleton& row : singletons_) {
    row.theta = 1 / diagonal[row.node];
    theta_[row.column] += row.theta * row.value * row.value;
  }
  theta_ = is_square.select(square_weight_, theta_.cwiseInverse());
  for (int k = coupling_->rows(); k < length(nodes_); ++k) theta_[nodes_[k] - n] = 0;

  std::vector<int> place(nodes_.size(), -1);
  int kept = 0;
  for (int k = 0; k < length(nodes_); ++k)
    if (diagonal[nodes_[k]] < kInfinity) place[k] = kept++;
  if (full_ && full_->place == place) {
    full_->ldl.values.setZero();
  } else {
    full_.emplace(place, kept, blas_);
  }
  if (base_) full_->add(*base_);
  full_->add_product(*coupling_, is_square.select(0.0, theta_).eval(), clock);
  add_border();
  for (int k = 0; k < length(nodes_); ++k)
    if (const int c = place[k]; c >= 0) full_->column(c)[c] += full_->ldl.pivots.sign[c] * diagonal[nodes_[k]];
  full_->ldl.pivots.tolerance = kLostPivot;
  full_->ldl.pivots.replacement = kReplacedPivot;
  full_->ldl.measure_diagonal();
  full_->ldl.factor(clock);
  return full_->ldl.pivots.is_sound();
}

void DenseKkt::solve(Vector& u, Clock&) {
  const Matrix& b = *coupling_;
  const double sign = on_variables_ ? 1 : -1;
  double* other = u.data() + (on_variables_ ? n : 0);
  for (const Singleton& row : singletons_) other[row.column] -= row.value * row.theta * u[row.node];
  Vector own = sign * u(nodes_);
  for (int j = 0; j < b.cols(); ++j)
    if (const double scaled = theta_[j] * other[j]; scaled != 0) b.add_column(j, -scaled, own.data());

  Vector packed(full_->size());
  for (int k = 0; k < length(nodes_); ++k)
    if (full_->place[k] >= 0) packed[full_->place[k]] = own[k];
  full_->ldl.solve(packed.data());
  for (int k = 0; k < length(nodes_); ++k) own[k] = full_->place[k] >= 0 ? packed[full_->place[k]] : 0;

  for (int j = 0; j < b.cols(); ++j)
    other[j] = theta_[j] == 0 ? 0 : -sign * theta_[j] * (other[j] + b.column_dot(j, own.data()));
  u(nodes_) = own;
  for (const Singleton& row : singletons_) u[row.node] = -row.theta * (u[row.node] + row.value * other[row.column]);
}

}  // namespace ssnproj
