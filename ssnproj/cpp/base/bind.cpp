#include "base/blas.hpp"
#include "base/clock.hpp"
#include "base/memory.hpp"
#include "bindings.hpp"

namespace ssnproj {

namespace {

template <class Scalar>
auto view(const Scalar* data, int size) {
  return Eigen::Map<const Eigen::Matrix<Scalar, Eigen::Dynamic, 1>>(data, size);
}

}  // namespace

void bind_base(nb::module_& m) {
  m.attr("LARGEST_SIZE") = kLargestSize;
  nb::exception<TimeUp>(m, "TimeUp");
  nb::class_<Clock>(m, "Clock")
      .def(nb::init<double, std::function<void()>>(), "limit"_a, "poll"_a.none() = nb::none())
      .def_rw("threads", &Clock::threads);
  nb::class_<Blas>(m, "Blas").def(nb::init<>());
  m.def("memory_size", &memory_size);
  m.def("norm", [](VectorIn v) { return v.norm(); });
  m.def("filled", [](int size, double value) { return Array::of(Vector::Constant(size, value)); });
  m.def("first_invalid", &first_invalid, Unlocked());
  m.def("inverse_weights", &inverse_weights, Unlocked());
  nb::class_<Matrix>(m, "Matrix")
      .def_static("from_dense", &Matrix::from_dense, Unlocked())
      .def_static("from_columns", &Matrix::from_columns, Unlocked())
      .def_static("stack", &Matrix::stack, Unlocked())
      .def_static("sum", &Matrix::sum, Unlocked())
      .def_prop_ro("rows", &Matrix::rows)
      .def_prop_ro("cols", &Matrix::cols)
      .def_prop_ro("entries", &Matrix::entries)
      .def_prop_ro(
          "start", [](const Matrix& a) { return view(a.start, a.cols() + 1); }, kView)
      .def_prop_ro(
          "index", [](const Matrix& a) { return view(a.index, a.entries()); }, kView)
      .def_prop_ro(
          "value", [](const Matrix& a) { return view(a.value, a.entries()); }, kView)
      .def("first_invalid", &Matrix::first_invalid, Unlocked())
      .def("longest_column", &Matrix::longest_column, Unlocked())
      .def(
          "row_counts", [](const Matrix& a) { return unlocked_view(a, &Matrix::row_counts); }, kView)
      .def(
          "row_norms", [](const Matrix& a) { return unlocked_view(a, &Matrix::row_norms); }, kView)
      .def("take_rows", &Matrix::take_rows, Unlocked())
      .def("take_columns", &Matrix::take_columns, Unlocked())
      .def("with_slacks", &Matrix::with_slacks, Unlocked())
      .def("bordered", &Matrix::bordered, Unlocked())
      .def("transposed", &Matrix::transposed, Unlocked())
      .def("diagonal", &Matrix::diagonal, Unlocked())
      .def("equals", &Matrix::equals, Unlocked())
      .def("times", &Matrix::times, "x"_a, "power"_a = 0, Unlocked())
      .def("transpose_times", &Matrix::transpose_times, "y"_a, "power"_a = 0, Unlocked());
}

}  // namespace ssnproj
