// Semismooth Newton steps on the optimality conditions as a whole, for any P.
//
// A face says which variables are held at a bound and which rows at a limit, and makes the conditions linear. A step
// solves them. Whatever then violates a limit is held, and whatever has a multiplier beyond its range is let go.
#pragma once

#include "linalg/kkt.hpp"

namespace ssnproj {

class PrimalDualActiveSet {
 public:
  // Starts on the face of (x, y): variables that are on a bound, and rows with a multiplier strictly within its range.
  // A careful step is solved from that point, so where the face leaves x or y undetermined they stay near it. Any
  // other step is solved from the last, so that the error of regularisation shrinks with the steps.
  PrimalDualActiveSet(const Problem& problem, VectorIn x, VectorIn y);
  // Starts on that of the minimiser for the diagonal of P. Its bounds could leave equalities no solution, so with any
  // of those they are not held.
  explicit PrimalDualActiveSet(const Problem& problem);

  // Unless it is `careful`, the solve is refined only if the face seems right.
  void step(Kkt& kkt, bool careful, double regularisation, Clock& clock);

  // Moves towards the solution on the face as far as the first limit, and makes that one change. Returns the share of
  // the way. If the face has no solution, that is a pivot along a null vector.
  double walk(Kkt& kkt, double regularisation, Clock& clock);

  // The last solution, moved into the bounds of x and of y.
  std::pair<Vector, Vector> point() const;
  // The changes of x and y on the face when q falls by `force` and the limits of the rows grow by `shift`.
  std::pair<Vector, Vector> derivative(Kkt& kkt, VectorIn force, VectorIn shift, double regularisation,
                                       Clock& clock) const;

  int changes = 0;         // Of the face, by the last step.
  double violation = 0;    // The largest relative violation that called for one.
  double solve_error = 0;  // The relative residual of the linear system. It is large if the face has no solution.
  double residual = 0;     // The 2-norm of the violation of the rows.

 private:
  // kBelow and kAbove are for soft rows that gave way, whose multiplier is their price.
  enum State : char { kFree, kLow, kHigh, kBelow, kAbove };

  void assign(int k, State state);
  State next_state(int k, bool is_too_low) const;
  double balance_of(const Kkt& kkt) const;
  void factor(Kkt& kkt, double regularisation, Clock& clock);
  double linearise(const Kkt& kkt);
  void measure_roughly(const Kkt& kkt);
  void measure_carefully(const Kkt& kkt);
  void find_violations();
  void change_face();

  const Problem p_;
  std::vector<State> state_;
  Vector anchor_;
  double balance_ = 0, first_residual_ = 0;
  // What the face makes of each node: its entry in the system, its right-hand side, and its unknown at the start. The
  // face is right if that unknown, or for a dropped node the residual of its equation, is from `least` to `most`.
  Vector diagonal_, rhs_, start_, least_, most_;
  Vector u_, unmet_, scratch_;  // The solution, and the residuals of all equations.
  Vector size_, terms_;         // The size of each unknown, and of the terms of its equation.
  Vector walked_;               // What `least` and `most` apply to, at the point that a walk has reached.
  Vector excess_;               // The relative violations, negative below `least`.
};

}  // namespace ssnproj
