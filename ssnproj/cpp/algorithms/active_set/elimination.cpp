#include "algorithms/active_set/elimination.hpp"

#include <queue>

#include "base/panels.hpp"
#include "base/tolerances.hpp"

namespace ssnproj {
namespace {

constexpr double kLeastPivot = 1e-3;  // Of the largest entry of its row.
constexpr double kMostGrowth = 1e4;

// Adds the combination of the rows of `z` that a column of `weights` gives, and returns the span of its entries.
SSNPROJ_VECTORISED Elimination::Span combine(const Matrix& weights, int column, double factor, const RowMajor& z,
                                             const Elimination::Span* spans, double* out) {
  Elimination::Span all{static_cast<int>(z.cols()), 0};
  for (int p = weights.start[column]; p < weights.start[column + 1]; ++p) {
    const auto [begin, end] = spans[weights.index[p]];
    if (begin >= end) continue;
    if (end == begin + 1) {
      out[begin] += factor * weights.value[p] * z(weights.index[p], begin);
    } else {
      short_axpy(end - begin, factor * weights.value[p], &z(weights.index[p], begin), out + begin);
    }
    all = {std::min(all.begin, begin), std::max(all.end, end)};
  }
  return all;
}

// Subtracts left' right from the lower triangle, for four rows of each whose entries lie within the spans.
SSNPROJ_VECTORISED void subtract_outer(const RowMajor& left, Elimination::Span down, const RowMajor& right,
                                       Elimination::Span across, RowMajor& out) {
  for (int i = std::max(down.begin, across.begin); i < down.end; ++i) {
    const double weights[] = {left(0, i), left(1, i), left(2, i), left(3, i)};
    subtract_columns(std::min(i + 1, across.end) - across.begin, 4, &right(0, across.begin), right.cols(), weights,
                     &out(i, across.begin));
  }
}

}  // namespace

Elimination::Elimination(const Problem& p) : a_(p.A), is_equality_(p.n + p.m) {
  for (int k = 0; k < p.n + p.m; ++k) is_equality_[k] = p.is_equality(k);
  choose_pivots(p);
}

bool Elimination::form() {
  const Matrix& by_row = *a_->transposed();
  const int n = a_->cols(), size = length(free);
  z.setZero(n + rows.size(), size);
  spans_.assign(n, {size, 0});
  for (int k = 0; k < size; ++k) {
    z(free[k], k) = 1;
    spans_[free[k]] = {k, k + 1};
  }
  // A row that cancels to rounding error, as a redundant equality does, must not pass for a constraint.
  Vector sizes = Vector::Ones(n);
  double growth = 0;
  const auto fill = [&](int row, double factor, int target) {
    double terms = 0;
    for (int p = by_row.start[row]; p < by_row.start[row + 1]; ++p)
      if (const Span& span = spans_[by_row.index[p]]; span.begin < span.end)
        terms += std::abs(factor * by_row.value[p]) * sizes[by_row.index[p]];
    const Span span = combine(by_row, row, factor, z, spans_.data(), z.row(target).data());
    auto entries = z.row(target).segment(span.begin, std::max(span.end - span.begin, 0));
    const double largest = entries.lpNorm<Eigen::Infinity>();
    if (largest <= kRounding * terms) entries.setZero();
    if (target >= n || largest <= kRounding * terms) return;
    spans_[target] = span;
    sizes[target] = largest;
    growth = std::max(growth, largest);
  };
  for (auto pivot = pivots.rbegin(); pivot != pivots.rend() && growth < kMostGrowth; ++pivot)
    fill(pivot->row, -1 / pivot->value, pivot->column);
  for (int k = 0; k < length(rows); ++k) fill(rows[k], 1, n + k);
  return growth < kMostGrowth;
}

// Finds a triangular order: a row's pivot is a column singleton among the pending equalities. Later rows go first,
// which follows dynamics back in time. If no row has a singleton, the last one is not eliminated.
void Elimination::choose_pivots(const Vectors& vectors) {
  const Matrix &a = *a_, &by_row = *a.transposed();
  const int n = a.cols(), m = a.rows();
  std::vector<char> is_pending(is_equality_.begin() + n, is_equality_.end()), is_solved(n + m);
  std::vector<int> uses(n), owner(n);  // Of the pending rows that have each variable: their number, and their xor.
  for (int i = 0; i < m; ++i)
    for (int p = by_row.start[i]; is_pending[i] && p < by_row.start[i + 1]; ++p) {
      const int j = by_row.index[p];
      uses[j] += !is_equality_[j];
      owner[j] ^= i;
    }
  std::priority_queue<int> ready;
  for (int j = 0; j < n; ++j)
    if (uses[j] == 1) ready.push(owner[j]);

  for (int last = m - 1; last >= 0;) {
    const bool is_stuck = ready.empty();
    const int i = is_stuck ? last-- : ready.top();
    if (!is_stuck) ready.pop();
    if (!is_pending[i]) continue;
    Pivot pivot{i, -1, 0};
    double largest = 0;
    for (int p = by_row.start[i]; p < by_row.start[i + 1]; ++p) largest = std::max(largest, std::abs(by_row.value[p]));
    double best = 0;
    for (int p = by_row.start[i]; p < by_row.start[i + 1]; ++p) {
      const int j = by_row.index[p];
      const double share = std::abs(by_row.value[p]) / largest;
      // A variable with no limit and no other row, such as a residual, costs nothing to remove.
      const bool is_free_singleton = a.count(j) == 1 && vectors.lower[j] == -kInfinity && vectors.upper[j] == kInfinity;
      if (uses[j] != 1 || !(share > kLeastPivot) || share + is_free_singleton < best) continue;
      best = share + is_free_singleton;
      pivot = {i, j, by_row.value[p]};
    }
    if (best > 0) {
      pivots.push_back(pivot);
      is_solved[pivot.column] = is_solved[n + i] = true;
    } else if (!is_stuck) {
      continue;
    }
    is_pending[i] = false;
    for (int p = by_row.start[i]; p < by_row.start[i + 1]; ++p) {
      const int j = by_row.index[p];
      owner[j] ^= i;
      if (--uses[j] == 1) ready.push(owner[j]);
    }
  }
  for (int j = 0; j < n; ++j)
    if (!is_solved[j] && !is_equality_[j]) free.push_back(j);
  for (int i = 0; i < m; ++i)
    if (!is_solved[n + i]) rows.push_back(i);
}

void Elimination::substitute(const double* values, Vector& x) const {
  const Matrix& by_row = *a_->transposed();
  for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
    x[pivot->column] = 0;
    x[pivot->column] = (values[pivot->row] - by_row.column_dot(pivot->row, x.data())) / pivot->value;
  }
}

