// Semismooth Newton steps on the optimality conditions as a whole, for any P.
//
// A face says which variables are held at a bound and which rows at a limit, and makes the conditions linear. A step
// solves them. Whatever then violates a limit is held, and whatever has a multiplier beyond its range is let go.
#pragma once

#include "kkt/kkt.hpp"

namespace ssnproj {

class Faces {
 public:
  // Starts on the face of (x, y): variables that are on a bound, and rows with a multiplier strictly within its range.
  // Every step is solved from that point, so where the face leaves x or y undetermined they stay near it.
  Faces(const Program& program, VectorIn x, VectorIn y);

  void release();             // Holds only what is fixed.
  void look(const Kkt& kkt);  // Changes the face as the starting point calls for, without a solve.
  // Unless it is `careful`, the solve is refined only if the face seems right.
  void step(Kkt& kkt, bool careful, double regularisation, Clock& clock);

  // The last solution, moved into the bounds of x and of y.
  std::pair<Vector, Vector> point() const;
  // The changes of x and y on the face when q falls by `force` and the limits of the rows grow by `shift`.
  std::pair<Vector, Vector> derivative(Kkt& kkt, VectorIn force, VectorIn shift, double regularisation,
                                       Clock& clock) const;

  int changes = 0;         // Of the face, by the last step.
  double violation = 0;    // The largest relative violation that called for one.
  double solve_error = 0;  // The relative residual of the linear system. It is large if the face has no solution.
  double residual = 0;     // The 2-norm of the violation of the hard rows.

 private:
  // kBelow and kAbove are for soft rows that gave way, whose multiplier is their price.
  enum State : char { kFree, kLow, kHigh, kBelow, kAbove };

  bool is_dropped(int k) const { return k < p_.n ? state_[k] != kFree : state_[k] != kLow && state_[k] != kHigh; }
  std::pair<double, double> multiplier_range(int i) const;
  Vector diagonal() const;
  double balance_of(const Kkt& kkt) const;
  void pose();
  void measure_roughly(const Kkt& kkt);
  void measure_carefully(const Kkt& kkt);
  int classify(double threshold, bool apply);

  const Program p_;
  std::vector<State> state_;
  Vector anchor_, u_, rhs_, product_;
  // The size of each node's unknown, and of the terms of its equation.
  Vector size_, terms_;
  double balance_ = 0;
};

}  // namespace ssnproj
