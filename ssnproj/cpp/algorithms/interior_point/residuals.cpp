// The residuals of an iterate of the interior-point method, and the diagonal of its KKT system.
#include "algorithms/interior_point/interior_point.hpp"
#include "base/tolerances.hpp"

namespace ssnproj {
namespace {

constexpr double kExactFit = 1e-10;  // If q = 0, the gradient counts as at least this fraction of x.
constexpr double kNoise = kRounding / 10;

}  // namespace

// Sets the sizes of x and of the gradient in natural units, and returns the terms of the objective. Fixed variables are
// left out, and a cost that only a bound balances is capped.
SSNPROJ_VECTORISED double InteriorPoint::measure_sizes(const Kkt& kkt) {
  const int n = p_.n, m = p_.m;
  const double *root = kkt.root_unit.data(), *inverse = kkt.inverse_root.data(), *u = u_.data(),
               *origin = origin_.data();
  const double *lower = p_.lower, *upper = p_.upper, *h = p_.diagonal, *q = p_.q, *product = kkt_residual_.data();
  const double max_cost = kOutlier * typical_.dual;
  double primal = kNegligible * first_primal_size_, dual = 0, objective = 0;
#pragma omp simd reduction(max : primal, dual) reduction(+ : objective)
  for (int j = 0; j < n; ++j) {
    const double move = std::abs(u[j] - origin[j]), x = lower[j] < upper[j] ? move : 0.0, size = x * root[j];
    const double cost = std::abs(q[j] + h[j] * origin[j]), balanced = std::abs(product[j]) * inverse[j];
    const double most = balanced > max_cost ? balanced : max_cost, scaled = cost * inverse[j];
    const double gradient = h[j] * x * inverse[j] + (scaled < most ? scaled : most);
    primal = size > primal ? size : primal;
    dual = gradient > dual ? gradient : dual;
    objective += (h[j] * x + cost) * x;
  }
  if (p_.compliances) {
    const Eigen::Map<const Eigen::ArrayXd> y(u + n, m), compliance(p_.compliances, m);
    dual = std::max(dual, (compliance > 0).select(y.abs() * kkt.root_unit.tail(m).array(), 0.0).maxCoeff());
    objective += (compliance * y.square()).sum();
  }
  for (int k = 0; k < length(penalty_); ++k) {
    const auto [node, sign, bound] = inequalities_[k];
    dual = std::max(dual, std::abs(u[node]) * root[node]);
    objective += std::abs(u[node] * (value_[node] - bound));
  }
  size_ = {primal, has_cost_ ? dual : std::max(dual, kExactFit * primal)};
  return objective;
}

void InteriorPoint::update_inequalities(const Kkt& kkt, Sums& sums) {
  const int n = p_.n, count = length(inequalities_), soft = length(penalty_);
  const double *root = kkt.root_unit.data(), *inverse = kkt.inverse_root.data(), *s = pairs_.s.data();
  double worst = 0, squares = 0, dual_objective = 0;
  omega_ = pairs_.s.head(count).cwiseProduct(pairs_.inverse_z.head(count));
  omega_.head(soft) += pairs_.s.tail(soft).cwiseProduct(pairs_.inverse_z.tail(soft));
  omega_ = omega_.cwiseInverse();
  omega_sum_.setZero();
  for (int k = 0; k < count; ++k) {
    const auto [node, sign, bound] = inequalities_[k];
    const double distance = sign * (value_[node] - bound), z = sign * pairs_.z[k];
    const double r = slack_residual_[k] = distance - s[k] + (k < soft ? s[count + k] : 0);
    // Less the rounding error of a bound that is far away.
    worst = std::max(worst, (std::abs(r) - kSumRounding * s[k]) * (node < n ? root : inverse)[node]);
    omega_sum_[node] += omega_[k];
    dual_objective += z * bound;
    if (node < n) {
      kkt_residual_[node] += z;
    } else if (k >= soft) {
      squares += distance * std::min(distance, 0.0);
    }
  }
  sums = {worst, 0, squares, dual_objective};
}

// `work_` holds the terms of each equation. A residual that is only their rounding error is dropped: Newton's method
// would push it into the equations with the smallest terms, and x along its face.
SSNPROJ_VECTORISED void InteriorPoint::update_nodes(const Kkt& kkt, Sums& sums) {
  const int n = p_.n, m = p_.m;
  const double *inverse = kkt.inverse_root.data(), *omega = omega_sum_.data(), *terms = work_.data(), *u = u_.data();
  const double *lower = p_.lower, *upper = p_.upper, *low = p_.low, *high = p_.high, *value = value_.data();
  double *diagonal = diagonal_.data(), *residual = kkt_residual_.data(), *inverse_omega = inverse_omega_sum_.data();
  double primal = sums.primal, dual = 0, squares = 0, dual_objective = 0;
#pragma omp simd reduction(max : dual)
  for (int j = 0; j < n; ++j) {
    const bool is_fixed = lower[j] == upper[j];
    const double own = residual[j], sum = omega[j], r = is_fixed | (std::abs(own) <= kNoise * terms[j]) ? 0.0 : own;
    const double scaled = std::abs(r) * inverse[j];
    diagonal[j] = is_fixed ? kInfinity : sum;
    residual[j] = r;
    dual = scaled > dual ? scaled : dual;
  }
#pragma omp simd reduction(max : primal) reduction(+ : squares, dual_objective)
  for (int i = 0; i < m; ++i) {
    const int k = n + i;
    const bool is_equality = (omega[k] == 0) & (low[i] == high[i]);
    const double b = is_equality ? low[i] : 0.0, own = value[k] - b, reciprocal = 1 / omega[k];
    const double r = is_equality & (std::abs(own) > kNoise * terms[k]) ? own : 0.0, scaled = std::abs(r) * inverse[k];
    diagonal[k] = inverse_omega[i] = is_equality ? 0.0 : reciprocal;
    residual[k] = r;
    primal = scaled > primal ? scaled : primal;
    squares += r * r;
    dual_objective += b * u[k];
  }
  if (p_.compliances) diagonal_.tail(m) += View(p_.compliances, m);
  sums = {primal, dual, sums.squares + squares, sums.dual_objective + dual_objective};
}

void InteriorPoint::update_residuals(const Kkt& kkt) {
  const int n = p_.n, m = p_.m;
  const View q(p_.q, n);
  const double complementarity = pairs_.invert_z();
  mu_ = complementarity / std::max(pairs_.degree(), 1);
  const ConePairs& cones = pairs_.cones;
  u_.tail(cones.rows()) = -cones.multiplier;
  kkt.multiply_unrotated(u_, kkt_residual_);
  value_ << u_.head(n), -kkt_residual_.tail(m);
  if (p_.compliances) value_.tail(m) += View(p_.compliances, m).cwiseProduct(u_.tail(m));
  value_.tail(cones.rows()) += cones.slack;
  const double objective = measure_sizes(kkt);
  kkt_residual_.head(n) = -kkt_residual_.head(n) - q;

  Sums sums;
  update_inequalities(kkt, sums);
  gap = complementarity / (objective + kNegligible * size_.primal * size_.dual);
  work_.setZero();
  if (0 < gap && gap < kNegligible) kkt.Kkt::multiply_terms(u_, work_);  // Until then, only a large cost has any noise.
  work_.head(n) += q.cwiseAbs();
  work_.tail(cones.rows()) += cones.slack.cwiseAbs();
  update_nodes(kkt, sums);
  cones.frames.rotate(kkt_residual_);
  diagonal_.tail(cones.rows()) = cones.w_squared;
  for (int k = 0; k < length(inequalities_); ++k) {
    const auto [node, sign, bound] = inequalities_[k];
    coefficient_[k] = sign * omega_[k] * (node < n ? 1 : -inverse_omega_sum_[node - n]);
  }

  primal_residual = sums.primal / size_.primal;
  dual_residual = sums.dual / size_.dual;
  if (!has_objective_) gap = dual_residual = primal_residual;
  if (!std::isfinite(u_.sum() + complementarity)) gap = kInfinity;
  row_violation = std::sqrt(sums.squares);
  growth = size_.primal / first_primal_size_;
  const double near_objective = objective / std::max(growth, 1.0) + kNegligible * first_primal_size_ * size_.dual;
  infeasibility = pairs_.kappa > 0 ? sums.dual_objective / near_objective : 0;
}

}  // namespace ssnproj
