#include "kkt/barrier.hpp"

#include "kkt/faces.hpp"

namespace ssnproj {
namespace {

// The first gaps, in units of the worst violated limit and of x. Too near is much worse than too far.
constexpr double kMargin = 3, kLeastMargin = 1e-3;
constexpr double kShareOfPrice = 0.1;  // What a first multiplier may be, if all are bounded.

constexpr double kVanished = 1e-8;   // Below this part of its first size, x counts as zero.
constexpr double kExactFit = 1e-10;  // Without a cost the gradient may vanish, and counts as this part of x.

constexpr Regularisation kRegularisation{1e-10, 1e-11};
// The error allowed to a linear solve. Chains magnify it, so it is never large.
constexpr double kShareOfResidual = 0.03, kShareOfGap = 1e-3, kCoarsest = 1e-10, kFinest = 1e-13;
// Over that allowance: the growth of the error in a step, the level at which it is measured, and a floor.
constexpr double kErrorGrowth = 30, kHarmless = 0.3, kLeastError = 1e-6;
constexpr int kPatience = 2;

constexpr double kNearest = 1e-4, kFarthest = 1e-2;              // What a step leaves of the way to the boundary.
constexpr double kShort = 0.1, kLong = 0.9, kWorthwhile = 1.05;  // Of step sizes, and the gain that counts.
constexpr double kRoom = 100, kCentring = 0.3;  // The targets of a cramped step and of a cautious one, over mu.
constexpr double kFlopsForCorrector = 15;       // The cost of a factorisation, in solves, that pays for a corrector.
constexpr int kCorrectors = 2;

// The z in (0, price) with mu / z - mu / (price - z) = distance, and price - z. Neither is found by subtraction.
std::pair<double, double> split_price(double price, double distance, double mu) {
  const double t = std::abs(distance) * price / mu, less = 2 * price / (2 + t + std::hypot(2, t));
  return distance > 0 ? std::pair(less, price - less) : std::pair(price - less, less);
}

}  // namespace

Barrier::Barrier(const Program& p, Kkt& kkt, Clock& clock) : p_(p) {
  for (Vector* v : {&u_, &value_, &unmet_, &stiffness_, &diagonal_, &pull_, &rhs_, &du_, &weight_})
    v->setZero(p.n + p.m);
  list_limits();
  pairs_.resize(length(limits_) + length(price_));
  miss_.resize(limits_.size());
  omega_.resize(limits_.size());
  start(kkt, clock);
  linearise(kkt);
}

// A soft equality is one limit, whose z is y measured from a finite end of its range. That end goes into `u_`.
void Barrier::list_limits() {
  std::vector<Limit> hard;
  const auto add = [&](int node, float sign, double bound, double price) {
    if (!std::isfinite(bound)) return;
    (price < kInfinity ? limits_ : hard).push_back({node, sign, bound});
    if (price < kInfinity) price_.push_back(price);
  };
  for (int j = 0; j < p_.n; ++j)
    if (p_.lower[j] < p_.upper[j]) {
      add(j, 1, p_.lower[j], kInfinity);
      add(j, -1, p_.upper[j], kInfinity);
    }
  for (int i = 0, k = p_.n; i < p_.m; ++i, ++k) {
    const double below = p_.price_below(i), above = p_.price_above(i);
    if (p_.low[i] < p_.high[i]) {
      add(k, 1, p_.low[i], below);
      add(k, -1, p_.high[i], above);
    } else if (std::min(below, above) < kInfinity) {
      u_[k] = above < kInfinity ? -above : below;
      add(k, above < kInfinity ? 1 : -1, p_.low[i], below + above);
    }
  }
  limits_.insert(limits_.end(), hard.begin(), hard.end());
}

// The first x minimises the objective on the equalities, with limited rows and bounded variables drawn towards their
// limits: from far out, as a nearly singular P would put it, each step would only halve x. Distances are in natural
// units, so that the path does not depend on the user's.
void Barrier::start(Kkt& kkt, Clock& clock) {
  const int n = p_.n, m = p_.m;
  const Vector& root = kkt.root_unit;
  for (const Limit& limit : limits_) stiffness_[limit.node] = 1;
  Vector nearest = Vector::Zero(n + m);
  for (int j = 0; j < n; ++j) {
    nearest[j] = clip(0, p_.lower[j], p_.upper[j]);
    diagonal_[j] = p_.lower[j] == p_.upper[j] ? kInfinity : stiffness_[j] * kkt.unit[j];
  }
  kkt.multiply(nearest, rhs_);
  rhs_.head(n) = -rhs_.head(n) - View(p_.q, n);
  for (int i = 0, k = n; i < m; ++i, ++k) {
    const bool is_idle = stiffness_[k] == 0 && p_.low[i] < p_.high[i];
    diagonal_[k] = is_idle ? kInfinity : p_.compliance(i) + stiffness_[k] * kkt.unit[k];
    rhs_[k] = -rhs_[k] - clip(-rhs_[k], p_.low[i], p_.high[i]);
  }
  kkt.factor(diagonal_, kRegularisation, clock);
  du_ = rhs_;
  kkt.solve(du_, clock);
  u_.head(n) = nearest.head(n) + du_.head(n);
  for (int k = n; k < n + m; ++k)
    if (stiffness_[k] == 0) u_[k] = du_[k];

  nearest << u_.head(n), (stiffness_.tail(m).array() == 0).select(u_.tail(m), 0.0);
  kkt.multiply(nearest, unmet_);
  value_ << u_.head(n), -unmet_.tail(m);
  const auto natural = [&](int node) { return node < n ? root[node] : 1 / root[node]; };
  double outside = 0, force = 0;
  for (int k = 0; k < length(limits_); ++k) {
    const Limit& limit = limits_[k];
    miss_[k] = limit.sign * (value_[limit.node] - limit.bound);
    outside = std::max(outside, -miss_[k] * natural(limit.node));
  }
  for (int j = 0; j < n; ++j)
    if (diagonal_[j] < kInfinity) force = std::max(force, std::abs(unmet_[j] + p_.q[j]) / root[j]);
  const double size = u_.head(n).cwiseProduct(root.head(n)).lpNorm<Eigen::Infinity>();
  double margin = kMargin * std::max(outside, kLeastMargin * size);
  if (!(margin > 0)) margin = force > 0 ? force : 1;
  double mu = margin * std::max(margin, kMargin * force);
  if (price_.size() == limits_.size()) {  // No multiplier can be larger than its price.
    double most = 0;
    for (int k = 0; k < length(price_); ++k) most = std::max(most, price_[k] / natural(limits_[k].node));
    mu = std::min(mu, kShareOfPrice * margin * most);
  }

  for (int k = 0; k < length(limits_); ++k) {
    const Limit& limit = limits_[k];
    const double least = margin / natural(limit.node);
    if (k < length(price_)) {
      // The range of a soft equality has zero in its middle, and that of an inequality at its end.
      const bool is_equality = p_.low[limit.node - n] == p_.high[limit.node - n];
      const int second = length(limits_) + k;
      const double distance = is_equality ? 0 : std::max(miss_[k], least);
      std::tie(pairs_.z[k], pairs_.z[second]) = split_price(price_[k], distance, mu);
      pairs_.gap[second] = mu / pairs_.z[second];
      pairs_.gap[k] = mu / pairs_.z[k];
      if (is_equality) pairs_.gap[second] = pairs_.gap[k] = std::max(pairs_.gap[k], least);
    } else {
      pairs_.gap[k] = std::max(miss_[k], least);
      pairs_.z[k] = mu / pairs_.gap[k];
    }
    if (limit.node >= n) u_[limit.node] += limit.sign * pairs_.z[k];
  }
  first_primal_size_ = std::max(size, margin);
}

void Barrier::linearise(const Kkt& kkt) {
  const int n = p_.n, m = p_.m, count = length(limits_);
  const double *root = kkt.root_unit.data(), *inverse = kkt.inverse_root.data();
  const double products = pairs_.linearise();
  mu_ = products / std::max(pairs_.size(), 1);
  kkt.multiply(u_, unmet_);

  double primal_size = kVanished * first_primal_size_, dual_size = 0, objective = 0;
  for (int j = 0; j < n; ++j) {
    const double gradient = std::abs(p_.diagonal[j] * u_[j]) + std::abs(p_.q[j]);
    value_[j] = u_[j];
    unmet_[j] = -unmet_[j] - p_.q[j];
    primal_size = std::max(primal_size, std::abs(u_[j]) * root[j]);
    dual_size = std::max(dual_size, gradient * inverse[j]);
    objective += gradient * std::abs(u_[j]);
  }
  for (int i = 0, k = n; i < m; ++i, ++k) {
    const double give = p_.compliance(i) * u_[k];
    value_[k] = give - unmet_[k];
    if (give != 0) {
      dual_size = std::max(dual_size, std::abs(u_[k]) * root[k]);
      objective += give * u_[k];
    }
  }

  for (int k = 0; k < length(price_); ++k)
    dual_size = std::max(dual_size, std::abs(u_[limits_[k].node]) * root[limits_[k].node]);
  if (!View(p_.q, n).any()) dual_size = std::max(dual_size, kExactFit * primal_size);

  stiffness_.setZero();
  double worst = 0, squares = 0;
  for (int k = 0; k < count; ++k) {
    const Limit& limit = limits_[k];
    const double distance = limit.sign * (value_[limit.node] - limit.bound);
    double miss = distance - pairs_.gap[k], give = pairs_.gap[k] * pairs_.inverse_z[k];
    if (k < length(price_)) {
      miss += pairs_.gap[count + k];
      give += pairs_.gap[count + k] * pairs_.inverse_z[count + k];
      objective += std::abs(u_[limit.node] * distance);
    } else if (limit.node >= n && distance < 0) {
      squares += distance * distance;
    }
    if (std::abs(miss) <= 1e-15 * pairs_.gap[k]) miss = 0;  // The rounding error of a bound that is far away.
    miss_[k] = miss;
    stiffness_[limit.node] += omega_[k] = 1 / give;
    if (limit.node < n) unmet_[limit.node] += limit.sign * pairs_.z[k];
    worst = std::max(worst, limit.node < n ? std::abs(miss) * root[limit.node] : std::abs(miss) * inverse[limit.node]);
  }

  double worst_dual = 0;
  for (int j = 0; j < n; ++j) {
    diagonal_[j] = stiffness_[j];
    if (p_.lower[j] == p_.upper[j]) {
      diagonal_[j] = kInfinity;
      unmet_[j] = 0;
    }
    worst_dual = std::max(worst_dual, std::abs(unmet_[j]) * inverse[j]);
  }
  for (int i = 0, k = n; i < m; ++i, ++k) {
    const bool is_equality = stiffness_[k] == 0 && p_.low[i] == p_.high[i];
    diagonal_[k] = p_.compliance(i) + (is_equality ? 0 : 1 / stiffness_[k]);
    unmet_[k] = is_equality ? value_[k] - p_.low[i] : 0;
    squares += unmet_[k] * unmet_[k];
    worst = std::max(worst, std::abs(unmet_[k]) * inverse[k]);
  }
  primal_size_ = primal_size;
  dual_size_ = dual_size;
  infeasibility = worst / primal_size;
  dual_infeasibility = worst_dual / dual_size;
  gap = products / (objective + kVanished * primal_size * dual_size);
  residual = std::sqrt(squares);
  growth = primal_size / first_primal_size_;
  if (!std::isfinite(u_.sum() + products)) gap = kInfinity;
}

// The direction for the pairs' goals.
StepSizes Barrier::direct(Kkt& kkt, bool refined, Clock& clock) {
  const int n = p_.n, m = p_.m, count = length(limits_), soft = length(price_);
  Vector& push = pairs_.dz;
  pull_.setZero();
  for (int k = 0; k < count; ++k) {
    push[k] = pairs_.goal[k] - miss_[k] - (k < soft ? pairs_.goal[count + k] : 0);
    pull_[limits_[k].node] += limits_[k].sign * omega_[k] * push[k];
  }
  rhs_.head(n) = unmet_.head(n) + pull_.head(n);
  for (int k = n; k < n + m; ++k) rhs_[k] = stiffness_[k] > 0 ? -pull_[k] / stiffness_[k] : unmet_[k];
  du_ = rhs_;
  kkt.solve(du_, clock);

  if (refined) {
    // An error in the solve becomes a residual of the next point, and must not be what holds that up.
    const double level = std::min(kShareOfGap * gap, kCoarsest);
    const double primal = primal_size_ * std::max({kShareOfResidual * infeasibility, level, kFinest});
    const double dual = dual_size_ * std::max({kShareOfResidual * dual_infeasibility, level, kFinest});
    for (int k = 0; k < n + m; ++k) {
      const double allowed = (k < n ? dual : primal) * kkt.root_unit[k] + kFinest * std::abs(rhs_[k]);
      weight_[k] = diagonal_[k] < kInfinity ? 1 / allowed : 0;
    }
    const Kkt::Errors errors = kkt.refine(rhs_, weight_, 1, kPatience, du_, clock);
    raw_error_ = std::max(errors.before, kLeastError);
    solve_error = errors.after;
  }

  // The change of a row's value is taken from dy, so that y stays the sum of its limits' multipliers.
  pull_.head(n) = du_.head(n);
  for (int k = n; k < n + m; ++k) pull_[k] = (pull_[k] - du_[k]) / stiffness_[k];
  for (int k = 0; k < count; ++k) pairs_.dz[k] = omega_[k] * (push[k] - limits_[k].sign * pull_[limits_[k].node]);
  pairs_.dz.tail(soft) = -pairs_.dz.head(soft);
  return pairs_.complete();
}

// Takes the direction for the pairs' new goals if it allows longer steps, and returns whether it did.
bool Barrier::improve(Kkt& kkt, double share, StepSizes& steps, Clock& clock) {
  last_du_.swap(du_);
  last_d_gap_ = pairs_.d_gap;
  last_dz_ = pairs_.dz;
  const StepSizes longer = direct(kkt, raw_error_ > kHarmless, clock).within(share);
  if (longer.shorter() > kWorthwhile * steps.shorter()) {
    steps = longer;
    return true;
  }
  last_du_.swap(du_);
  last_d_gap_.swap(pairs_.d_gap);
  last_dz_.swap(pairs_.dz);
  return false;
}

void Barrier::step(Kkt& kkt, double damping, Clock& clock) {
  // Regularisation must not hold up multipliers that have to grow, nor x where the gradient is tiny.
  const double y_size = u_.tail(p_.m).cwiseProduct(kkt.root_unit.tail(p_.m)).lpNorm<Eigen::Infinity>();
  kkt.factor(diagonal_,
             {kRegularisation.variables * clip(dual_size_ / primal_size_, 1 / kMostBalance, 1),
              damping * kRegularisation.rows / clip(std::max(dual_size_, y_size) / primal_size_, 1, kMostBalance)},
             clock);

  pairs_.aim(0, 0);
  const StepSizes predicted = direct(kkt, false, clock).within(1);
  changes = pairs_.foresee();
  const double left = mu_ > 0 ? std::min(pairs_.products_after(predicted) / (mu_ * pairs_.size()), 1.0) : 0;
  const double share = 1 - clip(left / 10, kNearest, kFarthest);

  // Short steps that go on show that mu is too small for the solution, which lies further out than was thought.
  const bool is_cramped = std::max(step_size, predicted.shorter()) < kShort;
  const double target = is_cramped ? kRoom * mu_ : left * left * left * mu_;
  // Errors of the solves grow from step to step, and are not measured while they cannot matter yet.
  raw_error_ *= kErrorGrowth;
  pairs_.aim(target, 1);
  StepSizes steps = direct(kkt, raw_error_ > kHarmless, clock).within(share);

  // After a short predictor, its product is no guide to that of the step.
  if (steps.shorter() < kShort) {
    pairs_.aim(std::max(target, kCentring * mu_), 0);
    improve(kkt, share, steps, clock);
  }
  // Gondzio's correctors, as many as the cost of a factorisation justifies, and more for a short step.
  const double affordable = std::min(kkt.flops() / kkt.solve_flops() / kFlopsForCorrector, 1.0 * kCorrectors);
  for (int k = 1; k <= kCorrectors && steps.shorter() < (k <= affordable ? kLong : 2 * kShort); ++k) {
    pairs_.recentre({std::min(1.0, 1.3 * steps.primal + 0.2), std::min(1.0, 1.3 * steps.dual + 0.2)}, target);
    if (!improve(kkt, share, steps, clock)) break;
  }

  step_size = steps.shorter();
  u_.head(p_.n) += steps.primal * du_.head(p_.n);
  u_.tail(p_.m) += steps.dual * du_.tail(p_.m);
  pairs_.move(steps);
  linearise(kkt);
}

std::pair<Vector, Vector> Barrier::rounded() const {
  const int n = p_.n, count = length(limits_);
  Vector u = u_;
  for (const Limit& limit : limits_)
    if (limit.node >= n) u[limit.node] = 0;
  for (int k = 0; k < count; ++k) {
    const Limit& limit = limits_[k];
    const bool is_reached = pairs_.is_closing[k] != 0;
    if (limit.node < n) {
      const double other = limit.sign > 0 ? p_.upper[limit.node] : p_.lower[limit.node], x = u_[limit.node];
      if (is_reached && std::abs(x - limit.bound) <= std::abs(x - other)) u[limit.node] = limit.bound;
      continue;
    }
    const int i = limit.node - n;
    const double own_price = limit.sign > 0 ? p_.price_below(i) : -p_.price_above(i);
    const double other_price = limit.sign > 0 ? -p_.price_above(i) : p_.price_below(i);
    if (!is_reached) {
      if (p_.low[i] == p_.high[i]) u[limit.node] = other_price;
    } else {
      u[limit.node] = k < length(price_) && pairs_.is_closing[count + k] == 0 ? own_price : u_[limit.node];
    }
  }
  return Faces(p_, u.head(n), u.tail(p_.m)).point();
}

}  // namespace ssnproj
