// A problem while it is being reduced. Its matrix is never changed or copied: rows and columns are only marked as gone.
#pragma once

#include <array>

#include "problem/problem.hpp"

namespace ssnproj::presolve {

constexpr double kRounded = 8 * std::numeric_limits<double>::epsilon();  // What a few operations lose, of their terms.
constexpr double kCancelled = kRounded / 4;  // Of two terms, a difference that is nothing but their last bits.
constexpr double kFar = 1e9;  // A bound this large may stand for infinity, and is no place to measure from.

using Mask = std::vector<char>;

struct Row {
  double low, high, below, above, compliance;

  bool is_hard() const { return below == kInfinity && above == kInfinity && compliance == 0; }
  bool has_limit() const { return low > -kInfinity || high < kInfinity; }
  // 1 if it has only a high limit, -1 if only a low one, and else 0.
  int side() const { return (low == -kInfinity) - (high == kInfinity); }
  double only_limit() const { return low == -kInfinity ? high : low; }

  // The same demand, made of `factor` times the row's value. Adding zero turns -0.0 into 0.0.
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

// Limits that crossed, and were made to meet. `ray` holds the certificate's rows, for the problem at that stage.
struct Crossing {
  int stage;
  std::array<Entry, 2> ray;
  double gap, terms;
  bool is_blank;  // Its row never had an entry.
};

// Reads the caller's array until it is first written.
class Overlay {
 public:
  void show(const double* data, int size) { data_ = data, size_ = size; }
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
  // The problem's arrays must outlive every use of the model. Returns whether it is like the last: A has the same
  // pattern, and as many variables are flat.
  bool load(const Problem& p);
  // Whether the same rows and columns are left as of the last problem, and each row has a limit.
  bool has_last_shape() const;

  Column column(int j) const { return {q[j], h[j], lower[j], upper[j]}; }
  bool is_flat(int j) const { return has_column[j] && h[j] == 0; }
  bool is_coupled(int j) const { return P && P->count(j) > 1; }
  bool has_flat() const;
  bool has_soft() const;
  bool is_reduced() const { return rows_left < m || columns_left < n; }
  bool may_lose_column() const { return columns_left > 1; }  // The routes need a variable.

  // Calls `visit(i, a)` for each entry that is left in column j, until it returns false. True if none did.
  template <class Visit>
  bool all_entries(int j, Visit visit) const {
    for (int p = A->start[j], end = A->start[j + 1]; p < end; ++p)
      if (has_row[A->index[p]] && !visit(A->index[p], A->value[p])) return false;
    return true;
  }

  // Whether exactly these entries are left in column j.
  template <std::size_t kCount>
  bool has_just(int j, std::array<Entry, kCount>& entries) const {
    std::size_t found = 0;
    const auto take = [&](int i, double a) { return found < kCount && (entries[found++] = {i, a}, true); };
    return all_entries(j, take) && found == kCount;
  }

  // The entry of a row that has one left, or one besides that in column `besides`.
  Entry only_entry(int i, int besides = 0) const;

  void set_row(int i, const Row& row);
  void remove_row(int i);
  void remove_column(int j);
  // Takes a term of known value out of a row and into its limits.
  void move_to_limits(int i, double term, double terms);
  void add_row(int j, const Row& row);  // Its one entry is a 1 in column j. No reduction may follow.
  void report(std::array<Entry, 2> ray, double gap, double terms, bool is_blank = false);

  // What the last problem kept, if it had the same pattern. A reduction that hangs on mere values leaves those alone,
  // so that the reduced problems of a sequence settle on one shape.
  bool kept_row_before(int i) const { return !had_row_.empty() && had_row_[i]; }
  bool kept_column_before(int j) const { return !had_column_.empty() && had_column_[j]; }
  bool was_short(int i) const { return first_count_[i] <= 1; }

  int n = 0, m = 0, rows_left = 0, columns_left = 0, stage = 0;
  MatrixPtr A, P, given_P;
  Overlay q, h, lower, upper;
  std::vector<Row> rows;
  Mask has_row, has_column;
  std::vector<int> count;               // Of the entries left in each row.
  std::vector<double> moved;            // The size of the terms that went into each row's limits,
  std::vector<double> inherited;        // and into each column's bounds. Empty until there is one.
  std::vector<int> flat;                // The columns that came without curvature.
  std::vector<int> short_rows, pinned;  // Waiting to be seen: rows with no two entries or no limit, and fixed columns.
  std::vector<int> added;               // The column of each added row.
  std::vector<Crossing> conflicts;

 private:
  void survey();

  std::vector<int> columns_;  // For each row, the exclusive or of the columns left in it.
  std::vector<int> first_count_, first_columns_;
  Mask had_row_, had_column_;
};

inline bool Model::load(const Problem& p) {
  const std::size_t were_flat = flat.size();
  had_row_.clear();
  had_column_.clear();
  const bool has_same_pattern = A && A->has_pattern_of(*p.A);
  n = columns_left = p.n;
  m = rows_left = p.m;
  A = p.A;
  P = given_P = p.P;
  if (has_same_pattern) {
    had_row_.swap(has_row);
    had_column_.swap(has_column);
  } else {
    survey();
  }
  stage = 0;
  q.show(p.q, n);
  h.show(p.diagonal, n);
  lower.show(p.lower, n);
  upper.show(p.upper, n);
  has_row.assign(m, true);
  has_column.assign(n, true);
  count = first_count_;
  columns_ = first_columns_;
  moved.assign(m, 0);
  inherited.clear();
  conflicts.clear();
  for (auto* list : {&flat, &short_rows, &pinned, &added}) list->clear();

  rows.resize(m);
  for (int i = 0; i < p.m; ++i) {
    rows[i] = {p.low[i], p.high[i], p.penalty_below(i), p.penalty_above(i), p.compliance(i)};
    if (count[i] <= 1 || !rows[i].has_limit()) short_rows.push_back(i);
  }
  const double *diagonal = p.diagonal, *least = p.lower, *most = p.upper;
  for (int j = 0, end = n; j < end; ++j) {
    if (diagonal[j] == 0) flat.push_back(int{j});
    if (least[j] == most[j]) pinned.push_back(int{j});
  }
  return has_same_pattern && flat.size() == were_flat;
}

inline bool Model::has_last_shape() const {
  const auto is_idle = [&](int i) { return has_row[i] && !rows[i].has_limit(); };
  return has_row == had_row_ && has_column == had_column_ &&
         std::none_of(short_rows.begin(), short_rows.end(), is_idle);
}

inline void Model::survey() {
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
}

inline bool Model::has_flat() const {
  return std::any_of(flat.begin(), flat.end(), [&](int j) { return is_flat(j); });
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
  if (std::isfinite(term)) moved[i] += terms;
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

inline void Model::report(std::array<Entry, 2> ray, double gap, double terms, bool is_blank) {
  if (gap > kRounded * terms) conflicts.push_back({stage, ray, gap, terms, is_blank});
}

}  // namespace ssnproj::presolve
