// The bindings. `_kernels.pyi` declares the same names for Python.
#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "barrier.hpp"
#include "correction.hpp"
#include "graph_solver.hpp"
#include "pricing.hpp"
#include "regular_steps.hpp"
#include "residuals.hpp"
#include "slacks.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace ssnproj;

namespace {

using Unlocked = nb::call_guard<nb::gil_scoped_release>;
constexpr auto kView = nb::rv_policy::reference_internal;

template <class Scalar>
auto view(const Scalar* data, int size) {
  return Eigen::Map<const Eigen::Matrix<Scalar, Eigen::Dynamic, 1>>(data, size);
}

// A writable array over a vector member. Assigning to the attribute, which could resize it, is not allowed.
template <class Owner>
auto writable(Vector Owner::* member) {
  return [member](Owner& owner) -> Vector& { return owner.*member; };
}

void bind_matrix(nb::module_& m) {
  m.def("norm", [](VectorIn v) { return v.norm(); });
  m.def("first_invalid", &first_invalid, Unlocked());
  m.def("inverse_weights", &inverse_weights, Unlocked());
  nb::class_<Matrix>(m, "Matrix")
      .def_static("from_dense", &Matrix::from_dense, Unlocked())
      .def_static("from_columns", &Matrix::from_columns, Unlocked())
      .def_static("stack", &Matrix::stack, Unlocked())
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
      .def("row_counts", &Matrix::row_counts, Unlocked())
      .def("row_norms", &Matrix::row_norms, Unlocked())
      .def("only_diagonal", &Matrix::only_diagonal, Unlocked())
      .def("take_rows", &Matrix::take_rows, Unlocked())
      .def("take_columns", &Matrix::take_columns, Unlocked())
      .def("with_slacks", &Matrix::with_slacks, Unlocked())
      .def("transposed", &Matrix::transposed, Unlocked())
      .def("equals", &Matrix::equals, Unlocked())
      .def("times", &Matrix::times, "x"_a, "power"_a = 0, Unlocked())
      .def("transpose_times", &Matrix::transpose_times, "y"_a, "power"_a = 0, Unlocked());
}

void bind_dual(nb::module_& m) {
  nb::class_<Dual>(m, "Dual")
      .def(nb::init<MatrixPtr, VectorIn>(), Unlocked())
      .def("limit", &Dual::limit, Unlocked())
      .def("place", &Dual::place, Unlocked())
      .def("refresh", &Dual::refresh, Unlocked())
      .def("has_drifted", &Dual::has_drifted, Unlocked())
      .def("error", &Dual::error)
      .def("aim", &Dual::aim, Unlocked())
      .def("probe", &Dual::probe, Unlocked())
      .def("exact_step", &Dual::exact_step, Unlocked())
      .def("move", &Dual::move, Unlocked())
      .def("relax", &Dual::relax, Unlocked())
      .def("centre", &Dual::centre, Unlocked())
      .def("stationarity", &Dual::stationarity, Unlocked())
      .def("recentre", &Dual::recentre, Unlocked())
      .def_ro("residual", &Dual::residual)
      .def_ro("relative_residual", &Dual::relative_residual)
      .def_prop_ro("b", writable(&Dual::b), kView)
      .def_ro("lower", &Dual::lower)
      .def_ro("upper", &Dual::upper)
      .def_ro("row_norm", &Dual::row_norm)
      .def_ro("d", &Dual::d)
      .def_prop_ro("y", writable(&Dual::y), kView)
      .def_ro("s", &Dual::s)
      .def_ro("x", &Dual::x)
      .def_ro("theta", &Dual::theta)
      .def_ro("scale", &Dual::scale)
      .def_ro("gradient", &Dual::gradient);

  nb::class_<Barrier>(m, "Barrier")
      .def(nb::init<MatrixPtr, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn, double, VectorIn, VectorIn,
                    VectorIn, double>(),
           Unlocked())
      .def("linearise", &Barrier::linearise, Unlocked())
      .def("rhs", &Barrier::rhs, Unlocked())
      .def("rounded", &Barrier::rounded, Unlocked())
      .def("direct", &Barrier::direct, Unlocked())
      .def("mu_after", &Barrier::mu_after, Unlocked())
      .def("move", &Barrier::move, Unlocked())
      .def_ro("residual", &Barrier::residual)
      .def_ro("products", &Barrier::products)
      .def_ro("objective", &Barrier::objective)
      .def_ro("mu", &Barrier::mu)
      .def_ro("x", &Barrier::x)
      .def_ro("y", &Barrier::y)
      .def_ro("theta", &Barrier::theta)
      .def_ro("scale", &Barrier::scale)
      .def_ro("infeasibility", &Barrier::infeasibility);
}

void bind_linear_algebra(nb::module_& m) {
  nb::class_<Blas>(m, "Blas").def(nb::init<>());
  nb::class_<Gram>(m, "Gram").def("factor", &Gram::factor, Unlocked()).def("solve", &Gram::solve, Unlocked());
  nb::class_<DenseGram, Gram>(m, "DenseGram").def(nb::init<MatrixPtr, const Blas&>());
  nb::class_<SparseGram, Gram>(m, "SparseGram")
      .def(nb::init<MatrixPtr, VectorIn, IndicesIn, const Blas&, Clock&>(), Unlocked())
      .def_prop_ro("flops", &SparseGram::flops);
  nb::class_<CgResult>(m, "CgResult")
      .def_ro("solution", &CgResult::solution)
      .def_ro("iterations", &CgResult::iterations)
      .def_ro("converged", &CgResult::converged);
  m.def("conjugate_gradients", &conjugate_gradients, "a"_a, "theta"_a, "shift"_a, "rhs"_a, "unit"_a, "factors"_a.none(),
        "tolerance"_a, "max_iterations"_a, "clock"_a, Unlocked());
  nb::class_<StepRule>(m, "StepRule").def(nb::init<double, double, double>());
  m.def("take_regular_steps", &take_regular_steps, Unlocked());
  nb::class_<GraphSolver>(m, "GraphSolver")
      .def(nb::init<MatrixPtr>())
      .def("prepare", &GraphSolver::prepare, Unlocked())
      .def("has_core", &GraphSolver::has_core)
      .def("solve", &GraphSolver::solve, Unlocked());
}

void bind_correction(nb::module_& m) {
  nb::class_<PivotRule>(m, "PivotRule")
      .def(nb::init<bool, bool, double, double, double, double>(), "monotone"_a, "long_steps"_a, "flat"_a, "rounding"_a,
           "doubt"_a, "budget"_a);
  nb::class_<Corrected>(m, "Corrected")
      .def(nb::init<>())
      .def_ro("pivots", &Corrected::pivots)
      .def_ro("redundant", &Corrected::redundant)
      .def_ro("complete", &Corrected::complete)
      .def_prop_ro("ray", [](const Corrected& c) { return c.ray.size() ? nb::cast(Vector(c.ray)) : nb::none(); });
  m.def("correct_by_components", &correct_by_components, Unlocked());
  m.def("correct_by_ldl", &correct_by_ldl, Unlocked());
  m.def("correct_by_blocks", &correct_by_blocks, Unlocked());
}

void bind_residuals(nb::module_& m) {
  m.def("add_slacks", &add_slacks, Unlocked());
  m.def("held_multipliers", &held_multipliers, Unlocked());
  m.def("least_scale", &least_scale, Unlocked());
  m.def("crossed_bounds", &crossed_bounds, Unlocked());
  nb::class_<Residuals>(m, "Residuals")
      .def(nb::init<const Matrix&, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn, VectorIn,
                    VectorIn, double, double>(),
           Unlocked())
      .def("primal", &Residuals::primal)
      .def("dual", &Residuals::dual)
      .def("gap", &Residuals::gap)
      .def_prop_ro("w", writable(&Residuals::w), kView)
      .def_ro("objective", &Residuals::objective)
      .def_ro("violation", &Residuals::violation);
}

void bind_pricing(nb::module_& m) {
  nb::class_<Priced>(m, "Priced").def_ro("columns", &Priced::columns).def_ro("violated", &Priced::violated);
  m.def("price_columns", &price_columns, Unlocked());
  m.def("price_table", &price_table, Unlocked());
}

}  // namespace

NB_MODULE(_kernels, m) {
  nb::set_leak_warnings(false);  // PyTorch, for one, keeps results alive past the exit of the interpreter.
  nb::exception<TimeUp>(m, "TimeUp");
  nb::class_<Clock>(m, "Clock").def(nb::init<double, std::function<void()>>(), "limit"_a, "poll"_a.none() = nb::none());
  bind_matrix(m);
  bind_dual(m);
  bind_linear_algebra(m);
  bind_correction(m);
  bind_pricing(m);
  bind_residuals(m);
}
