#include "bindings.hpp"
#include "linalg/convexity.hpp"
#include "linalg/dense_gram.hpp"
#include "linalg/graph_solver.hpp"
#include "linalg/sparse_gram.hpp"

namespace ssnproj {
namespace {

// For tests: the ordering of a symmetric matrix, and the entries and flops that are predicted for its factor. It
// is chosen for this many factorisations.
std::tuple<std::vector<int>, double, double> analyse(const Matrix& a, int factorisations, Clock& clock) {
  require(a.rows() == a.cols() && a.has_pattern_of(*a.transposed()), "the pattern must be symmetric");
  Graph graph;
  for (int j = 0; j < a.cols(); ++j, graph.close_node())
    for (int p = a.start[j]; p < a.start[j + 1]; ++p)
      if (a.index[p] != j) graph.neighbour.push_back(a.index[p]);
  Symbolic symbolic(graph, {}, clock);
  symbolic.try_dissection(graph, factorisations, clock);
  return {symbolic.order, symbolic.entries, symbolic.flops};
}

}  // namespace

void bind_linalg(nb::module_& m) {
  m.def("is_convex", &is_convex, Unlocked());
  m.def("fill_reducing_order", &analyse, Unlocked());
  nb::class_<Gram>(m, "Gram").def("factor", &Gram::factor, Unlocked()).def("solve", &Gram::solve, Unlocked());
  nb::class_<DenseGram, Gram>(m, "DenseGram").def(nb::init<MatrixPtr, const Blas&>());
  nb::class_<SparseGram, Gram>(m, "SparseGram")
      .def(nb::init<MatrixPtr, VectorIn, const Blas&, Clock&>(), Unlocked())
      .def_prop_ro("flops", &SparseGram::flops);
  nb::class_<CgResult>(m, "CgResult")
      .def_ro("solution", &CgResult::solution)
      .def_ro("iterations", &CgResult::iterations)
      .def_ro("converged", &CgResult::converged);
  m.def("conjugate_gradients", &conjugate_gradients, "a"_a, "theta"_a, "shift"_a, "rhs"_a, "unit"_a, "factors"_a.none(),
        "tolerance"_a, "max_iterations"_a, "clock"_a, Unlocked());
  nb::class_<GraphSolver>(m, "GraphSolver")
      .def(nb::init<MatrixPtr>())
      .def("prepare", &GraphSolver::prepare, Unlocked())
      .def("has_core", &GraphSolver::has_core)
      .def("solve", &GraphSolver::solve, Unlocked());
}

}  // namespace ssnproj
