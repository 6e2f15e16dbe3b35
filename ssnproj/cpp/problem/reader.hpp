// From NumPy's and SciPy's arrays to the kernels' own, in one call.
//
// It takes arrays of doubles, and matrices of doubles in compressed rows or columns. For anything else, and for
// anything that is wrong, it returns None: `reading/inputs.py` then converts the input and asks again, or names the
// fault.
#pragma once

#include "base/buffers.hpp"
#include "base/matrix.hpp"

namespace ssnproj {

class ArrayReader {
 public:
  using handle = nanobind::handle;

  // The tuples hold SciPy's classes. `symmetrised` describes the tolerances.
  ArrayReader(nanobind::tuple by_columns, nanobind::tuple by_rows, double rounding, double asymmetry)
      : by_columns_(by_columns), by_rows_(by_rows), rounding_(rounding), asymmetry_(asymmetry) {}

  // Whether this is a contiguous vector without NaN. A size of -1 stands for any.
  bool is_vector(handle value, Py_ssize_t size, bool finite) const;
  // For such a vector of the size of `old`: that very object if the two are equal, and else a copy.
  nanobind::object replacement(handle value, handle old, bool finite) const;
  MatrixPtr matrix(handle value, int cols) const;
  // Writes a sparse matrix of this shape out in full, row after row, if at least `share` of its cells are stored. Their
  // values are not looked at.
  bool fill(handle value, int rows, int cols, double share, Vector& out) const;
  // The diagonal, and the whole matrix unless that is all. `value` may be a Matrix.
  nanobind::object hessian(handle value, int n) const;
  // For Ax = b, Gx <= h and lb <= x <= ub: the Hessian, the rows of A above those of G, low, high, lower, upper, and
  // the height of A.
  nanobind::object problem(handle P, handle q, handle G, handle h, handle A, handle b, handle lb, handle ub) const;

 private:
  class Compressed;

  static bool is_among(handle value, const nanobind::tuple& types);
  MatrixPtr stacked(std::initializer_list<handle> blocks, int cols, int* heights, bool may_transpose = false) const;
  MatrixPtr from_dense(handle value, int cols, bool may_transpose) const;

  nanobind::tuple by_columns_, by_rows_;
  double rounding_, asymmetry_;
  const NumPy& numpy_ = NumPy::names();
  nanobind::str shape_{"shape"}, indptr_{"indptr"}, indices_{"indices"}, data_{"data"};
};

}  // namespace ssnproj
