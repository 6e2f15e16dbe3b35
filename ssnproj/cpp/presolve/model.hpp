// The problem during presolve, in the form of problem/problem.hpp. The matrix is never changed or copied: rows and
// columns are only marked as removed. The rows of cones all stay, though their limits may shift.
#pragma once

#include <array>

#include "problem/problem.hpp"

namespace ssnproj::presolve {

constexpr double kRounding = 8 * std::numeric_limits<double>::epsilon();  // Relative error of a few operations.
constexpr double kCancelled = kRounding / 4;  // A relative difference this small is pure cancellation.
constexpr double kHugeBound = 1e9;  // A bound this large may stand for infinity. Shifting by it would lose digits.

using Mask = std::vector<char>;

// low <= a'x <= high. `below` and `above` are the linear penalties of a violation v, and a compliance c > 0 makes the
// penalty v^2 / (2c). A hard row has infinite penalties and c = 0.
struct Row {
  double low, high, below, above, compliance;

  bool is_hard() const { return below == kInfinity && above == kInfinity && compliance == 0; }
  bool has_limit() const { return low > -kInfinity || high < kInfinity; }
  // 1 if it has only a high limit, -1 if only a low one, and else 0.
  int side() const { return (low == -kInfinity) - (high == kInfinity); }
  double only_limit() const { return low == -kInfinity ? high : low; }

  // The equivalent constraint on factor * a'x. Adding zero turns -0.0 into 0.0.
  Row times(double factor) const {
    const double size = std::abs(factor), squared = compliance * factor * factor;
    if (factor > 0) return {factor * low + 0.0, factor * high + 0.0, below / size, above / size, squared};
    return {factor * high + 0.0, factor * low + 0.0, above / size, below / size, squared};
  }
};

struct Column {
  double q, h, lower, upper;  // h is the diagonal entry of P.

  bool is_free() const { return lower == -kInfinity && upper == kInfinity; }
  double bound(double direction) const { return direction > 0 ? upper : lower; }
};

struct Entry {
  int index;
  double a;
};

// Two limits that crossed by `gap`, and were replaced by a common value. `terms` is the scale of their rounding error.
// `ray` holds the nonzeros of a Farkas certificate for the problem after `stage` presolve stages.
struct Crossing {
  int stage;
  std::array<Entry, 2> ray;
  double gap, terms;
  bool is_blank;  // The row was empty in the original problem.
};

// A copy-on-write view of the caller's array.
class Overlay {
 public:
  void view(const double* data, int size) { data_ = data, size_ = size; }
  const double* data() const { return data_; }
  double operator[](int j) const { return data_[j]; }
  void set(int j, double value) {
    if (value == data_[j]) return;
    if (data_ != own_.data()) {
      own_.assign(data_, data_ + size_);
      data_ = own_.data();
    }
    own_[j] = value;
  }

 private:
  const double* data_ = nullptr;
  int size_ = 0;
  std::vector<double> own_;
};

class Model {
 public:
  static constexpr int kInCone = 3;  // Is added to the `count` of a cone's row, so that no rule takes it for short.

  // The problem's arrays must outlive the model's use. Returns whether A has the same pattern as in the previous
  // problem, and as many variables have zero curvature.
  bool load(const Problem& p);
  // Whether the same rows and columns remain as for the previous problem, and no free row remains.
  bool has_last_shape() const;

  Column column(int j) const { return {q[j], h[j], lower[j], upper[j]}; }
  bool is_linear(int j) const { return has_column[j] && h[j] == 0; }
  bool is_coupled(int j) const { return P && P->count(j) > 1; }
  bool has_linear_variables() const;
  bool has_soft() const;
  bool is_reduced() const { return rows_left < m || columns_left < n; }
  bool may_lose_column() const { return columns_left > 1; }  // The algorithms need at least one variable.

