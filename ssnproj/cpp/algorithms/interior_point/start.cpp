// The starting point of the interior-point method.
#include "algorithms/interior_point/interior_point.hpp"
#include "problem/sizes.hpp"

namespace ssnproj {
namespace {

// The starting slacks, relative to the largest violation and to x. Too small is much worse than too large.
constexpr double kMargin = 1.5, kLeastMargin = 1e-3;
constexpr double kStartMultiplier = 6;  // The starting multipliers, relative to the largest gradient entry.
constexpr double kWarmShift = 0.1;      // A warm start's relative mu, over its relative residual.

// Returns z and penalty - z on the central path, mu / z - mu / (penalty - z) = distance, without cancellation.
std::pair<double, double> central_multipliers(double penalty, double distance, double mu) {
  const double t = std::abs(distance) * penalty / mu, less = 2 * penalty / (2 + t + std::hypot(2, t));
  return distance > 0 ? std::pair(less, penalty - less) : std::pair(penalty - less, less);
}

void project_onto_cone(Eigen::Ref<Vector> v) {
  const double tail = v.tail(v.size() - 1).norm(), head = std::max((v[0] + tail) / 2, 0.0);
  if (tail <= v[0]) return;
  v *= head > 0 ? head / tail : 0;
  v[0] = head;
}

}  // namespace

InteriorPoint::InteriorPoint(const Problem& p, const Kkt& kkt) : p_(p), typical_(kkt.typical), pairs_(p) {
  for (Vector* v : {&u_, &value_, &kkt_residual_, &omega_sum_, &diagonal_, &work_, &weight_, &origin_})
    v->setZero(p.n + p.m);
  list_inequalities();
  pairs_.resize(length(inequalities_) + length(penalty_));
  slack_residual_.resize(inequalities_.size());
  omega_.resize(inequalities_.size());
  coefficient_.resize(inequalities_.size());
  for (const Inequality& ineq : inequalities_) omega_sum_[ineq.node] = 1;
  omega_sum_.tail(pairs_.cones.rows()).setOnes();
  dual_over_primal_ = typical_.dual / typical_.primal;
  inverse_omega_sum_.resize(p.m);
  has_cost_ = View(p.q, p.n).any();
  has_objective_ = p.below || p.compliances || has_cost_ || View(p.diagonal, p.n).any();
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
  const Vector slacks = cone_slacks();
  for (int c = 0; c < p.cones; ++c) {
    const auto s = slacks.segment(pairs_.cones.frames.begin(c), p.cone_size(c));
    violation = std::max(violation, (s.tail(s.size() - 1).norm() - s[0]) * kkt.natural(p.n + p.cone_start[c]));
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
  work_ << x, y;
  for (int j = 0; j < n; ++j) u_[j] = work_[j] = p.lower[j] == p.upper[j] ? p.lower[j] : x[j];
  kkt.multiply_unrotated(work_, kkt_residual_);
  double primal = 0, dual = 0, size = typical_.primal;
  Magnitudes distances, multipliers;
  for (int k = 0; k < n + m; ++k) {
    const int i = k - n;
    const double low = k < n ? p.lower[k] : p.low[i], high = k < n ? p.upper[k] : p.high[i], natural = kkt.natural(k);
    value_[k] = k < n ? u_[k] : p.compliance(i) * y[i] - kkt_residual_[k];
    work_[k] = k < n ? kkt_residual_[k] + p.q[k] : y[i];
    if ((k < n && low == high) || i >= p.linear_rows()) continue;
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
  Vector slacks = cone_slacks(), projected;
  for (int c = 0; c < p.cones; ++c) {
    const double natural = kkt.natural(n + p.cone_start[c]);
    const auto s = slacks.segment(pairs_.cones.frames.begin(c), p.cone_size(c));
    const auto own_y = y.segment(p.cone_start[c], s.size());
    projected = natural * s + own_y / (natural * dual_over_primal_);
    project_onto_cone(projected);
    primal = std::max(primal, (natural * s - projected).norm());
    distances.add(s[0] * natural);
    multipliers.add(own_y[0] / natural);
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
  for (int i = 0, k = p_.n; i < p_.linear_rows(); ++i, ++k) {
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
  Vector nearest = Vector::Zero(n + m), cost = View(p_.q, n), step;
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
  kkt.multiply_unrotated(nearest, step);
  step.head(n) = -step.head(n) - cost;
  for (int i = 0, k = n; i < m; ++i, ++k) {
    const bool is_free_row = omega_sum_[k] == 0 && p_.low[i] < p_.high[i];
    diagonal_[k] = is_free_row ? kInfinity : p_.compliance(i) + omega_sum_[k] * kkt.unit[k] / dual_over_primal_;
    step[k] = -step[k] - clip(-step[k], p_.low[i], p_.high[i]);
  }
  for (int c = 0; c < p_.cones; ++c) {  // From minus the slack to its distance from the cone.
    auto own = step.segment(n + p_.cone_start[c], p_.cone_size(c));
    project_onto_cone(own);
  }
  pairs_.cones.frames.rotate(step);
  kkt.set_frames(pairs_.cones.frames);
  kkt.factor(diagonal_, {kRegularisation.variables * dual_over_primal_, kRegularisation.rows / dual_over_primal_},
             clock);
  kkt.solve(step, clock);
  u_.head(n) = nearest.head(n) + step.head(n);
  for (int k = n; k < n + m; ++k)
    if (omega_sum_[k] == 0) u_[k] = step[k];

  nearest << u_.head(n), (omega_sum_.tail(m).array() == 0).select(u_.tail(m), 0.0);
  kkt.multiply_unrotated(nearest, kkt_residual_);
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
  initialise_cones(kkt, margin, mu);
  update_residuals(kkt);
  radius_ = {margin, mu / margin};
}

// The same for each spectral value of a cone, in the frame that suits both its slack and the multiplier in `work_`.
void InteriorPoint::initialise_cones(const Kkt& kkt, double margin, double mu) {
  ConePairs& cones = pairs_.cones;
  Vector slacks = cone_slacks(), multipliers = -work_.tail(cones.rows()), mixed(cones.rows());
  for (int c = 0; c < p_.cones; ++c) {
    const int at = cones.frames.begin(c), size = p_.cone_size(c);
    const double least = kRootHalf * margin / kkt.natural(p_.n + p_.cone_start[c]), product = mu / 2;
    mixed.head(size) = slacks.segment(at, size) - least * least / product * multipliers.segment(at, size);
    cones.frames.aim(c, mixed.data());
    cones.frames.rotate(c, &slacks[at]);
    cones.frames.rotate(c, &multipliers[at]);
    for (int k = at; k < at + 2; ++k) {
      const bool is_active = multipliers[k] * least > product && slacks[k] < least;
      cones.s[k] = is_active ? product / multipliers[k] : std::max(slacks[k], least);
      cones.z[k] = product / cones.s[k];
    }
  }
}

// b - A x, before `value_` includes the slacks.
Vector InteriorPoint::cone_slacks() const {
  const int rows = pairs_.cones.rows();
  return View(p_.high, p_.m).tail(rows) - value_.tail(rows);
}

}  // namespace ssnproj
