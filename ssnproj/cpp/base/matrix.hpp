// An immutable matrix in compressed columns, sorted and without zeros. Dense matrices are stored the same
// way: a full column is contiguous, and the products take it without looking at its indices.
#pragma once

#include <Eigen/SparseCore>
#include <memory>
#include <mutex>
#include <optional>

#include "base/vector.hpp"

namespace ssnproj {

class Matrix;
using MatrixPtr = std::shared_ptr<Matrix>;

class Matrix {
 public:
  using Strided = Eigen::Ref<const Eigen::MatrixXd, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>>;
  using Ints = Eigen::Ref<const Eigen::VectorXi>;

  // Compressed columns that belong to someone else, with room for `stored` entries.
  struct Columns {
    int rows, cols, stored;
    const int *start, *index;
    const double* value;

    void check() const;  // Throws unless the pointers and the indices are within their ranges.
  };

  Matrix(int rows, int cols, std::int64_t capacity);

  static MatrixPtr from_dense(const Strided& dense);
  // Indices may be unsorted and repeated.
  static MatrixPtr from_columns(int rows, const Ints& start, const Ints& index, VectorIn value);
  static MatrixPtr from_blocks(const Columns* blocks, int count, int cols);  // Likewise, one above the other.
  static MatrixPtr stack(const std::vector<MatrixPtr>& blocks);
  static MatrixPtr sum(double alpha, const Matrix& a, double beta, const Matrix& b);

  MatrixPtr take_rows(IndicesIn kept) const;  // `kept` must increase.
  MatrixPtr take_columns(IndicesIn kept) const;
  MatrixPtr with_slacks(IndicesIn slack_rows) const;  // Appends the column -e_i for each row i given.
  MatrixPtr bordered(VectorIn border) const;       // Symmetric, with one more row and column, which end in the corner.
  const MatrixPtr& transposed() const;             // Built on first use.
  bool has_pattern_of(const Matrix& other) const;  // The same shape, with entries in the same places.
  bool equals(const Matrix& other) const;

  // Products with the matrix of entries a (power 0), |a| (power 1) or a^2 (power 2).
  Vector times(VectorIn x, int power = 0) const;
  Vector transpose_times(VectorIn y, int power = 0) const;
  const Indices& row_counts() const;  // Computed on first use, as are the norms.
  const Vector& row_norms() const;
  Vector diagonal() const;
  bool is_diagonal() const;
  // Whether each entry has a mirror image, to within `rounding` of the geometric mean of their diagonal entries.
  bool is_symmetric(double rounding) const;
  Columns columns() const { return {rows(), cols(), entries(), start, index, value}; }

  int rows() const { return static_cast<int>(storage_.rows()); }
  int cols() const { return static_cast<int>(storage_.cols()); }
  int entries() const { return start[cols()]; }
  int count(int j) const { return start[j + 1] - start[j]; }
  bool is_full(int j) const { return count(j) >= 16 && count(j) == rows(); }
  int longest_column() const;
  std::int64_t first_invalid() const;  // The position of an entry that is not finite, or -1.

  // a_j' y
  double column_dot(int j, const double* y) const {
    if (is_full(j)) return dot(rows(), value + start[j], y);
    double sum = 0;
    for (int p = start[j]; p < start[j + 1]; ++p) sum += value[p] * y[index[p]];
    return sum;
  }

  // |a_j|' |y|
  double column_terms(int j, const double* y) const {
    using Full = Eigen::Map<const Eigen::ArrayXd>;
    if (is_full(j)) return (Full(value + start[j], rows()) * Full(y, rows())).abs().sum();
    double sum = 0;
    for (int p = start[j]; p < start[j + 1]; ++p) sum += std::abs(value[p] * y[index[p]]);
    return sum;
  }

  // y += alpha a_j
  void add_column(int j, double alpha, double* y) const {
    if (is_full(j)) return axpy(rows(), alpha, value + start[j], y);
    for (int p = start[j]; p < start[j + 1]; ++p) y[index[p]] += alpha * value[p];
  }

  // y += alpha a_j and magnitude += |alpha a_j|
  void add_column(int j, double alpha, double* y, double* magnitude) const {
    if (is_full(j)) return add_full_column(j, alpha, y, magnitude);
    for (int p = start[j]; p < start[j + 1]; ++p) {
      y[index[p]] += alpha * value[p];
      magnitude[index[p]] += std::abs(alpha * value[p]);
    }
  }

  int* start;
  int* index;
  double* value;

 private:
  void add_full_column(int j, double alpha, double* y, double* magnitude) const;
  Indices count_rows() const;

  Eigen::SparseMatrix<double> storage_;
  bool surely_finite_ = false;
  mutable MatrixPtr transposed_;
  mutable Vector row_norms_;
  mutable Indices row_counts_;
  mutable std::once_flag transposed_once_, row_norms_once_, row_counts_once_;
};

// 1 / h. A column with h = 0 gets the value at which it weighs as much in its rows as the columns that have one.
// Values spread like this for a few rounds, and a column that none reaches gets 0.
Vector inverse_weights(const Matrix& a, VectorIn h, int rounds);

}  // namespace ssnproj