void Elimination::balance(const double* gradient, Vector& y) const {
  for (const Pivot& pivot : pivots) {
    y[pivot.row] = 0;
    y[pivot.row] = (gradient[pivot.column] - a_->column_dot(pivot.column, y.data())) / pivot.value;
  }
}

RowMajor Elimination::curvature(const Problem& p) const {
  const int size = length(free);
  RowMajor out = RowMajor::Zero(size, size), left = RowMajor::Zero(4, size), right = left;
  const Span none{size, 0};
  Span down = none, across = none;
  for (int j = 0, filled = 0; j < p.n; ++j) {
    if (const auto [begin, end] = spans_[j]; (p.P ? p.P->count(j) > 0 : p.diagonal[j] != 0) && begin < end) {
      left.row(filled) = z.row(j);
      if (!p.P) right.row(filled) = -p.diagonal[j] * z.row(j);
      const Span product = p.P ? combine(*p.P, j, -1, z, spans_.data(), right.row(filled).data()) : spans_[j];
      down = {std::min(down.begin, begin), std::max(down.end, end)};
      across = {std::min(across.begin, product.begin), std::max(across.end, product.end)};
      ++filled;
    }
    if (filled < 4 && j < p.n - 1) continue;
    subtract_outer(left, down, right, across, out);
    right.setZero();
    down = across = none;
    filled = 0;
  }
  out.triangularView<Eigen::StrictlyUpper>() = out.transpose();
  return out;
}

}  // namespace ssnproj
