// A primal-dual interior-point method on the standard form, with Mehrotra's predictor and corrector.
//
// Each finite bound, and each side of a row that is no hard equality, is an inequality on the value v of a node (a
// variable or a row), with slack s and multiplier z:
//     sign (v - bound) = s - t,      s z = mu,      t (penalty - z) = mu.
// Only a soft row has the violation t. Eliminating ds and dt gives dz = omega (r - sign dv), where omega = 1 / (s / z +
// t / (penalty - z)). The KKT diagonal gains sum(omega) for a variable, and its inverse for a row.
//
// Proximal regularisation of weight kProximal mu / radius^2 keeps x and y bounded, even if the solution set is
// unbounded or the feasible set has no interior. The radii grow only when short steps or inexact solves call for it.
#pragma once

#include "algorithms/interior_point/pairs.hpp"
#include "linalg/kkt.hpp"

namespace ssnproj {

class InteriorPoint {
 public:
  InteriorPoint(const Problem& problem, Kkt& kkt, Clock& clock);  // Cold start: costs one factorisation.

  InteriorPoint(const Problem& problem, const Kkt& kkt, VectorIn x, VectorIn y);  // Warm start.

  // `damping` multiplies the dual regularisation.
  void step(Kkt& kkt, double damping, Clock& clock);

  // (x, y), snapped to the active set that the last predictor indicates. Polishing starts from it.
  std::pair<Vector, Vector> snap_to_active_set(const Kkt& kkt) const;
  std::pair<Vector, Vector> iterate() const { return {u_.head(p_.n), u_.tail(p_.m)}; }

  // The primal residual, the dual residual and the duality gap, each relative to its terms.
  double primal_residual = 0, dual_residual = 0, gap = 0;
  double row_violation = 0;  // The 2-norm of the violation of the hard rows.
  double step_size = 1;      // The smaller of the last primal and dual step sizes.
  double solve_error = 1;    // The residual of the last KKT solve, over its tolerance.
  double growth = 1;         // The size of x over that of the starting point.
  double start_quality = 0;  // Of a warm start: 1 - kWarmShift * its relative residual.
  int changes = 0;           // Of the predicted active set, in the last step.

 private:
  struct Inequality {
    int node;
    float sign;
    double bound;
  };

  InteriorPoint(const Problem& problem, const Kkt& kkt);
  void list_inequalities();
  void solve_starting_point(Kkt& kkt, Clock& clock);
  void initialise_pairs(const Kkt& kkt, double margin, double mu, bool is_warm);
  void update_residuals(const Kkt& kkt);
  StepSizes solve_direction(Kkt& kkt, bool refined, Clock& clock);
  bool try_direction(Kkt& kkt, double fraction, StepSizes& steps, Clock& clock);

  const Problem p_;
  bool has_objective_;  // If not, any feasible point is optimal with y = 0, and s'z is irrelevant.
  const Typical typical_;
  std::vector<Inequality> inequalities_;  // Soft ones first.
  std::vector<double> penalty_;
  Pairs pairs_;                    // (s, z) for each inequality, and then (t, penalty - z) for each soft one.
  Vector slack_residual_, omega_;  // For each inequality: sign (v - bound) - s + t, and omega.
  // For each node: (x, y); x or A x + compliance y; the residual of its equation; the sum of its omegas.
  Vector u_, value_, kkt_residual_, omega_sum_;
  Vector diagonal_, rhs_, du_, weight_;
  Vector work_;    // For each node: its starting multiplier, and later scratch for `solve_direction`.
  Vector origin_;  // Sizes of x are measured from here: 0, or -q_j / P_jj if q_j is an outlier.
  bool raised_mu_ = false;
  double unrefined_error_ = 1;  // As `solve_error`, but before refinement, and estimated while it is small.
  double dual_over_primal_ = 1, mu_ = 0, primal_size_ = 0, dual_size_ = 0, first_primal_size_ = 0;
  struct Sizes {
    double primal, dual;
  };
  Sizes radius_, norms_;  // In natural units: the proximal radii of x and y, and their 2-norms.
};

}  // namespace ssnproj
