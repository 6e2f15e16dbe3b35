// What the interior-point method makes of an iterate: a point to polish, or a Farkas vector.
#include "algorithms/active_set/primal_dual.hpp"
#include "algorithms/interior_point/interior_point.hpp"

namespace ssnproj {
namespace {

constexpr double kDecisive = 1e5;  // A scaled s / z or z / s above this overrules Tapia's indicator.

// If all of a row's variables are at bounds, y_i is not unique, and may diverge with the bounds' multipliers along the
// central path. This shrinks it almost to zero, or to where a bound's multiplier would change sign.
void shrink_shared_multipliers(const Problem& p, const Vector& x, Vector& y) {
  constexpr double kFraction = 1 - 1e-5;
  const Matrix& by_row = *p.A->transposed();
  const auto is_at_bound = [&](int j) { return x[j] == p.lower[j] || x[j] == p.upper[j]; };
  for (int i = 0; i < p.linear_rows(); ++i) {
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

// As the multipliers diverge, A'y + z stays of the size of the gradient. This projects that away, changing each
// multiplier in proportion to its size. The system is the last step's, with P made negligible.
Vector InteriorPoint::farkas_vector(Kkt& kkt, Clock& clock) const {
  const int n = p_.n, m = p_.m;
  constexpr double kScale = 1e4;
  constexpr int kRounds = 3;  // Each leaves about 1 / kScale of the error.
  Vector diagonal(n + m), u = Vector::Zero(n + m), z = Vector::Zero(n), step;
  diagonal << kScale * diagonal_.head(n), diagonal_.tail(m) / kScale;
  u.tail(m) = u_.tail(m);
  u.tail(pairs_.cones.rows()) = -pairs_.cones.z;
  kkt.set_frames(pairs_.cones.frames);
  for (int k = 0; k < length(inequalities_); ++k)
    if (const Inequality& ineq = inequalities_[k]; ineq.node < n) z[ineq.node] += ineq.sign * pairs_.z[k];
  for (int i = 0; i < m; ++i)
    if (p_.compliance(i) > 0 || (u[n + i] > 0 ? p_.penalty_below(i) : p_.penalty_above(i)) < kInfinity) {
      u[n + i] = 0;
      diagonal[n + i] = kInfinity;
    }
  kkt.factor(diagonal, {regularisation_.variables * kScale, regularisation_.rows / kScale}, clock);
  for (int round = 0; round < kRounds; ++round) {
    kkt.multiply(u, step);
    step << z - step.head(n), Vector::Zero(m);
    kkt.solve(step, clock);
    u.tail(m) += step.tail(m);
    z -= kScale * omega_sum_.head(n).cwiseProduct(step.head(n));
  }
  pairs_.cones.frames.unrotate(u);
  return u.tail(m);
}

std::pair<Vector, Vector> InteriorPoint::snap_to_active_set(const Kkt& kkt) const {
  const int n = p_.n, count = length(inequalities_);
  if (!has_objective_) return PrimalDualActiveSet(p_, u_.head(n), Vector::Zero(p_.m)).point();
  // At tiny mu Tapia's indicators are mostly noise, but by then s / z is decisive.
  const auto is_small = [&](double s_over_z, bool seems_active, int node) {
    const double ratio = s_over_z * kkt.natural(node) * kkt.natural(node) * dual_over_primal_;
    return seems_active ? ratio < kDecisive : ratio < 1 / kDecisive;
  };
  const auto is_zero_slack = [&](int pair, int node) {
    return is_small(pairs_.s[pair] * pairs_.inverse_z[pair], pairs_.seems_active[pair] != 0, node);
  };
  Vector u = u_;
  for (int c = 0; c < p_.cones; ++c) {
    const int head = n + p_.cone_start[c];
    const auto is_active = [&](int i) {
      return is_small(diagonal_[head + i], pairs_.cones.seems_active[2 * c + i], head);
    };
    auto y = u.segment(head, p_.cone_size(c));
    if (!is_active(1)) y.setZero();
    if (!is_active(0)) y[0] = -y.tail(y.size() - 1).norm();
  }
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
