#include "linalg/sparse_gram.hpp"

namespace ssnproj {

SparseGram::SparseGram(MatrixPtr matrix, VectorIn pattern, const Blas& blas, Clock& clock)
    : Gram(std::move(matrix)), blas_(blas) {
  require(pattern.size() == matrix_->cols(), "sizes differ");
  for (int j = 0; j < matrix_->cols(); ++j)
    if (pattern[j] != 0) columns_.push_back(j);
  const Eigen::Map<Eigen::VectorXi> columns(columns_.data(), length(columns_));
  by_row_ =
      (columns.size() == matrix_->cols() ? matrix_ : matrix_->take_columns(columns.cast<std::int64_t>()))->transposed();
  build_graph(clock);
  symbolic_ = Symbolic(graph_, {}, clock);
}

void SparseGram::build_graph(Clock& clock) {
  const Matrix& a = *matrix_;
  graph_.neighbour.reserve(by_row_->entries());
  std::vector<int> seen(a.rows(), -1);
  for (int i = 0; i < a.rows(); ++i, graph_.close_node()) {
    seen[i] = i;
    for (int q = by_row_->start[i]; q < by_row_->start[i + 1]; ++q) {
      const int j = columns_[by_row_->index[q]];
      for (int p = a.start[j]; p < a.start[j + 1]; ++p)
        if (std::exchange(seen[a.index[p]], i) != i) graph_.neighbour.push_back(a.index[p]);
      clock.tick(a.count(j));
    }
  }
}

// Visiting the rows in the order of the factor sorts every column, and lists the terms of each row.
void SparseGram::build_terms() {
  std::vector<int> next(columns_.size() + 1);
  for (int k = 0; k < length(columns_); ++k) next[k + 1] = next[k] + matrix_->count(columns_[k]);
  const std::vector<int> end(next.begin() + 1, next.end());
  entries_.resize(next.back());
  terms_.clear();
  terms_.reserve(next.back());
  places_.clear();
  places_.reserve(graph_.neighbour.size() / 2);
  term_start_.assign(1, 0);
  place_start_.assign(1, 0);
  for (int k = 0; k < graph_.size(); ++k) {
    for (int q = by_row_->start[symbolic_.order[k]]; q < by_row_->start[symbolic_.order[k] + 1]; ++q) {
      const int column = by_row_->index[q];
      terms_.push_back({columns_[column], next[column], end[column], by_row_->value[q]});
      entries_[next[column]++] = {k, by_row_->value[q]};
    }
    term_start_.push_back(length(terms_));
    for (int p = graph_.start[symbolic_.order[k]]; p < graph_.start[symbolic_.order[k] + 1]; ++p)
      if (const int row = symbolic_.position[graph_.neighbour[p]]; row > k)
        places_.push_back({row, symbolic_.place(symbolic_.order[k], graph_.neighbour[p])});
    place_start_.push_back(length(places_));
  }
}

void SparseGram::compute(VectorIn theta, VectorIn shift, double tolerance, double guard, Clock& clock) {
  if (!ldl_) {
    const bool is_for_any_theta = length(columns_) == matrix_->cols();
    symbolic_.try_dissection(graph_, is_for_any_theta ? Symbolic::kUsualFactorisations : 1, clock);
    symbolic_.lay_out(graph_, clock);
    build_terms();
    ldl_.emplace(symbolic_, blas_);
  }
  Vector& values = ldl_->values;
  values.setZero();
  Vector sum = Vector::Zero(graph_.size());
  for (int k = 0; k < graph_.size(); ++k) {
    for (int t = term_start_[k]; t < term_start_[k + 1]; ++t) {
      const Term& term = terms_[t];
      const double factor = term.weight * theta[term.column];
      for (int p = term.begin; p < term.end && factor != 0; ++p) sum[entries_[p].row] += factor * entries_[p].value;
    }
    values[symbolic_.diagonal(k)] = (1 + guard) * (std::exchange(sum[k], 0.0) + shift[symbolic_.order[k]]);
    for (int p = place_start_[k]; p < place_start_[k + 1]; ++p)
      values[places_[p].offset] = std::exchange(sum[places_[p].row], 0.0);
    clock.tick(term_start_[k + 1] - term_start_[k]);
  }
  ldl_->pivots.tolerance = tolerance / 2;  // For a zero pivot, `gross` is twice the diagonal entry.
  ldl_->measure_diagonal();
  ldl_->factor(clock);
  zero_pivots_ = ldl_->pivots.not_kept();
}

Vector SparseGram::solve(VectorIn rhs) const {
  require_factors(rhs);
  Vector ordered = rhs(symbolic_.order);
  ldl_->solve(ordered.data());
  return ordered(symbolic_.position);
}

double SparseGram::null_vector(int k, std::vector<double>& scratch, std::vector<int>& index,
                               std::vector<double>& value) const {
  std::vector<int> subtree;
  const double work = ldl_->null_vector(zero_pivots_[k], scratch.data(), subtree);
  for (const int j : subtree) {
    if (scratch[j] == 0) continue;
    index.push_back(symbolic_.order[j]);
    value.push_back(std::exchange(scratch[j], 0.0));
  }
  return work;
}

}  // namespace ssnproj
