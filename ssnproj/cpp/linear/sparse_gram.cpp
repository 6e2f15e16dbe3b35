#include "linear/sparse_gram.hpp"

#include <numeric>

namespace ssnproj {

SparseGram::SparseGram(MatrixPtr matrix, VectorIn pattern, IndicesIn border, const Blas& blas, Clock& clock)
    : Gram(std::move(matrix)), blas_(blas), in_border_(matrix_->cols()) {
  require(pattern.size() == matrix_->cols(), "sizes differ");
  for (const auto j : border) in_border_.at(j) = true, border_.push_back(static_cast<int>(j));
  for (int j = 0; j < matrix_->cols(); ++j)
    if (pattern[j] != 0 && !in_border_[j]) columns_.push_back(j);
  by_row_ =
      length(columns_) == matrix_->cols()
          ? matrix_->transposed()
          : matrix_->take_columns(Eigen::Map<Eigen::VectorXi>(columns_.data(), length(columns_)).cast<std::int64_t>())
                ->transposed();
  build_graph(clock);
  symbolic_ = Symbolic(graph_, clock);
}

void SparseGram::build_graph(Clock& clock) {
  const Matrix& a = *matrix_;
  const int m = a.rows();
  std::vector<std::vector<int>> border_nodes(border_.empty() ? 0 : m);
  for (int k = 0; k < length(border_); ++k)
    for (int p = a.start[border_[k]]; p < a.start[border_[k] + 1]; ++p) border_nodes[a.index[p]].push_back(m + k);

  auto& neighbour = graph_.neighbour;
  const auto close_node = [&] {
    if (neighbour.size() > std::size_t(std::numeric_limits<int>::max())) throw std::bad_alloc();
    graph_.start.push_back(length(neighbour));
  };
  neighbour.reserve(by_row_->entries());
  std::vector<int> seen(m, -1);
  for (int i = 0; i < m; ++i, close_node()) {
    seen[i] = i;
    for (int q = by_row_->start[i]; q < by_row_->start[i + 1]; ++q) {
      const int j = columns_[by_row_->index[q]];
      for (int p = a.start[j]; p < a.start[j + 1]; ++p)
        if (std::exchange(seen[a.index[p]], i) != i) neighbour.push_back(a.index[p]);
      clock.tick(a.count(j));
    }
    if (!border_.empty()) neighbour.insert(neighbour.end(), border_nodes[i].begin(), border_nodes[i].end());
  }
  for (const int j : border_) {
    neighbour.insert(neighbour.end(), a.index + a.start[j], a.index + a.start[j + 1]);
    close_node();
  }
}

void SparseGram::build_terms() {
  const Matrix& a = *matrix_;
  const int m = a.rows(), n = graph_.size();

  // Visiting the rows in the order of the factor sorts every short column, and lists the terms of each row.
  std::vector<int> next(columns_.size() + 1);
  for (int k = 0; k < length(columns_); ++k) next[k + 1] = next[k] + a.count(columns_[k]);
  const std::vector<int> end(next.begin() + 1, next.end());
  entries_.resize(next.back());

  // An entry of the border belongs to whichever of its two nodes comes first.
  std::vector<std::vector<Term>> border_terms(border_.empty() ? 0 : n);
  for (int k = 0; k < length(border_); ++k) {
    const int j = border_[k], node = symbolic_.position[m + k], own = length(entries_);
    entries_.push_back({node, 1.0});
    for (int p = a.start[j]; p < a.start[j + 1]; ++p) {
      const int row = symbolic_.position[a.index[p]];
      if (row < node) {
        border_terms[row].push_back({j, own, own + 1, a.value[p]});
      } else {
        entries_.push_back({row, a.value[p]});
      }
    }
    border_terms[node].push_back({j, own + 1, length(entries_), 1.0});
  }

  terms_.clear(), terms_.reserve(next.back());
  term_start_.assign(1, 0);
  for (int k = 0; k < n; ++k) {
    if (const int i = symbolic_.order[k]; i < m) {
      for (int q = by_row_->start[i]; q < by_row_->start[i + 1]; ++q) {
        const int column = by_row_->index[q];
        terms_.push_back({columns_[column], next[column], end[column], by_row_->value[q]});
        entries_[next[column]++] = {k, by_row_->value[q]};
      }
    }
    if (!border_.empty()) terms_.insert(terms_.end(), border_terms[k].begin(), border_terms[k].end());
    term_start_.push_back(length(terms_));
  }
}

void SparseGram::compute(VectorIn theta, VectorIn shift, double tolerance, double guard, Clock& clock) {
  const int m = matrix_->rows();
  if (!ldl_) {
    if (symbolic_.supernodes.empty()) symbolic_.lay_out(graph_);
    build_terms();
    ldl_.emplace(symbolic_, m, blas_);
  }
  const bool bordered = !border_.empty();
  const auto assemble = [&](int k, const int* slot, double* column) {
    column[slot[k]] = symbolic_.order[k] < m ? shift[symbolic_.order[k]] : -1;
    for (int t = term_start_[k]; t < term_start_[k + 1]; ++t) {
      const Term& term = terms_[t];
      const double weight = theta[term.column];
      if (weight == 0) continue;
      const double factor = term.weight * (bordered && in_border_[term.column] ? std::sqrt(weight) : weight);
      for (int p = term.begin; p < term.end; ++p) column[slot[entries_[p].row]] += factor * entries_[p].value;
    }
    column[slot[k]] *= 1 + guard;
  };
  ldl_->factor(assemble, tolerance, clock);
}

Vector SparseGram::solve(VectorIn rhs) const {
  require_factors(rhs);
  Vector ordered = Vector::Zero(graph_.size()), out(rhs.size());
  for (int i = 0; i < length(rhs); ++i) ordered[symbolic_.position[i]] = rhs[i];
  ldl_->solve(ordered.data());
  for (int i = 0; i < length(rhs); ++i) out[i] = ordered[symbolic_.position[i]];
  return out;
}

double SparseGram::null_vector(int k, std::vector<double>& scratch, std::vector<int>& index,
                               std::vector<double>& value) const {
  require(border_.empty(), "a bordered matrix has no null vectors of W");
  const int root = ldl_->zero_pivots[k];
  const double work = ldl_->null_vector(root, scratch.data());
  for (int j = symbolic_.first_descendant[root]; j <= root; ++j) {
    if (scratch[j] == 0) continue;
    index.push_back(symbolic_.order[j]);
    value.push_back(std::exchange(scratch[j], 0.0));
  }
  return work;
}

}  // namespace ssnproj
