// NumPy arrays by the buffer protocol. That takes a tenth of the time of nanobind's conversions, which would be most
// of a small solve.
#pragma once

#include <nanobind/nanobind.h>

#include <cstring>

#include "base/vector.hpp"

namespace ssnproj {

// An array of doubles with one or two dimensions, in row order. It is a copy only if it was in another order.
class Buffer {
 public:
  Buffer() = default;
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { PyBuffer_Release(&view_); }

  // False if the object is anything else than a plain array of that kind.
  bool open(nanobind::handle object, nanobind::handle array_type, int dimensions) {
    if (!object.type().is(array_type)) return false;
    if (PyObject_GetBuffer(object.ptr(), &view_, PyBUF_RECORDS_RO) != 0) {
      PyErr_Clear();
      return false;
    }
    if (view_.ndim != dimensions || std::strcmp(view_.format, "d") != 0) return false;
    if (view_.len / 8 > std::numeric_limits<int>::max() || view_.shape[0] > std::numeric_limits<int>::max() / 4)
      return false;
    data = static_cast<const double*>(view_.buf);
    if (PyBuffer_IsContiguous(&view_, 'C')) return true;
    copy_.resize(view_.len / 8);
    const Py_ssize_t width = dimensions == 2 ? size(1) : 1, stride = view_.strides[dimensions - 1];
    for (Py_ssize_t i = 0; i < view_.shape[0]; ++i)
      for (Py_ssize_t j = 0; j < width; ++j)
        std::memcpy(&copy_[i * width + j], static_cast<const char*>(view_.buf) + i * view_.strides[0] + j * stride, 8);
    data = copy_.data();
    return true;
  }

  Py_ssize_t size(int axis = 0) const { return data ? view_.shape[axis] : 0; }

  const double* data = nullptr;

 private:
  Py_buffer view_{};
  Vector copy_;
};

// The two names of NumPy that are needed to take and make arrays.
struct NumPy {
  NumPy()
      : array(nanobind::module_::import_("numpy").attr("ndarray")),
        empty(nanobind::module_::import_("numpy").attr("empty")) {}

  template <class Values>
  nanobind::object copy(const Values& values) const {
    nanobind::object out = empty(values.size());
    Py_buffer view;
    if (PyObject_GetBuffer(out.ptr(), &view, PyBUF_WRITABLE) != 0) throw nanobind::python_error();
    Eigen::Map<Vector>(static_cast<double*>(view.buf), values.size()) = values;
    PyBuffer_Release(&view);
    return out;
  }

  // The array of `entry(k)` for k below `size`.
  template <class Entry>
  nanobind::object make(int size, Entry entry) const {
    return copy(Vector::NullaryExpr(size, [&](Eigen::Index k) { return entry(static_cast<int>(k)); }));
  }

  // One for all, made as the module loads. It is never destroyed, since the interpreter may be gone by then.
  static const NumPy& names() {
    static const NumPy* const shared = new NumPy;
    return *shared;
  }

  nanobind::object array, empty;
};

// Lets other threads run, if there are so many entries to pass over that it is worth the wait to get the lock back.
class UnlockedIfLarge {
 public:
  explicit UnlockedIfLarge(double entries) : state_(entries > 20000 ? PyEval_SaveThread() : nullptr) {}
  UnlockedIfLarge(const UnlockedIfLarge&) = delete;
  ~UnlockedIfLarge() {
    if (state_) PyEval_RestoreThread(state_);
  }

 private:
  PyThreadState* state_;
};

}  // namespace ssnproj
