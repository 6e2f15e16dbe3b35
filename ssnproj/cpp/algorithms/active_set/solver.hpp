// The dual active-set method on the standard form. It chooses between the problem as it is and its condensed form, and
// keeps the factors and the working set for the next problem with the same value stamp.
#pragma once

#include "algorithms/active_set/condensed.hpp"
#include "problem/shape.hpp"

namespace ssnproj {

// Whether a free variable without curvature may be defined by an equality, as a running total is. Unless it is
// substituted out, its proximal term can drag the others far along a face.
bool needs_condensing(const Vectors& p, const Shape& shape);

class ActiveSetSolver {
 public:
  ActiveSetSolver() = default;
  ActiveSetSolver(const ActiveSetSolver&) = delete;

  // `dense` has the problem's matrices, or is null if `p` has them. The method gives up, with Stop::kStalled and no
  // point, if P cannot be factored, or if the dense problem would have more than `most_variables`. (x0, y0) may be
  // null.
  Stop solve(const Problem& p, const Shape& shape, const DenseData* dense, int most_variables,
             const ActiveSetOptions& options, const double* x0, const double* y0);

  // Valid until the next solve. Null if it gave up before it began.
  ActiveSetAnswer* answer = nullptr;

 private:
  bool prepare(const Problem& p, const Shape& shape, int most_variables);
  bool is_last_solution(const Vectors& p, const double* x0, const double* y0) const;

  // The stamps of the matrices that are prepared, and of the last that could not be. A loop may bring both in turn: a
  // problem, and then its presolved form.
  std::uint64_t stamp_ = 0, declined_ = 0;
  bool can_resume_ = false;
  std::unique_ptr<Condensed> condensed_;

  RowMajor written_out_;  // P and A, if they came in sparse form.
  DenseData own_;
  DualActiveSet method_;
};

}  // namespace ssnproj
