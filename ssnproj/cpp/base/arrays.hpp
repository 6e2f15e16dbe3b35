// NumPy arrays, read and made through NumPy's C interface. nanobind's general conversions would take longer than a
// small solve. Everything here needs the interpreter lock.
#pragma once

#include <nanobind/nanobind.h>

#include "base/vector.hpp"

namespace ssnproj {

void import_numpy();

// Describes a plain ndarray with one or two dimensions, aligned and in the machine's byte order, whose size fits an
// int. For any other object, `dimensions` is zero.
struct ArrayInfo {
  explicit ArrayInfo(nanobind::handle object);

  bool is_vector() const { return dimensions == 1 && type == kDouble && is_by_rows; }
  bool is_matrix() const { return dimensions == 2 && type == kDouble; }
  const double* doubles() const { return static_cast<const double*>(data); }
  View vector() const { return {doubles(), rows}; }

  enum { kOther, kDouble, kInt32, kInt64 } type = kOther;
  bool is_real = false;  // Of any type of integers or floats, or Boolean.
  int dimensions = 0, rows = 0, cols = 1;
  bool is_by_rows = false, is_by_columns = false;  // Contiguous in C's order, and in Fortran's.
  const void* data = nullptr;
};

// An array of doubles in C's order, which it keeps alive.
struct Array {
  Array() = default;
  // The object itself if it is such an array, and otherwise a converted copy.
  explicit Array(nanobind::handle object);
  Array(nanobind::handle object, Eigen::Index expected_size);

  template <class Values>
  static Array of(const Eigen::DenseBase<Values>& values) {
    Array out = allocate(values.size());
    Eigen::Map<Vector>(out.data, out.size) = values.derived();
    return out;
  }
  static Array allocate(Eigen::Index size);  // A vector whose entries are yet to be written.

  View vector() const { return {data, size}; }

  nanobind::object object;
  double* data = nullptr;
  Eigen::Index size = 0;
};

// Lets other threads run during this many operations, if that is worth the wait to get the interpreter lock back.
class UnlockedIfLarge {
 public:
  explicit UnlockedIfLarge(double work) : state_(work > 20000 ? PyEval_SaveThread() : nullptr) {}
  UnlockedIfLarge(const UnlockedIfLarge&) = delete;
  ~UnlockedIfLarge() {
    if (state_) PyEval_RestoreThread(state_);
  }

 private:
  PyThreadState* state_;
};

}  // namespace ssnproj
