#include "base/matrix.hpp"

#include <functional>
#include <numeric>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace ssnproj {
namespace {

void require_within(IndicesIn indices, int size) {
  require(indices.size() == 0 || (indices.minCoeff() >= 0 && indices.maxCoeff() < size), "index out of range");
}

// As NumPy does. Otherwise, page faults take longer than filling a large matrix.
void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  const std::size_t skip = -reinterpret_cast<std::uintptr_t>(data) % 4096;
  if (bytes >= std::size_t(1) << 22) madvise(static_cast<char*>(data) + skip, bytes - skip, MADV_HUGEPAGE);
#endif
}

// Calls `body` with the map from an entry to its absolute value (power 1) or its square (power 2).
template <class Body>
void with_power(int power, Body body) {
  if (power == 1) return body([](double a) { return std::abs(a); });
  body([](double a) { return a * a; });
}

// Sorts the entries from `begin` to `end` by row, sums repeated rows, and returns the new end.
int tidy_column(int* index, double* value, int begin, int end) {
  std::vector<std::pair<int, double>> entries;
  for (int p = begin; p < end; ++p) entries.emplace_back(index[p], value[p]);
  std::sort(entries.begin(), entries.end(), [](auto a, auto b) { return a.first < b.first; });
  for (auto entry = entries.begin(); entry != entries.end();) {
    index[begin] = entry->first;
    value[begin] = 0;
    for (; entry != entries.end() && entry->first == index[begin]; ++entry) value[begin] += entry->second;
    begin += value[begin] != 0;
  }
  return begin;
}

SSNPROJ_VECTORISED std::int64_t count_nonzeros(int n, const double* a) {
  std::int64_t count = 0;
#pragma omp simd reduction(+ : count)
  for (int i = 0; i < n; ++i) count += a[i] != 0;
  return count;
}

SSNPROJ_VECTORISED bool are_within(int n, const int* index, int size) {
  int outside = 0;
#pragma omp simd reduction(| : outside)
  for (int k = 0; k < n; ++k) outside |= (index[k] < 0) | (index[k] >= size);
  return !outside;
}

// Whether the indices increase and no value is zero. If not, the copy is of no use.
SSNPROJ_VECTORISED bool copy_if_tidy(int n, const int* index, const double* value, int offset, int* out_index,
                                     double* out_value) {
  int falls = 0;
#pragma omp simd reduction(| : falls)
  for (int k = 1; k < n; ++k) falls |= index[k] <= index[k - 1];
#pragma omp simd
  for (int k = 0; k < n; ++k) out_index[k] = index[k] + offset;
  std::copy_n(value, n, out_value);
  return !falls && count_nonzeros(n, value) == n;
}

SSNPROJ_VECTORISED void axpy_with_magnitude(int n, double alpha, const double* a, double* y, double* magnitude) {
#pragma omp simd
  for (int i = 0; i < n; ++i) {
    y[i] += alpha * a[i];
    magnitude[i] += std::abs(alpha * a[i]);
  }
}

}  // namespace

void Matrix::Columns::check() const {
  require(start[0] == 0 && std::is_sorted(start, start + cols + 1) && start[cols] <= stored,
          "its index pointers are invalid");
  require(are_within(start[cols], index, rows), "its indices are out of range");
}

Matrix::Matrix(int rows, int cols, std::int64_t capacity) : storage_(rows, cols) {
  require(capacity < std::numeric_limits<int>::max(), "a matrix may have at most 2^31 - 2 entries");
  storage_.resizeNonZeros(capacity + 1);  // The branch-free copies below write one entry ahead.
  start = storage_.outerIndexPtr();
  index = storage_.innerIndexPtr();
  value = storage_.valuePtr();
  prefer_huge_pages(index, capacity * sizeof(int));
  prefer_huge_pages(value, capacity * sizeof(double));
}

