// Solves with W = A diag(theta) A' + diag(shift) when A has at most two entries per column, so that each column is an
// edge of W's graph. Nodes of degree at most two are eliminated exactly, which adds no edges and solves a tree
// completely. Jacobi-preconditioned conjugate gradients solve the Schur complement on the remaining nodes, the core.
#pragma once

#include "linalg/conjugate_gradients.hpp"

namespace ssnproj {

class GraphSolver {
 public:
  explicit GraphSolver(MatrixPtr matrix);

  // Eliminates, unless that was done already for this W. Returns the number of zero pivots outside the core.
  int prepare(VectorIn theta, VectorIn shift, double zero_pivot);
  bool has_core() const { return !core_.empty(); }
  CgResult solve(VectorIn rhs, VectorIn unit, double tolerance, int max_iterations, Clock& clock) const;

 private:
  // Each edge is a pair of arcs, and parallel edges are kept apart.
  struct Arc {
    int head, twin;  // The head is kGone once the edge is eliminated.
    double value;
  };
  struct Step {
    int node, neighbour[2];
    double factor[2], inverse;
  };
  static constexpr int kGone = -1, kLanes = 4;

  void build();
  void eliminate(double zero_pivot);
  void pack_core();
  void multiply_core(const double* v, double* out) const;

  MatrixPtr matrix_;
  Vector theta_, shift_, diagonal_, threshold_;
  std::vector<int> start_, degree_, scratch_, queue_;
  std::vector<Arc> arcs_;
  std::vector<Step> steps_;
  int zero_pivots_ = -1;  // Negative while nothing is prepared.

  // The core, scaled to a unit diagonal, in sliced ELLPACK form: rows are sorted by degree and interleaved kLanes at a
  // time, so that a product runs independent sums in loops of predictable length.
  std::vector<int> core_, core_index_;
  std::vector<std::size_t> core_start_;
  std::vector<double> core_value_;
  Vector scaling_;  // Padded with zeros to whole blocks.
};

}  // namespace ssnproj
