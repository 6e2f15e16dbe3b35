#include "base/blas.hpp"
#include "base/buffers.hpp"
#include "base/clock.hpp"
#include "bindings.hpp"
#include "problem/problem.hpp"
#include "problem/reader.hpp"

namespace ssnproj {

namespace {

template <class Scalar>
auto view(const Scalar* data, int size) {
  return Eigen::Map<const Eigen::Matrix<Scalar, Eigen::Dynamic, 1>>(data, size);
}

// A Problem that keeps the arrays which it points into.
class HeldProgram : public Problem {
 public:
  HeldProgram(MatrixPtr p, nb::handle p_diagonal, nb::handle cost, MatrixPtr a, nb::tuple limits, nb::tuple softness) {
    A = std::move(a);
    P = std::move(p);
    n = A->cols();
    m = A->rows();
    require(!P || (P->rows() == n && P->cols() == n), "sizes differ");
    diagonal = hold(p_diagonal, n);
    q = hold(cost, n);
    low = hold(limits[0], m);
    high = hold(limits[1], m);
    lower = hold(limits[2], n);
    upper = hold(limits[3], n);
    if (softness.size() == 0) return;
    below = hold(softness[0], m);
    above = hold(softness[1], m);
    compliances = hold(softness[2], m);
    if (!View(compliances, m).any()) compliances = nullptr;
  }

 private:
  const double* hold(nb::handle array, int size) {
    Buffer& buffer = buffers_.at(held_++);
    require(buffer.open(array, array.type(), 1) && buffer.size() == size, "a vector does not fit the matrix");
    return buffer.data;
  }

  std::array<Buffer, 9> buffers_;
  int held_ = 0;
};

}  // namespace

void bind_base(nb::module_& m) {
  NumPy::names();
  nb::exception<TimeUp>(m, "TimeUp");
  nb::class_<Clock>(m, "Clock")
      .def(nb::init<double, std::function<void()>>(), "limit"_a, "poll"_a.none() = nb::none())
      .def_rw("threads", &Clock::threads);
  nb::class_<Blas>(m, "Blas").def(nb::init<>());
  m.def("norm", [](VectorIn v) { return v.norm(); });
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
  const auto any = nb::arg().none();
  nb::class_<ArrayReader>(m, "ArrayReader")
      .def(nb::init<nb::tuple, nb::tuple, double, double>())
      .def("is_vector", &ArrayReader::is_vector, any, nb::arg(), nb::arg())
      .def("replacement", &ArrayReader::replacement, any, any, nb::arg())
      .def("matrix", &ArrayReader::matrix, any, nb::arg())
      .def("hessian", &ArrayReader::hessian, any, nb::arg())
      .def("problem", &ArrayReader::problem, any, any, any, any, any, any, any, any);
  nb::class_<Problem>(m, "ProgramView");
  nb::class_<HeldProgram, Problem>(m, "Program")
      .def(nb::init<MatrixPtr, nb::handle, nb::handle, MatrixPtr, nb::tuple, nb::tuple>(), "P"_a.none(), "diagonal"_a,
           "q"_a, "A"_a, "limits"_a, "softness"_a);
}

}  // namespace ssnproj