  // Calls `visit(i, a)` for each remaining entry of column j, until it returns false. True if none did.
  template <class Visit>
  bool all_entries(int j, Visit visit) const {
    for (int p = A->start[j], end = A->start[j + 1]; p < end; ++p)
      if (has_row[A->index[p]] && !visit(A->index[p], A->value[p])) return false;
    return true;
  }

  // Whether column j has exactly kCount remaining entries, and none in a cone. If so, they are written to `entries`.
  template <std::size_t kCount>
  bool has_exactly(int j, std::array<Entry, kCount>& entries) const {
    std::size_t found = 0;
    const auto take = [&](int i, double a) {
      return found < kCount && i < linear_rows && (entries[found++] = {i, a}, true);
    };
    return all_entries(j, take) && found == kCount;
  }

  // The remaining entry of a singleton row, or the entry of a doubleton row that is not in column `besides`.
  Entry only_entry(int i, int besides = 0) const;

  void set_row(int i, const Row& row);
  void remove_row(int i);
  void remove_column(int j);
  // Subtracts a constant `term` from the limits of row i. `terms` is the scale of its rounding error.
  void move_to_limits(int i, double term, double terms);
  void add_row(int j, const Row& row);  // Appends a singleton row with coefficient 1. No rule may run afterwards.
  void report_crossing(std::array<Entry, 2> ray, double gap, double terms, bool is_blank = false);

  // What presolve kept of the previous problem, if it had the same pattern. Rules that depend on values and not on the
  // pattern keep those too, so that a sequence of problems settles on one presolved shape.
  bool kept_row_before(int i) const { return !had_row_.empty() && had_row_[i]; }
  bool kept_column_before(int j) const { return !had_column_.empty() && had_column_[j]; }
  bool was_short(int i) const { return first_count_[i] <= 1; }

  int n = 0, m = 0, linear_rows = 0, rows_left = 0, columns_left = 0, stage = 0;
  int cones = 0;
  const int* cone_start = nullptr;
  MatrixPtr A, P, given_P;
  Overlay q, h, lower, upper;
  std::vector<Row> rows;
  Mask has_row, has_column;
  std::vector<int> count;           // The remaining entries in each row.
  std::vector<double> limit_terms;  // Magnitudes moved into each row's limits, which scale their rounding error.
  std::vector<double> bound_terms;  // The same for each column's bounds. Empty while all are zero.
  std::vector<double> row_factors;  // On each row of the presolved matrix. Empty while all are 1.
  std::vector<int> linear_columns;  // The columns with zero curvature in the original problem.
  std::vector<int> short_rows, fixed_columns;  // Work lists: empty, singleton or free rows, and fixed columns.
  std::vector<int> added;                      // The column of each added row.
  std::vector<Crossing> conflicts;

 private:
  void count_row_entries();

