// A primal-dual barrier method on the standard form, with Mehrotra's predictor and corrector.
//
// Each finite bound, and each limit of a row that is no hard equality, is a `limit` on the value v of a node:
//     sign (v - bound) = gap - excess,      gap z = mu,      excess (price - z) = mu,
// where only a soft limit has an excess. Linearised, dz = omega (push - sign dv) with
// omega = 1 / (gap / z + excess / (price - z)). So the limits of a variable add their omegas to its diagonal entry in
// the system, and those of a row add the inverse of their sum to its own.
//
// Proximal terms of a weight in proportion to mu keep x and y within a multiple of their reach, even if the optimal
// face has no end or the set has no interior. The reach grows only when the objective shows that it has to.
#pragma once

#include "algorithms/interior_point/pairs.hpp"
#include "linalg/kkt.hpp"

namespace ssnproj {

class InteriorPoint {
 public:
  InteriorPoint(const Problem& problem, Kkt& kkt, Clock& clock);  // Takes a factorisation to find its first point.

  InteriorPoint(const Problem& problem, const Kkt& kkt, VectorIn x,
                VectorIn y);  // From the solution of a like problem.

  void step(Kkt& kkt, Clock& clock);

  // (x, y), put on the face that the last step points to.
  std::pair<Vector, Vector> rounded(const Kkt& kkt) const;
  std::pair<Vector, Vector> iterate() const { return {u_.head(p_.n), u_.tail(p_.m)}; }

  // The residuals of the constraints and of stationarity, and the duality gap, each relative to its terms.
  double infeasibility = 0, dual_infeasibility = 0, gap = 0;
  double residual = 0;     // The 2-norm of the violation of the hard rows.
  double step_size = 1;    // The shorter of the last two.
  double solve_error = 1;  // The error of the last linear solve, over what the step can bear.
  double growth = 1;       // The size of x over that of the first point.
  double warmth = 0;       // Of a start from another solution: 1 less its relative residual.
  int changes = 0;         // Of the face that the steps point to.

 private:
  struct Limit {
    int node;
    float sign;
    double bound;
  };

  InteriorPoint(const Problem& problem, const Kkt& kkt);
  void list_limits();
  void draw_towards_limits(Kkt& kkt, Clock& clock);
  void place(const Kkt& kkt, double margin, double mu, bool is_warm);
  void linearise(const Kkt& kkt);
  StepSizes direct(Kkt& kkt, bool refined, Clock& clock);
  void try_centring(Kkt& kkt, double target, double share, StepSizes& steps, Clock& clock);

  const Problem p_;
  bool has_objective_;  // Without one, any point of the set is optimal with y = 0, and the pairs tell nothing.
  const Typical typical_;
  std::vector<Limit> limits_;  // The soft ones come first. Soft limit k has the pairs k and limits_.size() + k.
  std::vector<double> price_;
  Pairs pairs_;
  Vector miss_, omega_;  // For each limit.
  // For each node: (x, y); x or A x + compliance y; the residual of its equation; the sum of its omegas.
  Vector u_, value_, unmet_, stiffness_;
  Vector diagonal_, pull_, rhs_, du_, weight_;
  Vector origin_;  // From which x is measured: zero, but for variables that their own cost puts far away.
  bool has_risen_ = false;
  double raw_error_ = 1;  // As `solve_error`, but before refinement, and estimated while it is small.
  double balance_ = 1, mu_ = 0, primal_size_ = 0, dual_size_ = 0, first_primal_size_ = 0;
  struct Sizes {
    double primal, dual;
  };
  Sizes reach_, norms_;  // In natural units: what the proximal terms expect of x and y, and their 2-norms.
};

}  // namespace ssnproj
