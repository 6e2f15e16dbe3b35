#include "algorithms/active_set/primal_dual.hpp"

#include "base/tolerances.hpp"

namespace ssnproj {
namespace {

constexpr double kClearViolation = 1e-5;   // A violation above this is not the error of an unrefined solve.
constexpr double kPivotTolerance = 1e-11;  // The ratio test ignores violations below this.
constexpr double kExact = 4e-16;           // The residual that refinement aims at.
constexpr double kMinScale = 1e-3;         // An equation's scale is at least this fraction of the largest.
constexpr double kMinScaleRatio = 1e-7;    // The scales of x and y are at least this fraction of each other.
constexpr double kMaxScale = 1e3;          // Scales are capped at this multiple of the typical size.
constexpr int kPatience = 3;

template <class Values>
double largest(const Values& values) {
  return values.matrix().template lpNorm<Eigen::Infinity>();
}

SSNPROJ_VECTORISED double system_residual(int size, const double* diagonal, const double* rhs,
                                          const double* inverse_root, double* kkt_residual, double* own) {
  double squares = 0;
#pragma omp simd reduction(+ : squares)
  for (int k = 0; k < size; ++k) {
    const double value = rhs[k] - kkt_residual[k], kept = diagonal[k] < kInfinity ? value : 0.0;
    kkt_residual[k] = value;
    own[k] = kept;
    squares += kept * kept * inverse_root[k] * inverse_root[k];
  }
  return std::sqrt(squares);
}

}  // namespace

PrimalDualActiveSet::PrimalDualActiveSet(const Problem& p, VectorIn x, VectorIn y)
    : p_(p), state_(p.n + p.m), places_(p.cones), frames_(p) {
  require(x.size() == p.n && y.size() == p.m, "sizes differ");
  for (Vector* v : {&centre_, &diagonal_, &rhs_, &start_, &min_, &max_, &size_, &terms_, &excess_})
    v->resize(p.n + p.m);
  for (int j = 0; j < p.n; ++j) {
    centre_[j] = clip(x[j], p.lower[j], p.upper[j]);
    set_state(j, centre_[j] == p.lower[j] ? kLow : centre_[j] == p.upper[j] ? kHigh : kFree);
  }
  for (int i = 0, k = p.n; i < p.linear_rows(); ++i, ++k) {
    const double below = p.low[i] > -kInfinity ? p.penalty_below(i) : 0;
    const double above = p.high[i] < kInfinity ? p.penalty_above(i) : 0;
    centre_[k] = clip(y[i], -above, below);
    if (centre_[k] > 0) {
      set_state(k, centre_[k] == below ? kBelow : kLow);
    } else if (centre_[k] < 0) {
      set_state(k, centre_[k] == -above ? kAbove : kHigh);
    } else {
      set_state(k, p.low[i] == p.high[i] ? kLow : kFree);
    }
  }
  if (p.cones) place_cones(y);
  u_ = start_;
}

PrimalDualActiveSet::PrimalDualActiveSet(const Problem& p)
    : PrimalDualActiveSet(p, -View(p.q, p.n).cwiseProduct(inverse_or_zero(View(p.diagonal, p.n))), Vector::Zero(p.m)) {
  bool has_equalities = false;
  for (int k = p.n; k < p.n + p.m; ++k) has_equalities |= p.is_equality(k);
  for (int j = 0; j < p.n && has_equalities; ++j)
    if (p.lower[j] < p.upper[j] && state_[j] != kFree) set_state(j, kFree);
}

// The residual of a variable at a bound is its multiplier w, and that of an inactive row is the row's value.
void PrimalDualActiveSet::set_state(int k, State state) {
  const auto set = [&](double diagonal, double rhs, double start, double least, double most) {
    diagonal_[k] = diagonal;
    rhs_[k] = rhs;
    start_[k] = start;
    min_[k] = least;
    max_[k] = most;
  };
  state_[k] = state;
  if (k < p_.n) {
    const double lower = p_.lower[k], upper = p_.upper[k], either = lower == upper ? kInfinity : 0;
    if (state == kFree) set(0, -p_.q[k], centre_[k], lower, upper);
    if (state == kLow) set(kInfinity, -p_.q[k], lower, -kInfinity, either);
    if (state == kHigh) set(kInfinity, -p_.q[k], upper, -either, kInfinity);
    return;
  }
  const int i = k - p_.n;
  const double low = p_.low[i], high = p_.high[i], below = p_.penalty_below(i), above = p_.penalty_above(i);
  if (state == kFree) set(kInfinity, 0, 0, low, high);
  if (state == kLow) set(p_.compliance(i), -low, centre_[k], low == high ? -above : 0, below);
  if (state == kHigh) set(p_.compliance(i), -high, centre_[k], -above, low == high ? below : 0);
  if (state == kBelow) set(kInfinity, 0, below, -kInfinity, low);
  if (state == kAbove) set(kInfinity, 0, -above, high, kInfinity);
}

PrimalDualActiveSet::State PrimalDualActiveSet::next_state(int k, bool is_too_low) const {
  if (state_[k] == kFree) return is_too_low ? kLow : kHigh;
  if (k < p_.n) return kFree;
  if (state_[k] == kBelow || state_[k] == kAbove) return state_[k] == kBelow ? kLow : kHigh;
  if ((is_too_low ? min_[k] : max_[k]) == 0) return kFree;
  return is_too_low ? kAbove : kBelow;
}

// The size of the gradient and the multipliers over that of x, as a power of 256 so that factors can be reused.
double PrimalDualActiveSet::dual_over_primal(const Kkt& kkt) const {
  double primal = 0, dual = largest(centre_.tail(p_.m).cwiseProduct(kkt.root_unit.tail(p_.m)));
  for (int j = 0; j < p_.n; ++j) {
    if (state_[j] != kFree) continue;
    primal = std::max(primal, std::abs(centre_[j]) * kkt.root_unit[j]);
    dual = std::max(dual, std::max(std::abs(p_.q[j]), std::abs(p_.diagonal[j] * centre_[j])) * kkt.inverse_root[j]);
  }
  primal = std::max(primal, kkt.typical.primal);
  if (!(primal > 0 && dual > 0)) return 1;
  return std::exp2(8 * std::trunc(std::log2(clip(dual / primal, 1 / kMostBalance, kMostBalance)) / 8));
}

// Computes the residuals at u. Those of the nodes in the system also go into `scratch_`, and their norm is returned.
double PrimalDualActiveSet::update_residuals(const Kkt& kkt) {
  kkt.multiply(u_, kkt_residual_);
  if (p_.compliances) kkt_residual_.tail(p_.m) -= View(p_.compliances, p_.m).cwiseProduct(u_.tail(p_.m));
  if (const auto d = diagonal_.tail(frames_.rows()).array(); p_.cones)
    kkt_residual_.tail(d.size()).array() -= (d < kInfinity).select(d * u_.tail(d.size()).array(), 0.0);
  scratch_.resize(u_.size());
  return system_residual(length(u_), diagonal_.data(), rhs_.data(), kkt.inverse_root.data(), kkt_residual_.data(),
                         scratch_.data());
}

// Scales for the violations, from the largest scaled entries of x and of the gradient. Costs of variables at a bound
// and multipliers of hard rows are left out.
SSNPROJ_VECTORISED void PrimalDualActiveSet::estimate_scales(const Kkt& kkt) {
  const int n = p_.n, m = p_.m;
  const double *root = kkt.root_unit.data(), *inverse = kkt.inverse_root.data(), *u = u_.data(), *d = diagonal_.data();
  const double *rhs = rhs_.data(), *h = p_.diagonal;
  double primal = 0, dual = 0;
#pragma omp simd reduction(max : primal, dual)
  for (int j = 0; j < n; ++j) {
    const double x = std::abs(u[j]) * root[j], gradient = (std::abs(rhs[j]) + std::abs(h[j] * u[j])) * inverse[j];
    const double counted = d[j] == 0 ? gradient : 0.0;
    primal = x > primal ? x : primal;
    dual = counted > dual ? counted : dual;
  }
#pragma omp simd reduction(max : primal, dual)
  for (int k = n; k < n + m; ++k) {
    const double limit = std::abs(rhs[k]) * inverse[k], y = std::abs(u[k]) * root[k], counted = d[k] > 0 ? y : 0.0;
    primal = limit > primal ? limit : primal;
    dual = counted > dual ? counted : dual;
  }
  primal = std::min(primal, kMaxScale * kkt.typical.primal);
  dual = std::min(dual, kMaxScale * kkt.typical.dual);
  const double floor = kMinScaleRatio * std::max({primal, dual, std::min(kkt.typical.primal, kkt.typical.dual)});
  primal = std::max(primal, floor);
  dual = std::max(dual, floor);
  size_.head(n) = primal * kkt.inverse_root.head(n);
  terms_.head(n) = dual * kkt.root_unit.head(n);
  size_.tail(m) = dual * kkt.inverse_root.tail(m);
  terms_.tail(m) = primal * kkt.root_unit.tail(m);
}

// Adds each equation's own terms. The termination check is unscaled, so the largest unscaled entries cap the scales.
void PrimalDualActiveSet::refine_scales(const Kkt& kkt) {
  const int n = p_.n, m = p_.m;
  Vector& own = scratch_;
  kkt.multiply_terms(u_, own);
  own += rhs_.cwiseAbs();
  const auto limit = [](auto part, double most) {
    if (most > 0) part = part.cwiseMin(most).cwiseMax(kMinScaleRatio * part);
  };
  limit(terms_.head(n), largest((diagonal_.head(n).array() == 0).select(own.head(n), 0.0)));
  limit(terms_.tail(m), largest(own.tail(m)));
  limit(size_.head(n), largest(u_.head(n)));
  terms_ = own.cwiseMax(kMinScale * terms_);
  size_ *= kMinScale;
}

SSNPROJ_VECTORISED void PrimalDualActiveSet::find_violations() {
  const double *d = diagonal_.data(), *u = u_.data(), *kkt_residual = kkt_residual_.data();
  const double *least = min_.data(), *most = max_.data(), *size = size_.data(), *terms = terms_.data();
  double* excess = excess_.data();
  double worst = 0, squares = 0;
  const int n = p_.n, count = length(u_);
#pragma omp simd reduction(max : worst) reduction(+ : squares)
  for (int k = 0; k < count; ++k) {
    // All loads come first, so that the choices below need no branch.
    const double own = u[k], r = kkt_residual[k], own_size = size[k], r_size = terms[k];
    const double low = least[k], high = most[k];
    const bool is_kept = d[k] < kInfinity;
    const double value = is_kept ? own : r, beyond = value - clip(value, low, high);
    const double relative = beyond / (is_kept ? own_size : r_size);
    const double row_residual = is_kept ? r : beyond, row_violation = k < n ? 0.0 : row_residual;
    excess[k] = relative;
    worst = std::abs(relative) > worst ? std::abs(relative) : worst;
    squares += row_violation * row_violation;
  }
  violation = worst;
  residual = std::sqrt(squares);
}

int PrimalDualActiveSet::update_active_set(bool adds, bool drops) {
  int made = misaligned;
  if (p_.cones) {  // Newton's method goes on from the last solution.
    made += static_cast<int>((excess_.tail(frames_.rows()).array() > kRounding).count());
    centre_ = start_ = u_;
    update_cones();
  }
  for (int k = 0; k < length(excess_); ++k)
    if (std::abs(excess_[k]) > kRounding && (state_[k] == kLow || state_[k] == kHigh ? drops : adds)) {
      ++made;
      set_state(k, next_state(k, excess_[k] < 0));
    }
  return made;
}

void PrimalDualActiveSet::factor(Kkt& kkt, double regularisation, Clock& clock) {
  if (p_.cones) kkt.set_frames(frames_);
  if (dual_over_primal_ == 0) dual_over_primal_ = dual_over_primal(kkt);
  kkt.factor(diagonal_,
             {regularisation * std::min(dual_over_primal_, 1.0), regularisation / std::max(dual_over_primal_, 1.0)},
             clock);
}

// A homotopy: the starting point solves a perturbed problem, whose data moves linearly to the true data.
double PrimalDualActiveSet::pivot(Kkt& kkt, double regularisation, Clock& clock) {
  const auto test_values = [&] { return (diagonal_.array() < kInfinity).select(u_, kkt_residual_); };
  factor(kkt, regularisation, clock);
  u_ = start_;
  update_residuals(kkt);
  if (test_values_.size() == 0) test_values_ = test_values().cwiseMax(min_).cwiseMin(max_);
  kkt.solve(scratch_, clock);
  u_ += scratch_;
  update_residuals(kkt);
  estimate_scales(kkt);
  find_violations();

  int blocking = -1;
  double step_size = 1;
  scratch_ = test_values() - test_values_;
  for (int k = 0; k < length(u_); ++k) {
    if (!(std::abs(excess_[k]) > kPivotTolerance)) continue;
    const double ratio = ((excess_[k] < 0 ? min_[k] : max_[k]) - test_values_[k]) / scratch_[k];
    if (ratio < step_size ||
        (ratio == step_size && blocking >= 0 && std::abs(excess_[k]) > std::abs(excess_[blocking]))) {
      step_size = ratio;
      blocking = k;
    }
  }
  test_values_ = (test_values_ + step_size * scratch_).cwiseMax(min_).cwiseMin(max_);
  centre_ = start_ = u_ = start_ + step_size * (u_ - start_);
  changes = blocking >= 0;
  if (blocking < 0) return step_size;
  // The new state's test value is the quantity that the old state fixed.
  const bool was_kept = diagonal_[blocking] < kInfinity;
  const double fixed = blocking < p_.n ? 0 : -rhs_[blocking], unknown = start_[blocking];
  set_state(blocking, next_state(blocking, excess_[blocking] < 0));
  test_values_[blocking] = was_kept ? fixed : unknown;
  return step_size;
}

void PrimalDualActiveSet::step(Kkt& kkt, bool refine, double regularisation, Clock& clock) {
  factor(kkt, regularisation, clock);
  u_ = start_;
  const double before = first_residual_ = std::max(first_residual_, update_residuals(kkt));
  if (refine) {
    kkt.solve(scratch_, clock);
  } else if (!kkt.attempt(scratch_, clock)) {
    solve_error = kInfinity;
    changes = length(u_);
    return;
  }
  u_ += scratch_;
  if (!refine) {
    const double after = update_residuals(kkt);
    solve_error = after == 0 ? 0 : after / before;
  }
  estimate_scales(kkt);
  if (!refine) find_violations();
  if (!refine && p_.cones) find_cone_violations();

  if (refine || violation <= kClearViolation) {
    refine_scales(kkt);
    scratch_ = (diagonal_.array() < kInfinity).select(terms_.cwiseInverse(), 0.0);
    solve_error = kkt.refine(rhs_, scratch_, kExact, kPatience, u_, clock).after;
    u_ = (u_.array().abs() > kRounding * size_.array() || diagonal_.array() == kInfinity).select(u_, 0.0);
    update_residuals(kkt);
    find_violations();
    if (p_.cones) find_cone_violations();
  }
  if (!std::isfinite(u_.sum())) solve_error = kInfinity;
  if (!refine) centre_ = start_ = u_;
  changes = static_cast<int>((excess_.array().abs() > kRounding).count());
}

std::pair<Vector, Vector> PrimalDualActiveSet::point() const {
  Vector x(p_.n), y(p_.m);
  for (int j = 0; j < p_.n; ++j) x[j] = clip(u_[j], p_.lower[j], p_.upper[j]) + 0.0;  // Never -0.0.
  for (int i = 0, k = p_.n; i < p_.m; ++i, ++k)
    y[i] = diagonal_[k] < kInfinity ? clip(u_[k], min_[k], max_[k]) : start_[k];
  if (p_.cones) finish_cones(y);
  return {std::move(x), std::move(y)};
}

std::pair<Vector, Vector> PrimalDualActiveSet::derivative(Kkt& kkt, VectorIn minus_dq, VectorIn shift,
                                                          double regularisation, Clock& clock) const {
  require(minus_dq.size() == p_.n && shift.size() == p_.m, "sizes differ");
  Vector rhs(p_.n + p_.m);
  rhs << minus_dq, -shift;
  frames_.rotate(rhs);
  kkt.set_frames(frames_);
  Vector u = rhs, weight = (diagonal_.array() < kInfinity).select(kkt.inverse_root, 0.0);
  kkt.factor(diagonal_, {regularisation, regularisation}, clock);
  kkt.solve(u, clock);
  kkt.refine(rhs, weight, kExact * rhs.cwiseProduct(weight).norm(), kPatience, u, clock);
  frames_.unrotate(u);
  return {u.head(p_.n), u.tail(p_.m)};
}

}  // namespace ssnproj