  std::vector<int> columns_;  // The XOR of each row's remaining column indices, which identifies a singleton's column.
  std::vector<int> first_count_, first_columns_;
  Mask had_row_, had_column_;
};

inline bool Model::load(const Problem& p) {
  const std::size_t previous_linear = linear_columns.size();
  had_row_.clear();
  had_column_.clear();
  const bool has_same_pattern = A && A->has_pattern_of(*p.A) && linear_rows == p.linear_rows();
  n = columns_left = p.n;
  m = rows_left = p.m;
  linear_rows = p.linear_rows();
  cones = p.cones;
  cone_start = p.cone_start;
  A = p.A;
  P = given_P = p.P;
  if (has_same_pattern) {
    had_row_.swap(has_row);
    had_column_.swap(has_column);
  } else {
    count_row_entries();
  }
  stage = 0;
  q.view(p.q, n);
  h.view(p.diagonal, n);
  lower.view(p.lower, n);
  upper.view(p.upper, n);
  has_row.assign(m, true);
  has_column.assign(n, true);
  count = first_count_;
  columns_ = first_columns_;
  limit_terms.assign(m, 0);
  bound_terms.clear();
  row_factors.clear();
  conflicts.clear();
  for (auto* list : {&linear_columns, &short_rows, &fixed_columns, &added}) list->clear();

  rows.resize(m);
  for (int i = 0; i < p.m; ++i) {
    rows[i] = {p.low[i], p.high[i], p.penalty_below(i), p.penalty_above(i), p.compliance(i)};
    if (count[i] <= 1 || !rows[i].has_limit()) short_rows.push_back(i);
  }
  const double *diagonal = p.diagonal, *least = p.lower, *most = p.upper;
  for (int j = 0, end = n; j < end; ++j) {
    if (diagonal[j] == 0) linear_columns.push_back(int{j});
    if (least[j] == most[j]) fixed_columns.push_back(int{j});
  }
  return has_same_pattern && linear_columns.size() == previous_linear;
}

inline bool Model::has_last_shape() const {
  const auto is_free_row = [&](int i) { return has_row[i] && !rows[i].has_limit(); };
  return has_row == had_row_ && has_column == had_column_ &&
         std::none_of(short_rows.begin(), short_rows.end(), is_free_row);
}

inline void Model::count_row_entries() {
  first_count_.assign(m, 0);
  first_columns_.assign(m, 0);
  int *counts = first_count_.data(), *columns = first_columns_.data(), full = 0, full_columns = 0;
  const int *start = A->start, *index = A->index;
  for (int j = 0, width = n, height = m; j < width; ++j) {
    const int end = start[j + 1];
    if (end - start[j] == height) {
      ++full;
      full_columns ^= j;
      continue;
    }
    for (int p = start[j]; p < end; ++p) {
      const int i = index[p];
      ++counts[i];
      columns[i] ^= j;
    }
  }
  for (int i = 0; i < m && full; ++i) {
    counts[i] += full;
    columns[i] ^= full_columns;
  }
  for (int i = linear_rows; i < m; ++i) counts[i] += kInCone;
}

inline bool Model::has_linear_variables() const {
  return std::any_of(linear_columns.begin(), linear_columns.end(), [&](int j) { return is_linear(j); });
}

inline bool Model::has_soft() const {
  for (int i = 0; i < length(rows); ++i)
    if (has_row[i] && !rows[i].is_hard()) return true;
  return false;
}

inline Entry Model::only_entry(int i, int besides) const {
  const int j = columns_[i] ^ besides;
  return {j, A->value[std::lower_bound(A->index + A->start[j], A->index + A->start[j + 1], i) - A->index]};
}

inline void Model::set_row(int i, const Row& row) {
  rows[i] = row;
  if (!row.has_limit()) short_rows.push_back(i);
}

inline void Model::remove_row(int i) {
  has_row[i] = false;
  --rows_left;
}

inline void Model::remove_column(int j) {
  has_column[j] = false;
  --columns_left;
  all_entries(j, [&](int i, double) {
    columns_[i] ^= j;
    if (--count[i] <= 1) short_rows.push_back(i);
    return true;
  });
}

inline void Model::move_to_limits(int i, double term, double terms) {
  if (term == 0) return;
  Row row = rows[i];
  if (std::isfinite(term)) limit_terms[i] += terms;
  for (double* limit : {&row.low, &row.high}) {
    if (std::isinf(*limit)) continue;
    *limit -= term;
    if (std::abs(*limit) <= kCancelled * std::abs(term) && std::isfinite(term)) *limit = 0;
  }
  set_row(i, row);
}

inline void Model::add_row(int j, const Row& row) {
  added.push_back(j);
  rows.push_back(row);
  has_row.push_back(true);
  count.push_back(1);
  ++rows_left;
}

inline void Model::report_crossing(std::array<Entry, 2> ray, double gap, double terms, bool is_blank) {
  if (gap > kRounding * terms) conflicts.push_back({stage, ray, gap, terms, is_blank});
}

}  // namespace ssnproj::presolve