MatrixPtr Matrix::from_dense(const Strided& dense) {
  const int m = static_cast<int>(dense.rows()), n = static_cast<int>(dense.cols());
  auto out = std::make_shared<Matrix>(m, n, dense.size());  // Pages that stay unused cost nothing.

  // A few columns at a time go through a buffer, so that rows stored one after the other are read in runs.
  constexpr int kColumns = 64;
  const bool is_by_columns = dense.innerStride() == 1;
  Eigen::MatrixXd buffer(is_by_columns ? 0 : m, std::min(kColumns, n));
  out->surely_finite_ = true;
  int *index = out->index, p = 0;
  double* value = out->value;
  for (int first = 0; first < n; first += kColumns) {
    const int width = std::min(kColumns, n - first);
    for (int i = 0; i < m && !is_by_columns; ++i)
      for (int k = 0; k < width; ++k) buffer(i, k) = dense(i, first + k);
    for (int k = 0; k < width; out->start[first + ++k] = p) {
      const double* column = is_by_columns ? dense.data() + (first + k) * dense.outerStride() : buffer.col(k).data();
      out->surely_finite_ &= std::isfinite(Eigen::Map<const Vector>(column, m).sum());
      if (count_nonzeros(m, column) == m) {
        std::iota(index + p, index + p + m, 0);
        std::copy_n(column, m, value + p);
        p += m;
        continue;
      }
      for (int i = 0; i < m; ++i) {
        index[p] = i;
        value[p] = column[i];
        p += column[i] != 0;
      }
    }
  }
  return out;
}

MatrixPtr Matrix::from_columns(int rows, const Ints& start, const Ints& index, VectorIn value) {
  require(start.size() > 0, "its index pointers are invalid");
  const Columns block{rows,         length(start) - 1, std::min(length(index), length(value)),
                      start.data(), index.data(),      value.data()};
  return from_blocks(&block, 1, block.cols);
}

MatrixPtr Matrix::from_blocks(const Columns* blocks, int count, int cols) {
  constexpr int kLong = 24;
  std::int64_t rows = 0, entries = 0;
  for (const Columns* b = blocks; b != blocks + count; ++b) {
    require(b->cols == cols, "blocks differ in width");
    b->check();
    rows += b->rows;
    entries += b->start[cols];
  }
  require(rows < std::numeric_limits<int>::max(), "a matrix may have at most 2^31 - 2 rows");
  auto out = std::make_shared<Matrix>(static_cast<int>(rows), cols, entries);
  int *index = out->index, p = 0;
  double* value = out->value;
  for (int j = 0; j < cols; out->start[++j] = p) {
    int offset = 0, previous = -1;
    bool sorted = true;
    for (const Columns* b = blocks; b != blocks + count; offset += b++->rows) {
      const int* from_index = b->index;
      const double* from_value = b->value;
      if (const int first = b->start[j], size = b->start[j + 1] - first;
          size >= kLong && copy_if_tidy(size, from_index + first, from_value + first, offset, index + p, value + p)) {
        p += size;
        continue;
      }
      for (int k = b->start[j], end = b->start[j + 1]; k < end; ++k) {
        if (from_value[k] == 0) continue;
        const int i = offset + from_index[k];
        sorted &= i > previous;
        index[p] = previous = i;
        value[p++] = from_value[k];
      }
    }
    if (!sorted) p = tidy_column(index, value, out->start[j], p);
  }
  return out;
}

MatrixPtr Matrix::stack(const std::vector<MatrixPtr>& blocks) {
  require(!blocks.empty(), "nothing to stack");
  std::vector<Columns> parts;
  for (const auto& block : blocks) parts.push_back(block->columns());
  return from_blocks(parts.data(), length(parts), parts[0].cols);
}

MatrixPtr Matrix::sum(double alpha, const Matrix& a, double beta, const Matrix& b) {
  require(a.rows() == b.rows() && a.cols() == b.cols(), "sizes differ");
  auto out = std::make_shared<Matrix>(a.rows(), a.cols(), std::int64_t{a.entries()} + b.entries());
  for (int j = 0, filled = 0; j < a.cols(); out->start[++j] = filled)
    for (int p = a.start[j], q = b.start[j]; p < a.start[j + 1] || q < b.start[j + 1];) {
      const int in_a = p < a.start[j + 1] ? a.index[p] : a.rows(), in_b = q < b.start[j + 1] ? b.index[q] : a.rows();
      out->index[filled] = std::min(in_a, in_b);
      out->value[filled] = (in_a <= in_b ? alpha * a.value[p++] : 0) + (in_b <= in_a ? beta * b.value[q++] : 0);
      filled += out->value[filled] != 0;
    }
  return out;
}

MatrixPtr Matrix::take_rows(IndicesIn kept) const {
  require_within(kept, rows());
  require(std::adjacent_find(kept.begin(), kept.end(), std::greater_equal<>()) == kept.end(), "rows must increase");
  std::vector<int> position(rows(), -1);
  for (int k = 0; k < length(kept); ++k) position[kept[k]] = k;
  const auto total = std::count_if(index, index + entries(), [&](int i) { return position[i] >= 0; });
  auto out = std::make_shared<Matrix>(length(kept), cols(), total);
  int p = 0;
  for (int j = 0; j < cols(); out->start[++j] = p) {
    for (int k = start[j], end = start[j + 1]; k < end; ++k) {
      out->index[p] = position[index[k]];
      out->value[p] = value[k];
      p += position[index[k]] >= 0;
    }
  }
  return out;
}

