#include "base/arrays.hpp"

#define NPY_NO_DEPRECATED_API NPY_API_VERSION
#include <numpy/arrayobject.h>

namespace ssnproj {
namespace {

namespace nb = nanobind;

PyArrayObject* as_array(nb::handle object) { return reinterpret_cast<PyArrayObject*>(object.ptr()); }

void adopt(PyObject* array, Array& out) {
  if (!array) throw nb::python_error();
  out.object = nb::steal(array);
  out.data = static_cast<double*>(PyArray_DATA(as_array(array)));
  out.size = PyArray_SIZE(as_array(array));
}

}  // namespace

void import_numpy() {
  if (_import_array() < 0) throw nb::python_error();
}

ArrayInfo::ArrayInfo(nb::handle object) {
  if (!PyArray_CheckExact(object.ptr())) return;
  PyArrayObject* array = as_array(object);
  const int count = PyArray_NDIM(array);
  if (count < 1 || count > 2 || !PyArray_ISBEHAVED_RO(array)) return;
  const npy_intp height = PyArray_DIM(array, 0), width = count == 2 ? PyArray_DIM(array, 1) : 1;
  if (std::max({height, width, height * width}) > kLargestSize) return;
  dimensions = count;
  rows = static_cast<int>(height);
  cols = static_cast<int>(width);
  is_by_rows = PyArray_IS_C_CONTIGUOUS(array);
  is_by_columns = PyArray_IS_F_CONTIGUOUS(array);
  data = PyArray_DATA(array);
  is_real = PyArray_ISBOOL(array) || PyArray_ISINTEGER(array) || PyArray_ISFLOAT(array);
  if (PyArray_TYPE(array) == NPY_DOUBLE) type = kDouble;
  if (!PyArray_ISSIGNED(array)) return;
  if (PyArray_ITEMSIZE(array) == sizeof(std::int32_t)) type = kInt32;
  if (PyArray_ITEMSIZE(array) == sizeof(std::int64_t)) type = kInt64;
}

Array::Array(nb::handle given) {
  const ArrayInfo info(given);
  const bool is_ready = info.type == ArrayInfo::kDouble && info.is_by_rows;
  adopt(is_ready ? given.inc_ref().ptr()
                 : PyArray_FROM_OTF(given.ptr(), NPY_DOUBLE, NPY_ARRAY_IN_ARRAY | NPY_ARRAY_FORCECAST),
        *this);
}

Array::Array(nb::handle given, Eigen::Index expected_size) : Array(given) {
  require(size == expected_size, "sizes differ");
}

Array Array::allocate(Eigen::Index size) {
  npy_intp length = size;
  Array out;
  adopt(PyArray_SimpleNew(1, &length, NPY_DOUBLE), out);
  return out;
}

}  // namespace ssnproj
