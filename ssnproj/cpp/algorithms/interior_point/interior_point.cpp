#include "algorithms/interior_point/interior_point.hpp"

#include "algorithms/active_set/primal_dual.hpp"
#include "problem/sizes.hpp"

namespace ssnproj {
namespace {

// The first gaps, in units of the worst violated limit and of x. Too near is much worse than too far.
constexpr double kMargin = 1.5, kLeastMargin = 1e-3;
constexpr double kForce = 6;  // The first multipliers, in units of the largest gradient.

constexpr double kOutlier = 1e3;    // Of the typical cost. A larger one is taken for a price that may not be paid.
constexpr double kWarmth = 0.1;     // A warm mu, over the product of the residuals and the sizes of the other side.
constexpr double kProximal = 1e-4;  // The iterates stay within about its inverse root times their reach.

constexpr double kDecisive = 1e5;  // A gap over its multiplier, or the inverse, that leaves no doubt about their limit.
constexpr double kVanished = 1e-8;   // Below this part of its first size, x counts as zero.
constexpr double kExactFit = 1e-10;  // Without a cost the gradient may vanish, and counts as this part of x.

constexpr Regularisation kRegularisation{1e-11, 1e-12};
// The error allowed to a linear solve: a part of the residuals, or what changes the objective by a part of mu.
constexpr double kShareOfResidual = 0.03, kFinest = 1e-13;
// Over that allowance: the growth of the error in a step, the level at which it is measured, and a floor.
constexpr double kErrorGrowth = 30, kHarmless = 0.3, kLeastError = 1e-6;
constexpr int kPatience = 2;

constexpr double kNearest = 1e-4, kFarthest = 3e-3;  // What a step leaves of the way to the boundary.
constexpr double kShort = 0.1, kWorthwhile = 1.05;   // Of step sizes, and the gain that counts.
constexpr double kRoom = 100, kCentring = 0.3;       // The targets of a cramped step and of a cautious one, over mu.

// The z in (0, price) with mu / z - mu / (price - z) = distance, and price - z. Neither is found by subtraction.
std::pair<double, double> split_price(double price, double distance, double mu) {
  const double t = std::abs(distance) * price / mu, less = 2 * price / (2 + t + std::hypot(2, t));
  return distance > 0 ? std::pair(less, price - less) : std::pair(price - less, less);
}

// A row whose variables are all on bounds shares its multiplier with those bounds, and the path lets both grow without
// end. Each such multiplier moves most of the way to zero, or to where a bound would lose its own.
void shrink_shared_multipliers(const Problem& p, const Vector& x, Vector& y) {
  constexpr double kMostOfTheWay = 0.999;
  const Matrix& by_row = *p.A->transposed();
  const auto is_held = [&](int j) { return x[j] == p.lower[j] || x[j] == p.upper[j]; };
  for (int i = 0; i < p.m; ++i) {
    if (y[i] == 0 || p.compliance(i) > 0 || y[i] == p.penalty_below(i) || y[i] == -p.penalty_above(i)) continue;
    if (!std::all_of(by_row.index + by_row.start[i], by_row.index + by_row.start[i + 1], is_held)) continue;
    double share = 1;
    for (int k = by_row.start[i]; k < by_row.start[i + 1] && share > 0; ++k) {
      const int j = by_row.index[k];
      const double own = by_row.value[k] * y[i];
      if (p.lower[j] == p.upper[j] || (x[j] == p.lower[j]) == (own > 0) || own == 0) continue;
      const double gradient = p.q[j] + (p.P ? p.P->column_dot(j, x.data()) : p.diagonal[j] * x[j]);
      share = std::min(share, (p.A->column_dot(j, y.data()) - gradient) / own);
    }
    if (share > 0.5) y[i] *= 1 - kMostOfTheWay * share;
  }
}

}  // namespace

InteriorPoint::InteriorPoint(const Problem& p, const Kkt& kkt) : p_(p), typical_(kkt.typical) {
  for (Vector* v : {&u_, &value_, &unmet_, &stiffness_, &diagonal_, &pull_, &rhs_, &du_, &weight_, &origin_})
    v->setZero(p.n + p.m);
  list_limits();
  pairs_.resize(length(limits_) + length(price_));
  miss_.resize(limits_.size());
  omega_.resize(limits_.size());
  for (const Limit& limit : limits_) stiffness_[limit.node] = 1;
  balance_ = typical_.dual / typical_.primal;
  has_objective_ = p.below || p.compliances || View(p.q, p.n).any() || View(p.diagonal, p.n).any();
}

// Distances are in natural units, so that the path does not depend on the user's.
InteriorPoint::InteriorPoint(const Problem& p, Kkt& kkt, Clock& clock) : InteriorPoint(p, kkt) {
  draw_towards_limits(kkt, clock);
  double outside = 0, force = 0, size = 0;
  for (int k = 0; k < length(limits_); ++k) {
    const Limit& limit = limits_[k];
    const double natural = kkt.natural(limit.node);
    outside = std::max(outside, limit.sign * (limit.bound - value_[limit.node]) * natural);
  }
  for (int j = 0; j < p.n; ++j) {
    if (p.lower[j] == p.upper[j]) continue;
    if (pull_[j] == 0) force = std::max(force, std::abs(unmet_[j]) * kkt.inverse_root[j]);
    size = std::max(size, std::abs(u_[j] - origin_[j]) * kkt.root_unit[j]);
  }
  double margin = kMargin * std::max(outside, kLeastMargin * size);
  if (!(margin > 0)) margin = typical_.primal;
  const double mu = margin * std::max(margin * balance_, kForce * force);
  first_primal_size_ = std::max(size, margin);
  place(kkt, margin, mu, false);
}

// The further the point is from meeting the conditions, the further up the path it starts.
InteriorPoint::InteriorPoint(const Problem& p, const Kkt& kkt, VectorIn x, VectorIn y) : InteriorPoint(p, kkt) {
  require(x.size() == p.n && y.size() == p.m, "sizes differ");
  const int n = p.n, m = p.m;
  du_ << x, y;
  for (int j = 0; j < n; ++j) u_[j] = du_[j] = p.lower[j] == p.upper[j] ? p.lower[j] : x[j];
  kkt.multiply(du_, unmet_);
  double primal = 0, dual = 0, size = typical_.primal;
  Magnitudes distances, forces;
  for (int k = 0; k < n + m; ++k) {
    const int i = k - n;
    const double low = k < n ? p.lower[k] : p.low[i], high = k < n ? p.upper[k] : p.high[i], natural = kkt.natural(k);
    value_[k] = k < n ? u_[k] : p.compliance(i) * y[i] - unmet_[k];
    pull_[k] = k < n ? unmet_[k] + p.q[k] : y[i];
    if (k < n && low == high) continue;
    if (k >= n && stiffness_[k] == 0) u_[k] = low == high ? y[i] : 0;
    // The residual of value = clip(value - multiplier) shows as a distance, or as a force on what is free.
    const double force = pull_[k] / natural, nearest = clip(value_[k], low, high);
    const double room = (force > 0 ? nearest - low : high - nearest) * natural;
    const bool gave_way = k >= n && (y[i] >= p.penalty_below(i) || -y[i] >= p.penalty_above(i));
    if (!gave_way) primal = std::max(primal, std::abs(value_[k] - nearest) * natural);
    if (room * typical_.dual < std::abs(force) * typical_.primal) {
      primal = std::max(primal, room);
    } else {
      dual = std::max(dual, std::abs(force));
    }
    distances.add(value_[k] * natural);
    forces.add(force);
    if (k < n) size = std::max(size, std::abs(u_[k]) * natural);
  }
  const auto usual = [](const Magnitudes& sizes, double least) {
    const double most = sizes.quantile(1 - kDecile);
    return most < kInfinity ? std::max(most, least) : least;
  };
  const double distance = usual(distances, typical_.primal), force = usual(forces, typical_.dual);
  const double share = kWarmth * std::max({primal / distance, dual / force, kVanished});
  warmth = 1 - share;
  first_primal_size_ = size;
  place(kkt, std::max(share, std::sqrt(share)) * distance, std::max(share, share * share) * distance * force, true);
}

// A soft equality is one limit, whose z is y measured from a finite end of its range. That end goes into `u_`.
void InteriorPoint::list_limits() {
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
    const double below = p_.penalty_below(i), above = p_.penalty_above(i);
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
// limits: from far out, as a nearly singular P would put it, each step would only halve x. A cost far beyond the others
// would swamp them. So its variable starts where that cost alone would put it, and a bound there takes the cost, in
// `pull_`. `unmet_` is the gradient without that part.
void InteriorPoint::draw_towards_limits(Kkt& kkt, Clock& clock) {
  const int n = p_.n, m = p_.m;
  Vector nearest = Vector::Zero(n + m), cost = View(p_.q, n);
  for (int j = 0; j < n; ++j) {
    nearest[j] = clip(0, p_.lower[j], p_.upper[j]);
    diagonal_[j] = p_.lower[j] == p_.upper[j] ? kInfinity : stiffness_[j] * balance_ * kkt.unit[j];
    const double excess = std::abs(cost[j]) * kkt.inverse_root[j] / typical_.dual;
    if (excess < kOutlier) continue;
    const double bound = cost[j] > 0 ? p_.lower[j] : p_.upper[j];
    if (std::abs(bound - nearest[j]) * kkt.root_unit[j] <= kOutlier * typical_.primal) {
      nearest[j] = bound;
      pull_[j] = std::exchange(cost[j], 0);
      diagonal_[j] *= excess;
    } else if (p_.diagonal[j] > 0 && (!p_.P || p_.P->count(j) == 1)) {
      origin_[j] = nearest[j] = clip(-cost[j] / p_.diagonal[j], p_.lower[j], p_.upper[j]);
    }
  }
  kkt.multiply(nearest, rhs_);
  rhs_.head(n) = -rhs_.head(n) - cost;
  for (int i = 0, k = n; i < m; ++i, ++k) {
    const bool is_idle = stiffness_[k] == 0 && p_.low[i] < p_.high[i];
    diagonal_[k] = is_idle ? kInfinity : p_.compliance(i) + stiffness_[k] * kkt.unit[k] / balance_;
    rhs_[k] = -rhs_[k] - clip(-rhs_[k], p_.low[i], p_.high[i]);
  }
  kkt.factor(diagonal_, {kRegularisation.variables * balance_, kRegularisation.rows / balance_}, clock);
  du_ = rhs_;
  kkt.solve(du_, clock);
  u_.head(n) = nearest.head(n) + du_.head(n);
  for (int k = n; k < n + m; ++k)
    if (stiffness_[k] == 0) u_[k] = du_[k];

  nearest << u_.head(n), (stiffness_.tail(m).array() == 0).select(u_.tail(m), 0.0);
  kkt.multiply(nearest, unmet_);
  value_ << u_.head(n), -unmet_.tail(m);
  unmet_.head(n) += cost;
}

// Gives every pair the product mu. Its gap follows the node's value, or its multiplier follows `pull_` if that is the
// larger of the two. Where neither is large, the gap is the margin.
void InteriorPoint::place(const Kkt& kkt, double margin, double mu, bool is_warm) {
  const int n = p_.n;
  for (int k = 0; k < length(limits_); ++k) {
    const Limit& limit = limits_[k];
    const double least = margin / kkt.natural(limit.node), distance = limit.sign * (value_[limit.node] - limit.bound);
    // The z of a soft equality is measured from its price. Cold, it starts where y is zero, whatever the distance.
    const bool is_equality = limit.node >= n && p_.low[limit.node - n] == p_.high[limit.node - n];
    const bool is_cold_equality = is_equality && !is_warm;
    const double pull = limit.sign * (pull_[limit.node] - (is_equality ? u_[limit.node] : 0));
    double& gap = pairs_.gap[k];
    gap = pull * least > mu && (distance < least || is_cold_equality) ? mu / pull : std::max(distance, least);
    pairs_.z[k] = mu / gap;
    if (k < length(price_)) {
      // The multiplier stays where it is if that is well within its range, as zero may be for a soft equality.
      const int second = length(limits_) + k;
      const double price = price_[k], z = is_equality ? pull : pull - limit.sign * u_[limit.node],
                   end = std::min(mu / least, price / 2);
      double product = mu;
      if (is_cold_equality || (z > end && z < price - end)) {
        pairs_.z[k] = clip(z, end, price - end);
        pairs_.z[second] = price - pairs_.z[k];
        if (is_cold_equality) product = std::max(mu, least * std::min(pairs_.z[k], pairs_.z[second]));
      } else {
        std::tie(pairs_.z[k], pairs_.z[second]) = split_price(price, is_warm ? distance : gap, mu);
      }
      gap = product / pairs_.z[k];
      pairs_.gap[second] = product / pairs_.z[second];
    }
    if (limit.node >= n) u_[limit.node] += limit.sign * pairs_.z[k];
  }
  linearise(kkt);
  reach_ = {margin, mu / margin};
}

void InteriorPoint::linearise(const Kkt& kkt) {
  const int n = p_.n, m = p_.m, count = length(limits_);
  const double *root = kkt.root_unit.data(), *inverse = kkt.inverse_root.data();
  const double products = pairs_.linearise();
  mu_ = products / std::max(pairs_.size(), 1);
  kkt.multiply(u_, unmet_);

  // The cost of a variable that is pressed to a bound counts no more than a typical one, nor does a fixed variable.
  double primal_size = kVanished * first_primal_size_, dual_size = 0, objective = 0;
  const double dearest = kOutlier * typical_.dual;
  for (int j = 0; j < n; ++j) {
    const double x = p_.lower[j] < p_.upper[j] ? std::abs(u_[j] - origin_[j]) : 0, bend = p_.diagonal[j] * x,
                 cost = std::abs(p_.q[j] + p_.diagonal[j] * origin_[j]);
    const double balanced = std::max(dearest, std::abs(unmet_[j]) * inverse[j]);
    value_[j] = u_[j];
    unmet_[j] = -unmet_[j] - p_.q[j];
    primal_size = std::max(primal_size, x * root[j]);
    dual_size = std::max(dual_size, bend * inverse[j] + std::min(cost * inverse[j], balanced));
    objective += (bend + cost) * x;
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
    if (std::abs(unmet_[j]) <= 1e-15 * std::abs(p_.q[j])) unmet_[j] = 0;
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
  if (!has_objective_) gap = dual_infeasibility = infeasibility;
  residual = std::sqrt(squares);
  growth = primal_size / first_primal_size_;
  if (!std::isfinite(u_.sum() + products)) gap = kInfinity;
}

// The direction for the pairs' goals.
StepSizes InteriorPoint::direct(Kkt& kkt, bool refined, Clock& clock) {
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
    // An error in the solve becomes a residual of the next point. It does no harm while that changes the objective by
    // less than the gap.
    const double products = mu_ * pairs_.size();
    const double primal = primal_size_ * std::max(kShareOfResidual * infeasibility, kFinest) + products / norms_.dual;
    const double dual =
        dual_size_ * std::max(kShareOfResidual * dual_infeasibility, kFinest) + products / norms_.primal;
    for (int k = 0; k < n + m; ++k)
      weight_[k] =
          diagonal_[k] < kInfinity ? 1 / ((k < n ? dual : primal) * kkt.root_unit[k] + kFinest * std::abs(rhs_[k])) : 0;
    const Kkt::Errors errors = kkt.refine(rhs_, weight_, 1, kPatience, du_, clock);
    // The proximal terms give way to a solution that does lie far out.
    if (errors.variables > 1) reach_.primal = std::max(reach_.primal, norms_.primal);
    if (errors.rows > 1) reach_.dual = std::max(reach_.dual, norms_.dual);
    raw_error_ = std::max({errors.variables, errors.rows, kLeastError});
    solve_error = errors.after;
  }

  // The change of a row's value is taken from dy, so that y stays the sum of its limits' multipliers.
  pull_.head(n) = du_.head(n);
  for (int k = n; k < n + m; ++k) pull_[k] = (pull_[k] - du_[k]) / stiffness_[k];
  for (int k = 0; k < count; ++k) pairs_.dz[k] = omega_[k] * (push[k] - limits_[k].sign * pull_[limits_[k].node]);
  pairs_.dz.tail(soft) = -pairs_.dz.head(soft);
  return pairs_.complete();
}

// After a short predictor, its second-order term is no guide. This tries a centring direction without that term, and
// keeps it if it allows longer steps.
void InteriorPoint::try_centring(Kkt& kkt, double target, double share, StepSizes& steps, Clock& clock) {
  Vector du = du_, d_gap = pairs_.d_gap, dz = pairs_.dz;
  pairs_.aim(std::max(target, kCentring * mu_), 0);
  const StepSizes longer = direct(kkt, raw_error_ > kHarmless, clock).within(share);
  if (longer.shorter() > kWorthwhile * steps.shorter()) {
    steps = longer;
    return;
  }
  du_.swap(du);
  pairs_.d_gap.swap(d_gap);
  pairs_.dz.swap(dz);
}

void InteriorPoint::step(Kkt& kkt, Clock& clock) {
  const Vector& root = kkt.root_unit;
  const auto x = (u_ - origin_).head(p_.n).cwiseProduct(root.head(p_.n));
  const auto y = u_.tail(p_.m).cwiseProduct(root.tail(p_.m));
  norms_ = {std::max(x.norm(), reach_.primal), std::max(y.norm(), reach_.dual)};
  const double primal = std::max(primal_size_, reach_.primal), dual = std::min(dual_size_, reach_.dual);
  const double weight = kProximal * mu_;
  kkt.factor(
      diagonal_,
      {std::max(weight / (reach_.primal * reach_.primal), kRegularisation.variables * dual / primal),
       std::max(weight / (reach_.dual * reach_.dual),
                kRegularisation.rows * std::min(primal_size_, reach_.primal) / std::max(reach_.dual, dual_size_))},
      clock);

  pairs_.aim(0, 0);
  const StepSizes predicted = direct(kkt, false, clock).within(1);
  changes = pairs_.foresee();
  const double left = mu_ > 0 ? std::min(pairs_.products_after(predicted) / (mu_ * pairs_.size()), 1.0) : 0;
  const double share = 1 - clip(left / 10, kNearest, kFarthest);

  // Short steps that go on show that mu is too small for the solution, which lies further out than was thought.
  const bool is_cramped = std::max(step_size, predicted.shorter()) < kShort;
  // Each rise is followed by a step that only centres, or mu and x would drive each other up without end.
  has_risen_ = is_cramped && !has_risen_;
  const double target = (has_risen_ ? kRoom : is_cramped ? 1 : left * left * left) * mu_;
  // Errors of the solves grow from step to step, and are not measured while they cannot matter yet.
  raw_error_ *= kErrorGrowth;
  if (is_cramped) reach_ = {std::max(reach_.primal, primal_size_), std::max(reach_.dual, norms_.dual)};
  pairs_.aim(target, 1);
  StepSizes steps = direct(kkt, raw_error_ > kHarmless, clock).within(share);

  if (steps.shorter() < kShort) try_centring(kkt, target, share, steps, clock);

  step_size = steps.shorter();
  u_.head(p_.n) += steps.primal * du_.head(p_.n);
  u_.tail(p_.m) += steps.dual * du_.tail(p_.m);
  pairs_.move(steps);
  linearise(kkt);
}

std::pair<Vector, Vector> InteriorPoint::rounded(const Kkt& kkt) const {
  const int n = p_.n, count = length(limits_);
  if (!has_objective_) return PrimalDualActiveSet(p_, u_.head(n), Vector::Zero(p_.m)).point();
  // Deep on the path the steps are mostly noise, but by then one of a gap and its multiplier has vanished.
  const auto is_closed = [&](int pair, int node) {
    const double ratio = pairs_.gap[pair] * pairs_.inverse_z[pair] * kkt.natural(node) * kkt.natural(node) * balance_;
    return pairs_.is_closing[pair] != 0 ? ratio < kDecisive : ratio < 1 / kDecisive;
  };
  Vector u = u_;
  for (const Limit& limit : limits_)
    if (limit.node >= n) u[limit.node] = 0;
  for (int k = 0; k < count; ++k) {
    const Limit& limit = limits_[k];
    const bool is_reached = is_closed(k, limit.node);
    if (limit.node < n) {
      const double other = limit.sign > 0 ? p_.upper[limit.node] : p_.lower[limit.node], x = u_[limit.node];
      if (is_reached && std::abs(x - limit.bound) <= std::abs(x - other)) u[limit.node] = limit.bound;
      continue;
    }
    const int i = limit.node - n;
    const double own_price = limit.sign > 0 ? p_.penalty_below(i) : -p_.penalty_above(i);
    const double other_price = limit.sign > 0 ? -p_.penalty_above(i) : p_.penalty_below(i);
    if (!is_reached) {
      if (p_.low[i] == p_.high[i]) u[limit.node] = other_price;
    } else {
      u[limit.node] = k < length(price_) && !is_closed(count + k, limit.node) ? own_price : u_[limit.node];
    }
  }
  auto point = PrimalDualActiveSet(p_, u.head(n), u.tail(p_.m)).point();
  shrink_shared_multipliers(p_, point.first, point.second);
  return point;
}

}  // namespace ssnproj
