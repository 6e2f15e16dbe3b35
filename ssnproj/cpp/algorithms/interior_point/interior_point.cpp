#include "algorithms/interior_point/interior_point.hpp"

#include "base/tolerances.hpp"

namespace ssnproj {
namespace {

constexpr double kProximal = 1e-5;  // The iterates stay within about radius / sqrt(kProximal).
constexpr double kShortStep = 0.3, kLongStep = 0.9;
// A KKT solve's tolerance is this fraction of the residual, plus what changes the objective by s'z.
constexpr double kShareOfResidual = 0.03;
// The unrefined error over that tolerance: its assumed growth per step, the level that starts refinement, its floor.
constexpr double kErrorGrowth = 30, kRefineAbove = 0.3, kLeastError = 1e-6;
constexpr double kSolvesForCorrector = 15;  // The cost of a factorisation, in solves, that pays for one corrector.

}  // namespace

// Solves the Newton system that removes this share of the residuals, and has `pairs_.rhs` for the products.
void InteriorPoint::solve_newton(Kkt& kkt, double share, Direction& d, Clock& clock) const {
  const int count = length(inequalities_), soft = length(penalty_);
  d.r = pairs_.rhs.head(count) - share * slack_residual_;
  d.r.head(soft) -= pairs_.rhs.tail(soft);
  d.rhs = share * kkt_residual_;
  for (int k = 0; k < count; ++k) d.rhs[inequalities_[k].node] += coefficient_[k] * d.r[k];
  d.rhs.tail(pairs_.cones.rows()) += pairs_.cones.rhs;
  d.du = d.rhs;
  kkt.solve(d.du, clock);
}

// A row's dv is taken from dy, so that y stays the signed sum of its inequalities' multipliers.
void InteriorPoint::recover_dz(const Direction& d) {
  const int n = p_.n, count = length(inequalities_), soft = length(penalty_);
  for (int k = 0; k < count; ++k) {
    const auto [node, sign, bound] = inequalities_[k];
    const double dv = node < n ? d.du[node] : -d.rhs[node] - d.du[node] * inverse_omega_sum_[node - n];
    pairs_.dz[k] = omega_[k] * (d.r[k] - sign * dv);
  }
  pairs_.dz.segment(count, soft) = -pairs_.dz.head(soft);
  pairs_.cones.dz = -d.du.tail(pairs_.cones.rows());
}

// The residuals, weighted by the changes of their multipliers.
double InteriorPoint::weighted_residual(const Direction& d) {
  recover_dz(d);
  return pairs_.dz.head(slack_residual_.size()).dot(slack_residual_) - d.du.head(p_.n).dot(kkt_residual_.head(p_.n)) +
         d.du.tail(p_.m).dot(kkt_residual_.tail(p_.m));
}

// An error in the solve becomes a residual of the next point. It does no harm while that changes the objective by less
// than the gap.
void InteriorPoint::refine(Kkt& kkt, Direction& d, Clock& clock) {
  const double complementarity = mu_ * pairs_.degree();
  const double primal =
      size_.primal * std::max(kShareOfResidual * primal_residual, kSumRounding) + complementarity / norms_.dual;
  const double dual =
      size_.dual * std::max(kShareOfResidual * dual_residual, kSumRounding) + complementarity / norms_.primal;
  for (int k = 0; k < p_.n + p_.m; ++k)
    weight_[k] = diagonal_[k] < kInfinity
                     ? 1 / ((k < p_.n ? dual : primal) * kkt.root_unit[k] + kSumRounding * std::abs(d.rhs[k]))
                     : 0;
  const Kkt::Errors errors = kkt.refine(d.rhs, weight_, 1, 2, d.du, clock);
  unrefined_error_ = std::max({errors.variables, errors.rows, kLeastError});
  solve_error = errors.after;
}

// The direction towards sigma mu, for `pairs_.rhs`. Returns the step sizes to the boundary.
StepSizes InteriorPoint::find_direction(Kkt& kkt, double sigma, bool may_refine, Clock& clock) {
  const bool is_homogeneous = pairs_.kappa > 0;
  const double share = is_homogeneous ? 1 - sigma : 1;
  Direction& d = direction_;
  solve_newton(kkt, share, d, clock);
  double dtau = 0;
  if (is_homogeneous) {
    const double products = pairs_.rhs.dot(pairs_.z) + pairs_.cones.rhs.dot(pairs_.cones.z) + pairs_.kappa_rhs;
    dtau = (products + weighted_residual(d) + share * pairs_.complementarity) / tau_pivot_;
    d.r += dtau * per_tau_.r;
    d.rhs += dtau * per_tau_.rhs;
    d.du += dtau * per_tau_.du;
  }
  if (may_refine && unrefined_error_ > kRefineAbove) refine(kkt, d, clock);
  recover_dz(d);
  return pairs_.complete_direction(dtau);
}

// Gondzio's centrality correctors: as many as the cost of a factorisation justifies, and more for a short step.
// With cones they always pay, since an iterate that is poorly centred in one has only short steps left.
void InteriorPoint::correct_centrality(Kkt& kkt, double sigma, StepSizes& steps, Clock& clock) {
  const double affordable = kkt.flops() / kkt.solve_flops() / kSolvesForCorrector;
  for (int k = 1; k <= 2 && steps.shorter() < (k <= affordable || p_.cones ? kLongStep : kShortStep); ++k) {
    Vector du = direction_.du;
    PairChanges before = pairs_;
    ConeChanges cones_before = pairs_.cones;
    pairs_.add_centrality_correction(steps, sigma * mu_);
    const StepSizes longer = find_direction(kkt, sigma, true, clock);
    if (!(longer.shorter() > steps.shorter())) {
      direction_.du.swap(du);
      static_cast<PairChanges&>(pairs_) = std::move(before);
      static_cast<ConeChanges&>(pairs_.cones) = std::move(cones_before);
      return;
    }
    steps = longer;
  }
}

void InteriorPoint::factor(Kkt& kkt, double damping, Clock& clock) {
  const auto x = (u_ - origin_).head(p_.n).cwiseProduct(kkt.root_unit.head(p_.n));
  const auto y = u_.tail(p_.m).cwiseProduct(kkt.root_unit.tail(p_.m));
  norms_ = {std::max(x.norm(), radius_.primal), std::max(y.norm(), radius_.dual)};
  const auto [least_x, most_x] = std::minmax(size_.primal, radius_.primal);
  const auto [least_y, most_y] = std::minmax(size_.dual, radius_.dual);
  const double weight = kProximal * mu_;
  regularisation_ = {
      std::max(weight / (radius_.primal * radius_.primal), kRegularisation.variables * least_y / most_x),
      std::max(weight / (radius_.dual * radius_.dual), damping * kRegularisation.rows * least_x / most_y)};
  kkt.set_frames(pairs_.cones.frames);
  kkt.factor(diagonal_, regularisation_, clock);
}

void InteriorPoint::find_step(Kkt& kkt, double damping, Clock& clock) {
  factor(kkt, damping, clock);
  if (pairs_.kappa > 0) {
    pairs_.rhs = -2 * pairs_.s;
    pairs_.cones.rhs = -2 * pairs_.cones.s;
    solve_newton(kkt, 1, per_tau_, clock);
    tau_pivot_ = std::max(pairs_.complementarity - weighted_residual(per_tau_), pairs_.kappa);
  }

  pairs_.set_rhs(0, 0);  // Predictor.
  const StepSizes predicted = find_direction(kkt, 0, false, clock);
  changes = pairs_.predict_active_set();
  const double left = mu_ > 0 ? std::min(pairs_.complementarity_after(predicted) / pairs_.complementarity, 1.0) : 0;
  const double sigma = left * left * left;

  // Errors of the solves grow from step to step, and are not measured while they cannot matter yet.
  unrefined_error_ *= kErrorGrowth;
  // Corrector. After a short predictor, the second-order term is a poor guide.
  pairs_.set_rhs(sigma * mu_, std::min(2 * predicted.shorter(), 1.0));
  StepSizes steps = find_direction(kkt, sigma, true, clock);
  correct_centrality(kkt, sigma, steps, clock);
  steps_ = pairs_.stay_interior(steps);
  // Unequal steps add their difference times P dx to the dual residual.
  if (dual_residual > std::max(gap, primal_residual)) steps_ = {steps_.shorter(), steps_.shorter()};
}

void InteriorPoint::take_step(const Kkt& kkt) {
  step_size = steps_.shorter();
  const double before = std::max(primal_residual, dual_residual);
  const StepSizes new_tau = pairs_.move(steps_);
  u_.head(p_.n) += steps_.primal / new_tau.primal * direction_.du.head(p_.n);
  u_.tail(p_.m) += steps_.dual / new_tau.dual * direction_.du.tail(p_.m);
  radius_ = {radius_.primal / new_tau.primal, radius_.dual / new_tau.dual};
  tau *= new_tau.shorter();
  update_residuals(kkt);
  const double residual = std::max(primal_residual, dual_residual);
  if (residual > kErrorGrowth * before) unrefined_error_ = 1;  // The estimate was too low.

  // After a short step, and then for as long as tau falls. Near the end, a short step is only noise.
  const bool is_near_end = std::max(residual, gap * gap) < kNegligible * std::min(tau, 1.0);
  const bool is_homogeneous = (step_size < kShortStep && !is_near_end) || pairs_.dtau < kLongStep - 1;
  pairs_.set_kappa(!is_homogeneous ? 0 : pairs_.kappa > 0 ? pairs_.kappa : mu_);
}

}  // namespace ssnproj
