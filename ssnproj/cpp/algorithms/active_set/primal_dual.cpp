#include "algorithms/active_set/primal_dual.hpp"

namespace ssnproj {
namespace {

constexpr double kClear = 1e-5;       // A violation beyond the error of a solve without refinement.
constexpr double kUnrefined = 1e-11;  // One that a walk takes for real.
constexpr double kNoise = 1e-14;      // One that is rounding error.
constexpr double kVanishes = 1e-14;   // A smaller part of the least size that is resolved is zero.
constexpr double kExact = 4e-16;      // The residual that refinement aims at.
constexpr double kSmall = 1e-3;       // An equation is solved to its own terms, down to this part of the largest.
constexpr double kVanished = 1e-7;    // x and y are not resolved beyond the rounding error of this part of the other.
constexpr double kWidest = 1e3;       // The largest counts up to this many times the typical.
constexpr int kPatience = 3;

template <class Values>
double largest(const Values& values) {
  return values.matrix().template lpNorm<Eigen::Infinity>();
}

SSNPROJ_VECTORISED double keep_own(int size, const double* diagonal, const double* rhs, const double* inverse_root,
                                   double* unmet, double* own) {
  double squares = 0;
#pragma omp simd reduction(+ : squares)
  for (int k = 0; k < size; ++k) {
    const double value = rhs[k] - unmet[k], kept = diagonal[k] < kInfinity ? value : 0.0;
    unmet[k] = value;
    own[k] = kept;
    squares += kept * kept * inverse_root[k] * inverse_root[k];
  }
  return std::sqrt(squares);
}

}  // namespace

PrimalDualActiveSet::PrimalDualActiveSet(const Problem& p, VectorIn x, VectorIn y) : p_(p), state_(p.n + p.m) {
  require(x.size() == p.n && y.size() == p.m, "sizes differ");
  for (Vector* v : {&anchor_, &diagonal_, &rhs_, &start_, &least_, &most_, &size_, &terms_, &excess_})
    v->resize(p.n + p.m);
  for (int j = 0; j < p.n; ++j) {
    anchor_[j] = clip(x[j], p.lower[j], p.upper[j]);
    assign(j, anchor_[j] == p.lower[j] ? kLow : anchor_[j] == p.upper[j] ? kHigh : kFree);
  }
  for (int i = 0, k = p.n; i < p.m; ++i, ++k) {
    const double below = p.low[i] > -kInfinity ? p.penalty_below(i) : 0;
    const double above = p.high[i] < kInfinity ? p.penalty_above(i) : 0;
    anchor_[k] = clip(y[i], -above, below);
    if (anchor_[k] > 0) {
      assign(k, anchor_[k] == below ? kBelow : kLow);
    } else if (anchor_[k] < 0) {
      assign(k, anchor_[k] == -above ? kAbove : kHigh);
    } else {
      assign(k, p.low[i] == p.high[i] ? kLow : kFree);
    }
  }
  u_ = start_;
}

PrimalDualActiveSet::PrimalDualActiveSet(const Problem& p)
    : PrimalDualActiveSet(p, -View(p.q, p.n).cwiseProduct(inverse_or_zero(View(p.diagonal, p.n))), Vector::Zero(p.m)) {
  bool has_equalities = false;
  for (int k = p.n; k < p.n + p.m; ++k) has_equalities |= p.is_equality(k);
  for (int j = 0; j < p.n && has_equalities; ++j)
    if (p.lower[j] < p.upper[j] && state_[j] != kFree) assign(j, kFree);
}

// The residual of a held variable's equation is its w, and that of a dropped row's is the row's value.
void PrimalDualActiveSet::assign(int k, State state) {
  const auto set = [&](double diagonal, double rhs, double start, double least, double most) {
    diagonal_[k] = diagonal;
    rhs_[k] = rhs;
    start_[k] = start;
    least_[k] = least;
    most_[k] = most;
  };
  state_[k] = state;
  if (k < p_.n) {
    const double lower = p_.lower[k], upper = p_.upper[k], either = lower == upper ? kInfinity : 0;
    if (state == kFree) set(0, -p_.q[k], anchor_[k], lower, upper);
    if (state == kLow) set(kInfinity, -p_.q[k], lower, -kInfinity, either);
    if (state == kHigh) set(kInfinity, -p_.q[k], upper, -either, kInfinity);
    return;
  }
  const int i = k - p_.n;
  const double low = p_.low[i], high = p_.high[i], below = p_.penalty_below(i), above = p_.penalty_above(i);
  if (state == kFree) set(kInfinity, 0, 0, low, high);
  if (state == kLow) set(p_.compliance(i), -low, anchor_[k], low == high ? -above : 0, below);
  if (state == kHigh) set(p_.compliance(i), -high, anchor_[k], -above, low == high ? below : 0);
  if (state == kBelow) set(kInfinity, 0, below, -kInfinity, low);
  if (state == kAbove) set(kInfinity, 0, -above, high, kInfinity);
}

PrimalDualActiveSet::State PrimalDualActiveSet::next_state(int k, bool is_too_low) const {
  if (state_[k] == kFree) return is_too_low ? kLow : kHigh;
  if (k < p_.n) return kFree;
  if (state_[k] == kBelow || state_[k] == kAbove) return state_[k] == kBelow ? kLow : kHigh;
  if ((is_too_low ? least_[k] : most_[k]) == 0) return kFree;
  return is_too_low ? kAbove : kBelow;
}

// The size of the gradient and the multipliers over that of x, as a power of 256 so that factors can be reused.
double PrimalDualActiveSet::balance_of(const Kkt& kkt) const {
  double primal = 0, dual = largest(anchor_.tail(p_.m).cwiseProduct(kkt.root_unit.tail(p_.m)));
  for (int j = 0; j < p_.n; ++j) {
    if (state_[j] != kFree) continue;
    primal = std::max(primal, std::abs(anchor_[j]) * kkt.root_unit[j]);
    dual = std::max(dual, std::max(std::abs(p_.q[j]), std::abs(p_.diagonal[j] * anchor_[j])) * kkt.inverse_root[j]);
  }
  primal = std::max(primal, kkt.typical.primal);
  if (!(primal > 0 && dual > 0)) return 1;
  return std::exp2(8 * std::trunc(std::log2(clip(dual / primal, 1 / kMostBalance, kMostBalance)) / 8));
}

// Computes the residuals at u. Those of the face's own equations also go into `scratch_`, and their norm is returned.
double PrimalDualActiveSet::linearise(const Kkt& kkt) {
  kkt.multiply(u_, unmet_);
  if (p_.compliances) unmet_.tail(p_.m) -= View(p_.compliances, p_.m).cwiseProduct(u_.tail(p_.m));
  scratch_.resize(u_.size());
  return keep_own(length(u_), diagonal_.data(), rhs_.data(), kkt.inverse_root.data(), unmet_.data(), scratch_.data());
}

// From the largest entries of x and of the gradient in natural units. The cost of a held variable does not count, nor
// does the multiplier of a hard row.
SSNPROJ_VECTORISED void PrimalDualActiveSet::measure_roughly(const Kkt& kkt) {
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
  primal = std::min(primal, kWidest * kkt.typical.primal);
  dual = std::min(dual, kWidest * kkt.typical.dual);
  const double floor = kVanished * std::max({primal, dual, std::min(kkt.typical.primal, kkt.typical.dual)});
  primal = std::max(primal, floor);
  dual = std::max(dual, floor);
  size_.head(n) = primal * kkt.inverse_root.head(n);
  terms_.head(n) = dual * kkt.root_unit.head(n);
  size_.tail(m) = dual * kkt.inverse_root.tail(m);
  terms_.tail(m) = primal * kkt.root_unit.tail(m);
}

// The final check is in the user's units, so the largest entries in those count too.
void PrimalDualActiveSet::measure_carefully(const Kkt& kkt) {
  const int n = p_.n, m = p_.m;
  Vector& own = scratch_;
  kkt.multiply_terms(u_, own);
  own += rhs_.cwiseAbs();
  const auto limit = [](auto part, double most) {
    if (most > 0) part = part.cwiseMin(most).cwiseMax(kVanished * part);
  };
  limit(terms_.head(n), largest((diagonal_.head(n).array() == 0).select(own.head(n), 0.0)));
  limit(terms_.tail(m), largest(own.tail(m)));
  limit(size_.head(n), largest(u_.head(n)));
  terms_ = own.cwiseMax(kSmall * terms_);
  size_ *= kSmall;
}

SSNPROJ_VECTORISED void PrimalDualActiveSet::find_violations() {
  const double *d = diagonal_.data(), *u = u_.data(), *unmet = unmet_.data();
  const double *least = least_.data(), *most = most_.data(), *size = size_.data(), *terms = terms_.data();
  double* excess = excess_.data();
  double worst = 0, squares = 0;
  const int n = p_.n, count = length(u_);
#pragma omp simd reduction(max : worst) reduction(+ : squares)
  for (int k = 0; k < count; ++k) {
    // All loads come first, so that the choices below need no branch.
    const double own = u[k], residue = unmet[k], own_size = size[k], residue_size = terms[k];
    const double low = least[k], high = most[k];
    const bool is_kept = d[k] < kInfinity;
    const double value = is_kept ? own : residue, miss = value - clip(value, low, high);
    const double relative = miss / (is_kept ? own_size : residue_size);
    const double unmet_limit = is_kept ? residue : miss, row_miss = k < n ? 0.0 : unmet_limit;
    excess[k] = relative;
    worst = std::abs(relative) > worst ? std::abs(relative) : worst;
    squares += row_miss * row_miss;
  }
  violation = worst;
  residual = std::sqrt(squares);
}

void PrimalDualActiveSet::change_face() {
  changes = 0;
  for (int k = 0; k < length(excess_); ++k)
    if (std::abs(excess_[k]) > kNoise) {
      ++changes;
      assign(k, next_state(k, excess_[k] < 0));
    }
}

void PrimalDualActiveSet::factor(Kkt& kkt, double regularisation, Clock& clock) {
  if (balance_ == 0) balance_ = balance_of(kkt);
  kkt.factor(diagonal_, {regularisation * std::min(balance_, 1.0), regularisation / std::max(balance_, 1.0)}, clock);
}

// The first point counts as a solution for other data, which then moves in a straight line to the true one.
double PrimalDualActiveSet::walk(Kkt& kkt, double regularisation, Clock& clock) {
  const auto tested = [&] { return (diagonal_.array() < kInfinity).select(u_, unmet_); };
  factor(kkt, regularisation, clock);
  u_ = start_;
  linearise(kkt);
  if (walked_.size() == 0) walked_ = tested().cwiseMax(least_).cwiseMin(most_);
  kkt.solve(scratch_, clock);
  u_ += scratch_;
  linearise(kkt);
  measure_roughly(kkt);
  find_violations();

  int first = -1;
  double share = 1;
  scratch_ = tested() - walked_;
  for (int k = 0; k < length(u_); ++k) {
    if (!(std::abs(excess_[k]) > kUnrefined)) continue;
    const double reach = ((excess_[k] < 0 ? least_[k] : most_[k]) - walked_[k]) / scratch_[k];
    if (reach < share || (reach == share && first >= 0 && std::abs(excess_[k]) > std::abs(excess_[first]))) {
      share = reach;
      first = k;
    }
  }
  walked_ = (walked_ + share * scratch_).cwiseMax(least_).cwiseMin(most_);
  anchor_ = start_ = u_ = start_ + share * (u_ - start_);
  changes = first >= 0;
  if (first < 0) return share;
  // What the new state tests is what the old one held fixed.
  const bool was_kept = diagonal_[first] < kInfinity;
  const double held = first < p_.n ? 0 : -rhs_[first], unknown = start_[first];
  assign(first, next_state(first, excess_[first] < 0));
  walked_[first] = was_kept ? held : unknown;
  return share;
}

void PrimalDualActiveSet::step(Kkt& kkt, bool careful, double regularisation, Clock& clock) {
  factor(kkt, regularisation, clock);
  u_ = start_;
  const double before = first_residual_ = std::max(first_residual_, linearise(kkt));
  if (careful) {
    kkt.solve(scratch_, clock);
  } else if (!kkt.attempt(scratch_, clock)) {
    solve_error = kInfinity;
    changes = length(u_);
    return;
  }
  u_ += scratch_;
  if (!careful) {
    const double after = linearise(kkt);
    solve_error = after == 0 ? 0 : after / before;
  }
  measure_roughly(kkt);
  if (!careful) find_violations();

  if (careful || violation <= kClear) {
    measure_carefully(kkt);
    scratch_ = (diagonal_.array() < kInfinity).select(terms_.cwiseInverse(), 0.0);
    solve_error = kkt.refine(rhs_, scratch_, kExact, kPatience, u_, clock).after;
    u_ = (u_.array().abs() > kVanishes * size_.array() || diagonal_.array() == kInfinity).select(u_, 0.0);
    linearise(kkt);
    find_violations();
  }
  if (!std::isfinite(u_.sum())) solve_error = kInfinity;
  if (!careful) anchor_ = start_ = u_;
  change_face();
}

std::pair<Vector, Vector> PrimalDualActiveSet::point() const {
  Vector x(p_.n), y(p_.m);
  for (int j = 0; j < p_.n; ++j) x[j] = clip(u_[j], p_.lower[j], p_.upper[j]) + 0.0;  // Never -0.0.
  for (int i = 0, k = p_.n; i < p_.m; ++i, ++k)
    y[i] = diagonal_[k] < kInfinity ? clip(u_[k], least_[k], most_[k]) : start_[k];
  return {std::move(x), std::move(y)};
}

std::pair<Vector, Vector> PrimalDualActiveSet::derivative(Kkt& kkt, VectorIn force, VectorIn shift,
                                                          double regularisation, Clock& clock) const {
  require(force.size() == p_.n && shift.size() == p_.m, "sizes differ");
  Vector rhs(p_.n + p_.m);
  rhs << force, -shift;
  Vector u = rhs, weight = (diagonal_.array() < kInfinity).select(kkt.inverse_root, 0.0);
  kkt.factor(diagonal_, {regularisation, regularisation}, clock);
  kkt.solve(u, clock);
  kkt.refine(rhs, weight, kExact * rhs.cwiseProduct(weight).norm(), kPatience, u, clock);
  return {u.head(p_.n), u.tail(p_.m)};
}

}  // namespace ssnproj