MatrixPtr Matrix::take_columns(IndicesIn kept) const {
  require_within(kept, cols());
  std::int64_t total = 0;
  for (const auto j : kept) total += count(static_cast<int>(j));
  auto out = std::make_shared<Matrix>(rows(), length(kept), total);
  int p = 0;
  for (int k = 0; k < length(kept); out->start[++k] = p) {
    for (int q = start[kept[k]], end = start[kept[k] + 1]; q < end; ++q, ++p) {
      out->index[p] = index[q];
      out->value[p] = value[q];
    }
  }
  return out;
}

MatrixPtr Matrix::with_slacks(IndicesIn slack_rows) const {
  require_within(slack_rows, rows());
  require(cols() + slack_rows.size() < std::numeric_limits<int>::max(), "too many variables and inequalities");
  auto out = std::make_shared<Matrix>(rows(), cols() + length(slack_rows), entries() + slack_rows.size());
  std::copy_n(start, cols() + 1, out->start);
  std::copy_n(index, entries(), out->index);
  std::copy_n(value, entries(), out->value);
  for (int k = 0, p = entries(); k < length(slack_rows); ++k) {
    out->index[p] = static_cast<int>(slack_rows[k]);
    out->value[p] = -1;
    out->start[cols() + k + 1] = ++p;
  }
  return out;
}

MatrixPtr Matrix::bordered(VectorIn border) const {
  const int n = cols();
  require(rows() == n && border.size() == n + 1, "sizes differ");
  auto out = std::make_shared<Matrix>(n + 1, n + 1, std::int64_t{entries()} + 2 * n + 1);
  int p = 0;
  const auto append = [&](int i, double entry) {
    out->index[p] = i;
    out->value[p] = entry;
    p += entry != 0;
  };
  for (int j = 0; j < n; out->start[++j] = p) {
    std::copy_n(index + start[j], count(j), out->index + p);
    std::copy_n(value + start[j], count(j), out->value + p);
    p += count(j);
    append(n, border[j]);
  }
  for (int i = 0; i <= n; ++i) append(i, border[i]);
  out->start[n + 1] = p;
  return out;
}

const MatrixPtr& Matrix::transposed() const {
  std::call_once(transposed_once_, [this] {
    const int m = rows(), n = cols();
    auto out = std::make_shared<Matrix>(n, m, entries());
    if (entries() == 1.0 * m * n) {
      for (int i = 0; i < m; out->start[i + 1] = (i + 1) * n, ++i)
        std::iota(out->index + i * n, out->index + (i + 1) * n, 0);
      constexpr int kStrip = 16;
      for (int first = 0; first < n; first += kStrip)
        for (int i = 0; i < m; ++i)
          for (int j = first; j < std::min(first + kStrip, n); ++j) out->value[i * n + j] = value[j * m + i];
    } else {
      const Indices& counts = row_counts();
      int *next = out->start + 1, *out_index = out->index;  // Each start moves on to the next as its row fills.
      double* out_value = out->value;
      for (int i = 1; i < m; ++i) next[i] = next[i - 1] + static_cast<int>(counts[i - 1]);
      for (int j = 0; j < n; ++j)
        for (int p = start[j], end = start[j + 1]; p < end; ++p) {
          const int place = next[index[p]]++;
          out_index[place] = j;
          out_value[place] = value[p];
        }
    }
    transposed_ = std::move(out);
  });
  return transposed_;
}

bool Matrix::has_pattern_of(const Matrix& other) const {
  if (this == &other) return true;
  return rows() == other.rows() && cols() == other.cols() && std::equal(start, start + cols() + 1, other.start) &&
         std::equal(index, index + entries(), other.index);
}

bool Matrix::equals(const Matrix& other) const {
  return this == &other || (has_pattern_of(other) && std::equal(value, value + entries(), other.value));
}

void Matrix::add_full_column(int j, double alpha, double* y, double* magnitude) const {
  axpy_with_magnitude(rows(), alpha, value + start[j], y, magnitude);
}

