// Solves with W = A diag(theta) A' + diag(shift) when A has at most two entries per column, so that each column is an
// edge of W's graph. Nodes of degree at most two are eliminated exactly, which adds no edges and solves a tree
// completely. Jacobi-preconditioned conjugate gradients solve the Schur complement on the remaining nodes, the core.
#pragma once

#include "linalg/conjugate_gradients.hpp"
#include "linalg/sliced_matrix.hpp"

namespace ssnproj {

class GraphSolver {
 public:
  explicit GraphSolver(MatrixPtr matrix);

  // Eliminates, unless that was done already for this W. Returns the number of zero pivots outside the core.
  int prepare(VectorIn theta, VectorIn shift, double zero_pivot);
  bool has_core() const { return steps_.size() < degree_.size(); }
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
  static constexpr int kGone = -1;

  void build();
  void eliminate(double zero_pivot);
  void pack_core();

  MatrixPtr matrix_;
  Vector theta_, shift_, diagonal_, threshold_;
  std::vector<int> start_, degree_, scratch_, queue_;
  std::vector<Arc> arcs_;
  std::vector<Step> steps_;
  int zero_pivots_ = -1;  // Negative while nothing is prepared.

  SlicedMatrix core_;  // Scaled to a unit diagonal.
  Vector scaling_;
};

}  // namespace ssnproj
