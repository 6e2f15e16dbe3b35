// P and A of a small problem, as dense arrays that belong to someone else. Any number of threads may use them.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

class DenseMatrices {
 public:
  // The zeros at either end of a row are skipped, so that bounds which are given as rows cost little.
  struct Row {
    const double* first;
    int begin, size;

    View values() const { return {first, size}; }
  };
  // `height` rows of n entries, one after the other.
  struct Block {
    const double* data;
    int height;
  };

  // `p` is n x n, or null if P has only the given diagonal. A is the blocks, one above the other. Returns false if an
  // entry is not finite, or P is not symmetric, or its diagonal has a negative entry.
  bool read(int n, const double* p, const double* diagonal, const Block* blocks, int count);

  bool is_diagonal() const { return !hessian; }
  std::pair<MatrixPtr, MatrixPtr> compressed() const;  // P, or null if it is diagonal, and A.

  void add_curvature(const double* x, double* out) const;                  // out += P x
  void multiply(const double* x, double* ax) const;                        // ax = A x
  void add_transposed(double factor, const double* y, double* out) const;  // out += factor A'y

  // The products of the termination check. SparseProducts describes them.
  void add_product(const double* x, double* ax, double* terms) const;
  auto transpose_times(const double* y) const {
    Vector sum = Vector::Zero(n);
    add_transposed(1, y, sum.data());
    return [sum = std::move(sum)](int j) { return sum[j]; };
  }
  auto transpose_terms(const double* y) const {
    return [sum = absolute_transpose_times(y)](int j) { return sum[j]; };
  }
  void multiply_both(const double* x, const double* y, double* aty, double* ax, double* terms) const;
  bool hessian_times(const double* x, double* px, double* terms) const;
  const double* row_norms() const { return row_norm.data(); }

  int n = 0, m = 0;
  int entries = 0;                  // Of A. It counts the zeros within rows too.
  const double* hessian = nullptr;  // Null if P is diagonal.
  std::vector<Row> rows;
  Vector diagonal, row_norm;

 private:
  bool read_hessian(const double* p);
  bool read_rows(const Block* blocks, int count);
  Vector absolute_transpose_times(const double* y) const;
};

}  // namespace ssnproj
