// From NumPy's and SciPy's arrays to the kernels' own, in one call.
//
// It takes plain arrays, and matrices in compressed rows or columns. For anything else, and for
// anything that is wrong, it returns None. `problem/inputs.py` then converts the input, or names the fault.
#pragma once

#include <optional>

#include "problem/frozen.hpp"

namespace ssnproj {

class ArrayReader {
 public:
  using handle = nanobind::handle;

  // The tuples hold SciPy's classes.
  ArrayReader(nanobind::tuple by_columns, nanobind::tuple by_rows) : by_columns_(by_columns), by_rows_(by_rows) {}

  // Whether this is a contiguous vector without NaN. A size of -1 stands for any.
  bool is_vector(handle value, Py_ssize_t size, bool finite) const;
  // For such a vector of the size of `old`: that very object if the two are equal, and else a copy.
  nanobind::object replacement(handle value, handle old, bool finite) const;
  MatrixPtr matrix(handle value, int cols) const;
  // `value` may be a Matrix. A diagonal P loses any entries that are negative by rounding.
  std::optional<Hessian> hessian(handle value, int n) const;
  // The problem with Ax = b, Gx <= h and lb <= x <= ub. Its rows are those of A, and then those of G.
  std::optional<FrozenProblem> problem(handle P, handle q, handle G, handle h, handle A, handle b, handle lb,
                                       handle ub) const;

 private:
  class Compressed;

  static bool is_among(handle value, const nanobind::tuple& types);
  MatrixPtr stacked(std::initializer_list<handle> blocks, int cols, int* heights, bool may_transpose = false) const;

  nanobind::tuple by_columns_, by_rows_;
  nanobind::str shape_{"shape"}, indptr_{"indptr"}, indices_{"indices"}, data_{"data"};
};

}  // namespace ssnproj