Vector Matrix::times(VectorIn x, int power) const {
  require(x.size() == cols(), "the vector does not fit the matrix");
  Vector y = Vector::Zero(rows());
  if (power == 0) {
    for (int j = 0; j < cols(); ++j)
      if (x[j] != 0) add_column(j, x[j], y.data());
    return y;
  }
  with_power(power, [&](auto map) {
    for (int j = 0; j < cols(); ++j) {
      const double alpha = x[j];
      if (alpha == 0) continue;
      if (is_full(j)) {
        y += alpha * Eigen::Map<const Vector>(value + start[j], rows()).unaryExpr(map);
      } else {
        for (int p = start[j]; p < start[j + 1]; ++p) y[index[p]] += alpha * map(value[p]);
      }
    }
  });
  return y;
}

Vector Matrix::transpose_times(VectorIn y, int power) const {
  require(y.size() == rows(), "the vector does not fit the matrix");
  Vector x(cols());
  if (power == 0) {
    for (int j = 0; j < cols(); ++j) x[j] = column_dot(j, y.data());
    return x;
  }
  with_power(power, [&](auto map) {
    for (int j = 0; j < cols(); ++j) {
      double sum = 0;
      if (is_full(j)) {
        const double *column = value + start[j], *weight = y.data();
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < rows(); ++i) sum += map(column[i]) * weight[i];
      } else {
        for (int p = start[j]; p < start[j + 1]; ++p) sum += map(value[p]) * y[index[p]];
      }
      x[j] = sum;
    }
  });
  return x;
}

const Indices& Matrix::row_counts() const {
  std::call_once(row_counts_once_, [this] { row_counts_ = count_rows(); });
  return row_counts_;
}

Indices Matrix::count_rows() const {
  Indices counts = Indices::Zero(rows());
  int full = 0;
  for (int j = 0; j < cols(); ++j) {
    if (is_full(j)) {
      ++full;
    } else {
      for (int p = start[j]; p < start[j + 1]; ++p) ++counts[index[p]];
    }
  }
  return counts.array() + full;
}

const Vector& Matrix::row_norms() const {
  std::call_once(row_norms_once_, [this] { row_norms_ = times(Vector::Ones(cols()), 2).cwiseSqrt(); });
  return row_norms_;
}

bool Matrix::is_diagonal() const {
  for (int j = 0; j < cols(); ++j)
    if (count(j) > 1 || (count(j) == 1 && index[start[j]] != j)) return false;
  return true;
}

Vector Matrix::diagonal() const {
  Vector out(cols());
  for (int j = 0; j < cols(); ++j) {
    const auto p = count(j) <= 1 ? start[j] : std::lower_bound(index + start[j], index + start[j + 1], j) - index;
    out[j] = p < start[j + 1] && index[p] == j ? value[p] : 0;
  }
  return out;
}

// In a symmetric matrix, the entries below the diagonal meet their mirror images in the order in which those are
// stored. Taking a strip of columns at a time keeps the mirror images of a full matrix in the cache.
bool Matrix::is_symmetric(double rounding) const {
  constexpr int kStrip = 16;
  const int n = cols();
  require(rows() == n, "the matrix is not square");
  const Vector root = (rounding * diagonal().cwiseAbs()).cwiseSqrt();
  bool agrees = true;
  if (entries() == 1.0 * n * n) {
    const Eigen::Map<const Eigen::MatrixXd> full(value, n, n);
    for (int first = 0; first < n && agrees; first += kStrip)
      for (int i = first; i < n; ++i)
        for (int j = first; j < std::min(first + kStrip, i); ++j)
          agrees &= std::abs(full(i, j) - full(j, i)) <= root[i] * root[j];
    return agrees;
  }
  std::vector<int> next(start, start + n);
  for (int j = 0; j < n && agrees; ++j) {
    for (int p = start[j]; p < start[j + 1]; ++p) {
      const int i = index[p], mirror = next[i]++;
      if (mirror == start[i + 1] || index[mirror] != j) return false;
      agrees &= std::abs(value[p] - value[mirror]) <= root[i] * root[j];
    }
  }
  return agrees;
}

Vector inverse_weights(const Matrix& a, VectorIn h, int rounds) {
  Vector d = inverse_or_zero(h);
  for (int k = 0; k < rounds && (d.array() == 0).any(); ++k)
    d = (d.array() > 0).select(d, inverse_or_zero(a.transpose_times(inverse_or_zero(a.times(d, 2)), 2)));
  return d;
}

std::int64_t Matrix::first_invalid() const {
  return surely_finite_ ? -1 : ssnproj::first_invalid(Eigen::Map<const Vector>(value, entries()), true);
}

int Matrix::longest_column() const {
  int longest = 0;
  for (int j = 0; j < cols(); ++j) longest = std::max(longest, count(j));
  return longest;
}

}  // namespace ssnproj
