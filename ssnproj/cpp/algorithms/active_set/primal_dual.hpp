// The primal-dual active-set method: semismooth Newton steps on the KKT conditions, for any P.
//
// A step solves the KKT system of the current active set. Then every violated bound or row may become active, and
// every one whose multiplier is out of range inactive. `primal_dual_cones.cpp` says how cones take part.
#pragma once

#include "linalg/kkt.hpp"

namespace ssnproj {

class PrimalDualActiveSet {
 public:
  // Starts with the active set of (x, y): variables at a bound, and rows whose multiplier is strictly within its range.
  // A step with `refine` is a correction to that point, so x and y stay near it where they are not unique. Any other
  // step corrects the last iterate, so that the error of regularisation shrinks from step to step.
  PrimalDualActiveSet(const Problem& problem, VectorIn x, VectorIn y);
  // Starts with the active bounds of the minimiser for the diagonal of P. If there are equalities it starts with none,
  // since they could make the system inconsistent.
  explicit PrimalDualActiveSet(const Problem& problem);

  // Without `refine`, the solve is refined only if the active set seems optimal.
  void step(Kkt& kkt, bool refine, double regularisation, Clock& clock);
  // Makes the changes of these kinds that the last step called for, and returns their number.
  int update_active_set(bool adds, bool drops);

  // Steps towards the active set's solution with a ratio test, and changes only the blocking constraint. Returns the
  // step size. If the system is inconsistent, the step is along a null vector. It takes no cones.
  double pivot(Kkt& kkt, double regularisation, Clock& clock);

  // The last solution, moved into the bounds of x and of y.
  std::pair<Vector, Vector> point() const;
  // (dx, dy) on this active set, when q falls by `minus_dq` and the limits of the rows grow by `shift`.
  std::pair<Vector, Vector> derivative(Kkt& kkt, VectorIn minus_dq, VectorIn shift, double regularisation,
                                       Clock& clock) const;

  int changes = 0;         // Of the active set, that the last step calls for.
  int misaligned = 0;      // The cones that stay on the boundary, but call for another Newton step.
  double violation = 0;    // The largest relative violation of a limit or of a multiplier's range.
  double solve_error = 0;  // The relative residual of the KKT solve. Large if the system is inconsistent.
  double residual = 0;     // The 2-norm of the violation of the rows.

 private:
  // kLow and kHigh are active. kBelow and kAbove are violated soft rows, whose multiplier equals their penalty.
  enum State : char { kFree, kLow, kHigh, kBelow, kAbove };
  enum Place : char { kInside, kBoundary, kTip };  // Of a cone's slack.

  void set_state(int k, State state);
  State next_state(int k, bool is_too_low) const;
  double dual_over_primal(const Kkt& kkt) const;
  void factor(Kkt& kkt, double regularisation, Clock& clock);
  double update_residuals(const Kkt& kkt);
  void estimate_scales(const Kkt& kkt);
  void refine_scales(const Kkt& kkt);
  void find_violations();

  void set_place(int c, Place place, const double* z, double compliance);
  void place_cones(VectorIn y);
  std::pair<Vector, Vector> cone_pairs() const;
  void find_cone_violations();
  void update_cones();
  void finish_cones(Vector& y) const;

  const Problem p_;
  std::vector<State> state_;
  std::vector<Place> places_;
  Frames frames_;  // The rows of cones are rotated in all the vectors below.
  Vector centre_;
  double dual_over_primal_ = 0, first_residual_ = 0;
  // For each node in its state: the KKT diagonal, the right-hand side, and the starting value. The active set is
  // optimal if each node's test value (its unknown, or its residual if it is dropped) is within [min_, max_].
  Vector diagonal_, rhs_, start_, min_, max_;
  Vector u_, kkt_residual_, scratch_;  // The solution, and the residuals of all equations.
  Vector size_, terms_;                // The size of each unknown, and of the terms of its equation.
  Vector test_values_;                 // The test values at the point that `pivot` has reached.
  Vector excess_;                      // The relative violations, negative below `min_`.
};

}  // namespace ssnproj
