// A primal-dual interior-point method on the standard form, with Mehrotra's predictor and corrector.
//
// Each finite bound, and each side of a row that is no hard equality, is an inequality on the value v of a node (a
// variable or a row), with slack s and multiplier z:
//     sign (v - bound) = s - t,      s z = mu,      t (penalty - z) = mu.
// Only a soft row has the violation t. Eliminating ds and dt gives dz = omega (r - sign dv), where omega = 1 / (s / z +
// t / (penalty - z)). The KKT diagonal gains sum(omega) for a variable, and its inverse for a row.
//
// A cone has the equations b - A x = s and y = -z, and its rows have the KKT diagonal W^2 (see cone_pairs.hpp). They
// are rotated into its frame in directions and in `kkt_residual_`, but not in the iterate.
//
// A short step means that the solution is far beyond the iterate, or that there is none. The next steps are then those
// of the homogeneous self-dual embedding (Xu, Hung and Ye; for QPs as in Clarabel), in which all data is multiplied by
// a variable tau with the multiplier kappa. As tau falls the whole iterate grows, and if there is no solution it tends
// to a certificate. The iterate is divided by tau after each step, so the embedding only adds dtau times a second
// direction, which removes the residuals and twice the products s z.
//
// Proximal regularisation of weight kProximal mu / radius^2 keeps x and y bounded, even if the solution set is
// unbounded or the feasible set has no interior. The radii are those of the start, divided by tau.
#pragma once

#include "algorithms/interior_point/pairs.hpp"
#include "linalg/kkt.hpp"

namespace ssnproj {

class InteriorPoint {
 public:
  InteriorPoint(const Problem& problem, Kkt& kkt, Clock& clock);  // Cold start: costs one factorisation.

  InteriorPoint(const Problem& problem, const Kkt& kkt, VectorIn x, VectorIn y);  // Warm start.

  // `damping` multiplies the dual regularisation. If `solve_error` is then too large, this may be called again.
  void find_step(Kkt& kkt, double damping, Clock& clock);
  void take_step(const Kkt& kkt);

  // (x, y), snapped to the active set that the last predictor indicates. Polishing starts from it.
  std::pair<Vector, Vector> snap_to_active_set(const Kkt& kkt) const;
  // y without the part that balances the objective. If the problem is infeasible, this tends to a certificate.
  Vector farkas_vector(Kkt& kkt, Clock& clock) const;
  std::pair<Vector, Vector> iterate() const { return {u_.head(p_.n), u_.tail(p_.m)}; }
  double mu() const { return mu_; }

  // The primal residual, the dual residual and the duality gap, each relative to its terms.
  double primal_residual = 0, dual_residual = 0, gap = 0;
  double row_violation = 0;  // The 2-norm of the violation of the hard rows.
  double step_size = 1;      // The smaller of the last primal and dual step sizes.
  double solve_error = 1;    // The residual of the last KKT solve, over its tolerance.
  double tau = 1;            // As it would be, had the iterates not been divided by it.
  // In the embedding: the linear part of the dual objective, over the objective's terms at the size of the start. Above
  // 1, no feasible point seems to be that near.
  double infeasibility = 0;
  double growth = 1;         // The size of x over that of the starting point.
  double start_quality = 0;  // Of a warm start: 1 - kWarmShift * its relative residual.
  int changes = 0;           // Of the predicted active set, in the last step.

 private:
  struct Inequality {
    int node;
    float sign;
    double bound;
  };

  struct Direction {
    Vector r;        // For each inequality.
    Vector rhs, du;  // Of the KKT system.
  };
  struct Sums {
    double primal, dual;  // The largest residuals, in natural units.
    double squares, dual_objective;
  };
  struct Sizes {
    double primal, dual;
  };

  static constexpr double kOutlier = 1e3;      // A cost this many times the typical one is taken for a big-M penalty.
  static constexpr double kNegligible = 1e-8;  // Below this fraction of its starting size, x counts as zero.
  static constexpr Regularisation kRegularisation{1e-11, 1e-12};

  InteriorPoint(const Problem& problem, const Kkt& kkt);
  void list_inequalities();
  void solve_starting_point(Kkt& kkt, Clock& clock);
  void initialise_pairs(const Kkt& kkt, double margin, double mu, bool is_warm);
  void initialise_cones(const Kkt& kkt, double margin, double mu);
  Vector cone_slacks() const;
  double measure_sizes(const Kkt& kkt);
  void update_inequalities(const Kkt& kkt, Sums& sums);
  void update_nodes(const Kkt& kkt, Sums& sums);
  void update_residuals(const Kkt& kkt);
  void factor(Kkt& kkt, double damping, Clock& clock);
  void solve_newton(Kkt& kkt, double share, Direction& d, Clock& clock) const;
  void recover_dz(const Direction& d);
  double weighted_residual(const Direction& d);
  void refine(Kkt& kkt, Direction& d, Clock& clock);
  StepSizes find_direction(Kkt& kkt, double sigma, bool may_refine, Clock& clock);
  void correct_centrality(Kkt& kkt, double sigma, StepSizes& steps, Clock& clock);

  const Problem p_;
  bool has_cost_;       // Whether q is not zero.
  bool has_objective_;  // If not, any feasible point is optimal with y = 0, and s'z is irrelevant.
  const Typical typical_;
  std::vector<Inequality> inequalities_;  // Soft ones first.
  std::vector<double> penalty_;
  Pairs pairs_;                    // (s, z) for each inequality, and then (t, penalty - z) for each soft one.
  Vector slack_residual_, omega_;  // For each inequality: sign (v - bound) - s + t, and omega.
  Vector coefficient_;             // Of each inequality's r in the right-hand side of its node.
  // For each node: (x, y); x or A x + compliance y; the residual of its equation; the sum of its omegas.
  Vector u_, value_, kkt_residual_, omega_sum_;
  Vector inverse_omega_sum_;  // For each row. It is zero for a hard equality.
  Vector diagonal_, weight_;
  Direction direction_, per_tau_;  // The second is for a unit of dtau.
  StepSizes steps_{};
  Regularisation regularisation_{};
  Vector work_;                 // For each node: its starting multiplier, and later the terms of its equation.
  Vector origin_;               // Sizes of x are measured from here: 0, or -q_j / P_jj if q_j is an outlier.
  double tau_pivot_ = 0;        // The coefficient of dtau in the equation of the duality gap.
  double unrefined_error_ = 1;  // As `solve_error`, but before refinement, and estimated while it is small.
  double dual_over_primal_ = 1, mu_ = 0, first_primal_size_ = 0;
  // In natural units: the largest entries of x and of the gradient, the proximal radii of x and y, and their 2-norms.
  Sizes size_, radius_, norms_;
};

}  // namespace ssnproj
