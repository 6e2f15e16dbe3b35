#include "algorithms/interior_point/interior_point.hpp"

#include "algorithms/active_set/primal_dual.hpp"
#include "base/tolerances.hpp"
#include "problem/sizes.hpp"

namespace ssnproj {
namespace {

// The starting slacks, relative to the largest violation and to x. Too small is much worse than too large.
constexpr double kMargin = 1.5, kLeastMargin = 1e-3;
constexpr double kStartMultiplier = 6;  // The starting multipliers, relative to the largest gradient entry.

constexpr double kOutlier = 1e3;    // A cost above this multiple of the typical one is taken for a big-M penalty.
constexpr double kWarmShift = 0.1;  // A warm start's relative mu, over its relative residual.
constexpr double kProximal = 1e-4;  // The iterates stay within about radius / sqrt(kProximal).

constexpr double kDecisive = 1e5;     // A scaled s / z or z / s above this overrules Tapia's indicator.
constexpr double kNegligible = 1e-8;  // Below this fraction of its starting size, x counts as zero.
constexpr double kExactFit = 1e-10;   // If q = 0, the gradient counts as at least this fraction of x.

constexpr Regularisation kRegularisation{1e-11, 1e-12};
// A KKT solve's tolerance is this fraction of the residual, plus what changes the objective by s'z.
constexpr double kShareOfResidual = 0.03;
// The unrefined error over that tolerance: its assumed growth per step, the level that starts refinement, its floor.
constexpr double kErrorGrowth = 30, kRefineAbove = 0.3, kLeastError = 1e-6;
constexpr int kPatience = 2, kCorrectors = 2;
constexpr double kSolvesForCorrector = 15;  // The cost of a factorisation, in solves, that pays for one corrector.

constexpr double kMinBackOff = 1e-4, kMaxBackOff = 3e-3;   // Bounds on 1 - the fraction to the boundary.
constexpr double kShortStep = 0.1, kWorthwhile = 1.05;     // A short step, and the gain for which centring is kept.
constexpr double kRaiseSigma = 100, kCentringSigma = 0.3;  // sigma after repeated short steps, and for a centring step.

// Returns z and penalty - z on the central path, mu / z - mu / (penalty - z) = distance, without cancellation.
std::pair<double, double> central_multipliers(double penalty, double distance, double mu) {
  const double t = std::abs(distance) * penalty / mu, less = 2 * penalty / (2 + t + std::hypot(2, t));
  return distance > 0 ? std::pair(less, penalty - less) : std::pair(penalty - less, less);
}

// If all of a row's variables are at bounds, y_i is not unique, and may diverge with the bounds' multipliers along the
// central path. This shrinks it almost to zero, or to where a bound's multiplier would change sign.
void shrink_shared_multipliers(const Problem& p, const Vector& x, Vector& y) {
  constexpr double kFraction = 1 - 1e-5;
  const Matrix& by_row = *p.A->transposed();
  const auto is_at_bound = [&](int j) { return x[j] == p.lower[j] || x[j] == p.upper[j]; };
  for (int i = 0; i < p.m; ++i) {
    if (y[i] == 0 || p.compliance(i) > 0 || y[i] == p.penalty_below(i) || y[i] == -p.penalty_above(i)) continue;
    if (!std::all_of(by_row.index + by_row.start[i], by_row.index + by_row.start[i + 1], is_at_bound)) continue;
    double share = 1;
    for (int k = by_row.start[i]; k < by_row.start[i + 1] && share > 0; ++k) {
      const int j = by_row.index[k];
      const double own = by_row.value[k] * y[i];
      if (p.lower[j] == p.upper[j] || (x[j] == p.lower[j]) == (own > 0) || own == 0) continue;
      const double gradient = p.q[j] + (p.P ? p.P->column_dot(j, x.data()) : p.diagonal[j] * x[j]);
      share = std::min(share, (p.A->column_dot(j, y.data()) - gradient) / own);
    }
    if (share > 0.5) y[i] *= 1 - kFraction * share;
  }
}

}  // namespace

InteriorPoint::InteriorPoint(const Problem& p, const Kkt& kkt) : p_(p), typical_(kkt.typical) {
  for (Vector* v : {&u_, &value_, &kkt_residual_, &omega_sum_, &diagonal_, &work_, &rhs_, &du_, &weight_, &origin_})
    v->setZero(p.n + p.m);
  list_inequalities();
  pairs_.resize(length(inequalities_) + length(penalty_));
  slack_residual_.resize(inequalities_.size());
  omega_.resize(inequalities_.size());
  for (const Inequality& ineq : inequalities_) omega_sum_[ineq.node] = 1;
  dual_over_primal_ = typical_.dual / typical_.primal;
  has_objective_ = p.below || p.compliances || View(p.q, p.n).any() || View(p.diagonal, p.n).any();
}

// A starting point like Mehrotra's. Distances are scaled, so the iterates do not depend on the user's units.
InteriorPoint::InteriorPoint(const Problem& p, Kkt& kkt, Clock& clock) : InteriorPoint(p, kkt) {
  solve_starting_point(kkt, clock);
  double violation = 0, dual_scale = 0, size = 0;
  for (int k = 0; k < length(inequalities_); ++k) {
    const Inequality& ineq = inequalities_[k];
    const double natural = kkt.natural(ineq.node);
    violation = std::max(violation, ineq.sign * (ineq.bound - value_[ineq.node]) * natural);
  }
  for (int j = 0; j < p.n; ++j) {
    if (p.lower[j] == p.upper[j]) continue;
    if (work_[j] == 0) dual_scale = std::max(dual_scale, std::abs(kkt_residual_[j]) * kkt.inverse_root[j]);
    size = std::max(size, std::abs(u_[j] - origin_[j]) * kkt.root_unit[j]);
  }
  double margin = kMargin * std::max(violation, kLeastMargin * size);
  if (!(margin > 0)) margin = typical_.primal;
  const double mu = margin * std::max(margin * dual_over_primal_, kStartMultiplier * dual_scale);
  first_primal_size_ = std::max(size, margin);
  initialise_pairs(kkt, margin, mu, false);
}

// The larger the residuals of (x, y), the larger the starting slacks and mu.
InteriorPoint::InteriorPoint(const Problem& p, const Kkt& kkt, VectorIn x, VectorIn y) : InteriorPoint(p, kkt) {
  require(x.size() == p.n && y.size() == p.m, "sizes differ");
  const int n = p.n, m = p.m;
  du_ << x, y;
  for (int j = 0; j < n; ++j) u_[j] = du_[j] = p.lower[j] == p.upper[j] ? p.lower[j] : x[j];
  kkt.multiply(du_, kkt_residual_);
  double primal = 0, dual = 0, size = typical_.primal;
  Magnitudes distances, multipliers;
  for (int k = 0; k < n + m; ++k) {
    const int i = k - n;
    const double low = k < n ? p.lower[k] : p.low[i], high = k < n ? p.upper[k] : p.high[i], natural = kkt.natural(k);
    value_[k] = k < n ? u_[k] : p.compliance(i) * y[i] - kkt_residual_[k];
    work_[k] = k < n ? kkt_residual_[k] + p.q[k] : y[i];
    if (k < n && low == high) continue;
    if (k >= n && omega_sum_[k] == 0) u_[k] = low == high ? y[i] : 0;
    // The natural residual, value - clip(value - multiplier), counts as primal or dual by which term is smaller.
    const double multiplier = work_[k] / natural, nearest = clip(value_[k], low, high);
    const double slack = (multiplier > 0 ? nearest - low : high - nearest) * natural;
    const bool is_violated = k >= n && (y[i] >= p.penalty_below(i) || -y[i] >= p.penalty_above(i));
    if (!is_violated) primal = std::max(primal, std::abs(value_[k] - nearest) * natural);
    if (slack * typical_.dual < std::abs(multiplier) * typical_.primal) {
      primal = std::max(primal, slack);
    } else {
      dual = std::max(dual, std::abs(multiplier));
    }
    distances.add(value_[k] * natural);
    multipliers.add(multiplier);
    if (k < n) size = std::max(size, std::abs(u_[k]) * natural);
  }
  const auto usual = [](const Magnitudes& sizes, double least) {
    const double most = sizes.quantile(1 - kDecile);
    return most < kInfinity ? std::max(most, least) : least;
  };
  const double distance = usual(distances, typical_.primal), dual_scale = usual(multipliers, typical_.dual);
  const double share = kWarmShift * std::max({primal / distance, dual / dual_scale, kNegligible});
  start_quality = 1 - share;
  first_primal_size_ = size;
  initialise_pairs(kkt, std::max(share, std::sqrt(share)) * distance,
                   std::max(share, share * share) * distance * dual_scale, true);
}

// A soft equality is one inequality, whose z is y's distance from a finite end of its range. `u_` holds that end.
void InteriorPoint::list_inequalities() {
  std::vector<Inequality> hard;
  const auto add = [&](int node, float sign, double bound, double penalty) {
    if (!std::isfinite(bound)) return;
    (penalty < kInfinity ? inequalities_ : hard).push_back({node, sign, bound});
    if (penalty < kInfinity) penalty_.push_back(penalty);
  };
  for (int j = 0; j < p_.n; ++j)
    if (p_.lower[j] < p_.upper[j]) {
      add(j, 1, p_.lower[j], kInfinity);
      add(j, -1, p_.upper[j], kInfinity);
    }
  for (int i = 0, k = p_.n; i < p_.m; ++i, ++k) {
    const double below = p_.penalty_below(i), above = p_.penalty_above(i);
    if (p_.low[i] < p_.high[i]) {
      add(k, 1, p_.low[i], below);
      add(k, -1, p_.high[i], above);
    } else if (std::min(below, above) < kInfinity) {
      u_[k] = above < kInfinity ? -above : below;
      add(k, above < kInfinity ? 1 : -1, p_.low[i], below + above);
    }
  }
  inequalities_.insert(inequalities_.end(), hard.begin(), hard.end());
}

// The starting x minimises the objective on the equalities, plus a least-squares term for each inequality: from far
// out, where a nearly singular P would put it, each step would only halve x. An outlying cost would swamp the others,
// so its variable starts at its own minimiser. If that is a bound, the cost becomes the bound's multiplier, in `work_`,
// and is left out of the gradient in `kkt_residual_`.
void InteriorPoint::solve_starting_point(Kkt& kkt, Clock& clock) {
  const int n = p_.n, m = p_.m;
  Vector nearest = Vector::Zero(n + m), cost = View(p_.q, n);
  for (int j = 0; j < n; ++j) {
    nearest[j] = clip(0, p_.lower[j], p_.upper[j]);
    diagonal_[j] = p_.lower[j] == p_.upper[j] ? kInfinity : omega_sum_[j] * dual_over_primal_ * kkt.unit[j];
    const double excess = std::abs(cost[j]) * kkt.inverse_root[j] / typical_.dual;
    if (excess < kOutlier) continue;
    const double bound = cost[j] > 0 ? p_.lower[j] : p_.upper[j];
    if (std::abs(bound - nearest[j]) * kkt.root_unit[j] <= kOutlier * typical_.primal) {
      nearest[j] = bound;
      work_[j] = std::exchange(cost[j], 0);
      diagonal_[j] *= excess;
    } else if (p_.diagonal[j] > 0 && (!p_.P || p_.P->count(j) == 1)) {
      origin_[j] = nearest[j] = clip(-cost[j] / p_.diagonal[j], p_.lower[j], p_.upper[j]);
    }
  }
  kkt.multiply(nearest, rhs_);
  rhs_.head(n) = -rhs_.head(n) - cost;
  for (int i = 0, k = n; i < m; ++i, ++k) {
    const bool is_free_row = omega_sum_[k] == 0 && p_.low[i] < p_.high[i];
    diagonal_[k] = is_free_row ? kInfinity : p_.compliance(i) + omega_sum_[k] * kkt.unit[k] / dual_over_primal_;
    rhs_[k] = -rhs_[k] - clip(-rhs_[k], p_.low[i], p_.high[i]);
  }
  kkt.factor(diagonal_, {kRegularisation.variables * dual_over_primal_, kRegularisation.rows / dual_over_primal_},
             clock);
  du_ = rhs_;
  kkt.solve(du_, clock);
  u_.head(n) = nearest.head(n) + du_.head(n);
  for (int k = n; k < n + m; ++k)
    if (omega_sum_[k] == 0) u_[k] = du_[k];

  nearest << u_.head(n), (omega_sum_.tail(m).array() == 0).select(u_.tail(m), 0.0);
  kkt.multiply(nearest, kkt_residual_);
  value_ << u_.head(n), -kkt_residual_.tail(m);
  kkt_residual_.head(n) += cost;
}

// Chooses s and z with s z = mu. s is the distance to the bound, but at least the margin, unless `work_` holds a
// multiplier above mu / margin for a nearby bound. Then z takes that value.
void InteriorPoint::initialise_pairs(const Kkt& kkt, double margin, double mu, bool is_warm) {
  const int n = p_.n;
  for (int k = 0; k < length(inequalities_); ++k) {
    const Inequality& ineq = inequalities_[k];
    const double least = margin / kkt.natural(ineq.node), distance = ineq.sign * (value_[ineq.node] - ineq.bound);
    // A soft equality's z is offset by its penalty. A cold start puts it at y = 0, whatever the distance.
    const bool is_equality = ineq.node >= n && p_.low[ineq.node - n] == p_.high[ineq.node - n];
    const bool is_cold_equality = is_equality && !is_warm;
    const double multiplier = ineq.sign * (work_[ineq.node] - (is_equality ? u_[ineq.node] : 0));
    double& s = pairs_.s[k];
    s = multiplier * least > mu && (distance < least || is_cold_equality) ? mu / multiplier : std::max(distance, least);
    pairs_.z[k] = mu / s;
    if (k < length(penalty_)) {
      // The multiplier stays where it is if that is well within its range, as zero may be for a soft equality.
      const int second = length(inequalities_) + k;
      const double penalty = penalty_[k], z = is_equality ? multiplier : multiplier - ineq.sign * u_[ineq.node],
                   end = std::min(mu / least, penalty / 2);
      double product = mu;
      if (is_cold_equality || (z > end && z < penalty - end)) {
        pairs_.z[k] = clip(z, end, penalty - end);
        pairs_.z[second] = penalty - pairs_.z[k];
        if (is_cold_equality) product = std::max(mu, least * std::min(pairs_.z[k], pairs_.z[second]));
      } else {
        std::tie(pairs_.z[k], pairs_.z[second]) = central_multipliers(penalty, is_warm ? distance : s, mu);
      }
      s = product / pairs_.z[k];
      pairs_.s[second] = product / pairs_.z[second];
    }
    if (ineq.node >= n) u_[ineq.node] += ineq.sign * pairs_.z[k];
  }
  update_residuals(kkt);
  radius_ = {margin, mu / margin};
}

void InteriorPoint::update_residuals(const Kkt& kkt) {
  const int n = p_.n, m = p_.m, count = length(inequalities_);
  const double *root = kkt.root_unit.data(), *inverse = kkt.inverse_root.data();
  const double complementarity = pairs_.invert_z();
  mu_ = complementarity / std::max(pairs_.size(), 1);
  kkt.multiply(u_, kkt_residual_);

  // The scales of the residuals. Fixed variables are left out, and a cost that only a bound balances is capped.
  double primal_size = kNegligible * first_primal_size_, dual_size = 0, objective = 0;
  const double max_cost = kOutlier * typical_.dual;
  for (int j = 0; j < n; ++j) {
    const double x = p_.lower[j] < p_.upper[j] ? std::abs(u_[j] - origin_[j]) : 0, hx = p_.diagonal[j] * x,
                 cost = std::abs(p_.q[j] + p_.diagonal[j] * origin_[j]);
    const double balanced = std::max(max_cost, std::abs(kkt_residual_[j]) * inverse[j]);
    value_[j] = u_[j];
    kkt_residual_[j] = -kkt_residual_[j] - p_.q[j];
    primal_size = std::max(primal_size, x * root[j]);
    dual_size = std::max(dual_size, hx * inverse[j] + std::min(cost * inverse[j], balanced));
    objective += (hx + cost) * x;
  }
  for (int i = 0, k = n; i < m; ++i, ++k) {
    const double cy = p_.compliance(i) * u_[k];
    value_[k] = cy - kkt_residual_[k];
    if (cy != 0) {
      dual_size = std::max(dual_size, std::abs(u_[k]) * root[k]);
      objective += cy * u_[k];
    }
  }

  for (int k = 0; k < length(penalty_); ++k)
    dual_size = std::max(dual_size, std::abs(u_[inequalities_[k].node]) * root[inequalities_[k].node]);
  if (!View(p_.q, n).any()) dual_size = std::max(dual_size, kExactFit * primal_size);

  omega_sum_.setZero();
  double worst = 0, squares = 0;
  for (int k = 0; k < count; ++k) {
    const Inequality& ineq = inequalities_[k];
    const double distance = ineq.sign * (value_[ineq.node] - ineq.bound);
    double r = distance - pairs_.s[k], inverse_omega = pairs_.s[k] * pairs_.inverse_z[k];
    if (k < length(penalty_)) {
      r += pairs_.s[count + k];
      inverse_omega += pairs_.s[count + k] * pairs_.inverse_z[count + k];
      objective += std::abs(u_[ineq.node] * distance);
    } else if (ineq.node >= n && distance < 0) {
      squares += distance * distance;
    }
    if (std::abs(r) <= 1e-15 * pairs_.s[k]) r = 0;  // The rounding error of a bound that is far away.
    slack_residual_[k] = r;
    omega_sum_[ineq.node] += omega_[k] = 1 / inverse_omega;
    if (ineq.node < n) kkt_residual_[ineq.node] += ineq.sign * pairs_.z[k];
    worst = std::max(worst, ineq.node < n ? std::abs(r) * root[ineq.node] : std::abs(r) * inverse[ineq.node]);
  }

  double worst_dual = 0;
  for (int j = 0; j < n; ++j) {
    diagonal_[j] = omega_sum_[j];
    if (p_.lower[j] == p_.upper[j]) {
      diagonal_[j] = kInfinity;
      kkt_residual_[j] = 0;
    }
    if (std::abs(kkt_residual_[j]) <= 1e-15 * std::abs(p_.q[j])) kkt_residual_[j] = 0;
    worst_dual = std::max(worst_dual, std::abs(kkt_residual_[j]) * inverse[j]);
  }
  for (int i = 0, k = n; i < m; ++i, ++k) {
    const bool is_equality = omega_sum_[k] == 0 && p_.low[i] == p_.high[i];
    diagonal_[k] = p_.compliance(i) + (is_equality ? 0 : 1 / omega_sum_[k]);
    kkt_residual_[k] = is_equality ? value_[k] - p_.low[i] : 0;
    squares += kkt_residual_[k] * kkt_residual_[k];
    worst = std::max(worst, std::abs(kkt_residual_[k]) * inverse[k]);
  }
  primal_size_ = primal_size;
  dual_size_ = dual_size;
  primal_residual = worst / primal_size;
  dual_residual = worst_dual / dual_size;
  gap = complementarity / (objective + kNegligible * primal_size * dual_size);
  if (!has_objective_) gap = dual_residual = primal_residual;
  row_violation = std::sqrt(squares);
  growth = primal_size / first_primal_size_;
  if (!std::isfinite(u_.sum() + complementarity)) gap = kInfinity;
}

// Solves the Newton system for `pairs_.rhs`, and returns the step sizes to the boundary.
StepSizes InteriorPoint::solve_direction(Kkt& kkt, bool refined, Clock& clock) {
  const int n = p_.n, m = p_.m, count = length(inequalities_), soft = length(penalty_);
  Vector& r = pairs_.dz;
  work_.setZero();
  for (int k = 0; k < count; ++k) {
    r[k] = pairs_.rhs[k] - slack_residual_[k] - (k < soft ? pairs_.rhs[count + k] : 0);
    work_[inequalities_[k].node] += inequalities_[k].sign * omega_[k] * r[k];
  }
  rhs_.head(n) = kkt_residual_.head(n) + work_.head(n);
  for (int k = n; k < n + m; ++k) rhs_[k] = omega_sum_[k] > 0 ? -work_[k] / omega_sum_[k] : kkt_residual_[k];
  du_ = rhs_;
  kkt.solve(du_, clock);

  if (refined) {
    // An error in the solve becomes a residual of the next point. It does no harm while that changes the objective by
    // less than the gap.
    const double complementarity = mu_ * pairs_.size();
    const double primal =
        primal_size_ * std::max(kShareOfResidual * primal_residual, kSumRounding) + complementarity / norms_.dual;
    const double dual =
        dual_size_ * std::max(kShareOfResidual * dual_residual, kSumRounding) + complementarity / norms_.primal;
    for (int k = 0; k < n + m; ++k)
      weight_[k] = diagonal_[k] < kInfinity
                       ? 1 / ((k < n ? dual : primal) * kkt.root_unit[k] + kSumRounding * std::abs(rhs_[k]))
                       : 0;
    const Kkt::Errors errors = kkt.refine(rhs_, weight_, 1, kPatience, du_, clock);
    // A large unrefined error means that the proximal term is too strong for the solution, so its radius grows.
    if (errors.variables > 1) radius_.primal = std::max(radius_.primal, norms_.primal);
    if (errors.rows > 1) radius_.dual = std::max(radius_.dual, norms_.dual);
    unrefined_error_ = std::max({errors.variables, errors.rows, kLeastError});
    solve_error = errors.after;
  }

  // A row's dv is taken from dy, so that y stays the signed sum of its inequalities' multipliers.
  work_.head(n) = du_.head(n);
  for (int k = n; k < n + m; ++k) work_[k] = (work_[k] - du_[k]) / omega_sum_[k];
  for (int k = 0; k < count; ++k)
    pairs_.dz[k] = omega_[k] * (r[k] - inequalities_[k].sign * work_[inequalities_[k].node]);
  pairs_.dz.tail(soft) = -pairs_.dz.head(soft);
  return pairs_.recover_ds();
}

// Solves for the pairs' new right-hand side. Keeps that direction if it allows longer steps, and returns whether it
// did.
bool InteriorPoint::try_direction(Kkt& kkt, double fraction, StepSizes& steps, Clock& clock) {
  Vector du = du_, ds = pairs_.ds, dz = pairs_.dz;
  const StepSizes longer = solve_direction(kkt, unrefined_error_ > kRefineAbove, clock).damped(fraction);
  if (longer.shorter() > kWorthwhile * steps.shorter()) {
    steps = longer;
    return true;
  }
  du_.swap(du);
  pairs_.ds.swap(ds);
  pairs_.dz.swap(dz);
  return false;
}

void InteriorPoint::step(Kkt& kkt, double damping, Clock& clock) {
  const Vector& root = kkt.root_unit;
  const auto x = (u_ - origin_).head(p_.n).cwiseProduct(root.head(p_.n));
  const auto y = u_.tail(p_.m).cwiseProduct(root.tail(p_.m));
  norms_ = {std::max(x.norm(), radius_.primal), std::max(y.norm(), radius_.dual)};
  const double primal = std::max(primal_size_, radius_.primal), dual = std::min(dual_size_, radius_.dual);
  const double weight = kProximal * mu_;
  kkt.factor(diagonal_,
             {std::max(weight / (radius_.primal * radius_.primal), kRegularisation.variables * dual / primal),
              std::max(weight / (radius_.dual * radius_.dual), damping * kRegularisation.rows *
                                                                   std::min(primal_size_, radius_.primal) /
                                                                   std::max(radius_.dual, dual_size_))},
             clock);

  pairs_.set_rhs(0, 0);  // Predictor.
  const StepSizes predicted = solve_direction(kkt, false, clock).damped(1);
  changes = pairs_.predict_active_set();
  const double mu_ratio = mu_ > 0 ? std::min(pairs_.complementarity_after(predicted) / (mu_ * pairs_.size()), 1.0) : 0;
  const double fraction = 1 - clip(mu_ratio / 10, kMinBackOff, kMaxBackOff);

  // Repeated short steps mean that mu is too small for the size of the solution, so it is raised.
  const bool is_stalling = std::max(step_size, predicted.shorter()) < kShortStep;
  // The next step only centres (sigma = 1), or mu and x could drive each other to infinity.
  raised_mu_ = is_stalling && !raised_mu_;
  const double target = (raised_mu_ ? kRaiseSigma : is_stalling ? 1 : mu_ratio * mu_ratio * mu_ratio) * mu_;
  // Errors of the solves grow from step to step, and are not measured while they cannot matter yet.
  unrefined_error_ *= kErrorGrowth;
  if (is_stalling) radius_ = {std::max(radius_.primal, primal_size_), std::max(radius_.dual, norms_.dual)};
  pairs_.set_rhs(target, 1);  // Corrector.
  StepSizes steps = solve_direction(kkt, unrefined_error_ > kRefineAbove, clock).damped(fraction);

  // After a short predictor, its second-order term is no guide: try a centring direction without it.
  if (steps.shorter() < kShortStep) {
    pairs_.set_rhs(std::max(target, kCentringSigma * mu_), 0);
    try_direction(kkt, fraction, steps, clock);
  }
  // Gondzio's centrality correctors: as many as the cost of a factorisation justifies, and more for a short step.
  const double affordable = kkt.flops() / kkt.solve_flops() / kSolvesForCorrector;
  for (int k = 1; k <= kCorrectors && steps.shorter() < (k <= affordable ? 1 - kShortStep : 2 * kShortStep); ++k) {
    pairs_.add_centrality_correction(steps, target);
    if (!try_direction(kkt, fraction, steps, clock)) break;
  }

  step_size = steps.shorter();
  u_.head(p_.n) += steps.primal * du_.head(p_.n);
  u_.tail(p_.m) += steps.dual * du_.tail(p_.m);
  pairs_.move(steps);
  update_residuals(kkt);
}

std::pair<Vector, Vector> InteriorPoint::snap_to_active_set(const Kkt& kkt) const {
  const int n = p_.n, count = length(inequalities_);
  if (!has_objective_) return PrimalDualActiveSet(p_, u_.head(n), Vector::Zero(p_.m)).point();
  // At tiny mu Tapia's indicators are mostly noise, but by then s / z is decisive.
  const auto is_zero_slack = [&](int pair, int node) {
    const double ratio =
        pairs_.s[pair] * pairs_.inverse_z[pair] * kkt.natural(node) * kkt.natural(node) * dual_over_primal_;
    return pairs_.seems_active[pair] != 0 ? ratio < kDecisive : ratio < 1 / kDecisive;
  };
  Vector u = u_;
  for (const Inequality& ineq : inequalities_)
    if (ineq.node >= n) u[ineq.node] = 0;
  for (int k = 0; k < count; ++k) {
    const Inequality& ineq = inequalities_[k];
    const bool is_active = is_zero_slack(k, ineq.node);
    if (ineq.node < n) {
      const double other = ineq.sign > 0 ? p_.upper[ineq.node] : p_.lower[ineq.node], x = u_[ineq.node];
      if (is_active && std::abs(x - ineq.bound) <= std::abs(x - other)) u[ineq.node] = ineq.bound;
      continue;
    }
    const int i = ineq.node - n;
    const double own_penalty = ineq.sign > 0 ? p_.penalty_below(i) : -p_.penalty_above(i);
    const double other_penalty = ineq.sign > 0 ? -p_.penalty_above(i) : p_.penalty_below(i);
    if (!is_active) {
      if (p_.low[i] == p_.high[i]) u[ineq.node] = other_penalty;
    } else {
      u[ineq.node] = k < length(penalty_) && !is_zero_slack(count + k, ineq.node) ? own_penalty : u_[ineq.node];
    }
  }
  auto point = PrimalDualActiveSet(p_, u.head(n), u.tail(p_.m)).point();
  shrink_shared_multipliers(p_, point.first, point.second);
  return point;
}

}  // namespace ssnproj
