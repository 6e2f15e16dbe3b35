#include "kkt/faces.hpp"

#include "check/scales.hpp"

namespace ssnproj {
namespace {

constexpr double kClear = 1e-7;     // A violation beyond the error of a solve without refinement.
constexpr double kNoise = 1e-14;    // One that is rounding error.
constexpr double kExact = 4e-16;    // The residual that refinement aims at.
constexpr double kSmall = 1e-3;     // An equation is solved to its own terms, down to this part of the largest.
constexpr double kVanished = 1e-7;  // x and y are not resolved beyond the rounding error of this part of the other.
constexpr int kPatience = 3;

}  // namespace

Faces::Faces(const Program& p, VectorIn x, VectorIn y) : p_(p), state_(p.n + p.m), anchor_(p.n + p.m) {
  require(x.size() == p.n && y.size() == p.m, "sizes differ");
  for (int j = 0; j < p.n; ++j) {
    anchor_[j] = clip(x[j], p.lower[j], p.upper[j]);
    state_[j] = anchor_[j] == p.lower[j] ? kLow : anchor_[j] == p.upper[j] ? kHigh : kFree;
  }
  for (int i = 0; i < p.m; ++i) {
    const double below = p.low[i] > -kInfinity ? p.price_below(i) : 0,
                 above = p.high[i] < kInfinity ? p.price_above(i) : 0;
    const double value = anchor_[p.n + i] = clip(y[i], -above, below);
    State& state = state_[p.n + i];
    if (value > 0) {
      state = value == below ? kBelow : kLow;
    } else if (value < 0) {
      state = value == -above ? kAbove : kHigh;
    } else {
      state = p.low[i] == p.high[i] ? kLow : kFree;
    }
  }
  u_ = anchor_;
}

void Faces::release() {
  for (int j = 0; j < p_.n; ++j)
    if (p_.lower[j] < p_.upper[j]) state_[j] = kFree;
}

std::pair<double, double> Faces::multiplier_range(int i) const {
  const State state = state_[p_.n + i];
  const bool is_equality = p_.low[i] == p_.high[i];
  return {state == kHigh || is_equality ? -p_.price_above(i) : 0, state == kLow || is_equality ? p_.price_below(i) : 0};
}

Vector Faces::diagonal() const {
  Vector out(p_.n + p_.m);
  for (int k = 0; k < length(out); ++k) out[k] = is_dropped(k) ? kInfinity : k < p_.n ? 0 : p_.compliance(k - p_.n);
  return out;
}

// Puts the anchor on the face, and sets the right-hand side of its equations.
void Faces::pose() {
  u_ = anchor_;
  rhs_.setZero(p_.n + p_.m);
  for (int j = 0; j < p_.n; ++j) {
    rhs_[j] = -p_.q[j];
    if (state_[j] != kFree) u_[j] = state_[j] == kLow ? p_.lower[j] : p_.upper[j];
  }
  for (int i = 0, k = p_.n; i < p_.m; ++i, ++k) {
    if (is_dropped(k)) {
      u_[k] = state_[k] == kFree ? 0 : state_[k] == kBelow ? p_.price_below(i) : -p_.price_above(i);
    } else {
      rhs_[k] = state_[k] == kLow ? -p_.low[i] : -p_.high[i];
    }
  }
}

// From the largest entries of x and of the gradient in natural units.
void Faces::measure_roughly(const Kkt& kkt) {
  const int n = p_.n, m = p_.m;
  const Vector& root = kkt.root_unit;
  double primal = 0, dual = 0;
  for (int j = 0; j < n; ++j) {
    primal = std::max(primal, std::abs(u_[j]) * root[j]);
    if (state_[j] == kFree) dual = std::max(dual, (std::abs(p_.q[j]) + std::abs(p_.diagonal[j] * u_[j])) / root[j]);
  }
  for (int k = n; k < n + m; ++k) {
    primal = std::max(primal, std::abs(rhs_[k]) / root[k]);
    if (is_dropped(k) || p_.compliance(k - n) > 0) dual = std::max(dual, std::abs(u_[k]) * root[k]);
  }
  const double floor = std::max(kVanished * std::max(primal, dual), std::sqrt(std::numeric_limits<double>::min()));
  primal = std::max(primal, floor), dual = std::max(dual, floor);
  size_.resize(n + m), terms_.resize(n + m);
  size_.head(n) = primal * root.head(n).cwiseInverse(), terms_.head(n) = dual * root.head(n);
  size_.tail(m) = dual * root.tail(m).cwiseInverse(), terms_.tail(m) = primal * root.tail(m);
}

// The final check is in the user's units, so the largest entries in those count too.
void Faces::measure_carefully(const Kkt& kkt) {
  const int n = p_.n, m = p_.m;
  Vector own;
  kkt.multiply_terms(u_, own);
  own += rhs_.cwiseAbs();
  double gradient = 0;
  for (int j = 0; j < n; ++j)
    if (state_[j] == kFree) gradient = std::max(gradient, own[j]);
  const auto limit = [](auto part, double most) {
    if (most > 0) part = part.cwiseMin(most).cwiseMax(kVanished * part);
  };
  limit(terms_.head(n), gradient);
  limit(terms_.tail(m), own.tail(m).lpNorm<Eigen::Infinity>());
  limit(size_.head(n), u_.head(n).lpNorm<Eigen::Infinity>());
  terms_ = own.cwiseMax(kSmall * terms_);
}

// Counts the nodes whose violation is above the threshold, and with `apply` changes their states.
int Faces::classify(double threshold, bool apply) {
  int count = 0;
  violation = 0;
  const auto propose = [&](int k, double excess, double scale, State next) {
    if (!(excess > 0)) return;
    violation = std::max(violation, excess / scale);
    if (!(excess > threshold * scale)) return;
    ++count;
    if (apply) state_[k] = next;
  };
  for (int j = 0; j < p_.n; ++j) {
    if (state_[j] == kFree) {
      propose(j, p_.lower[j] - u_[j], size_[j], kLow);
      propose(j, u_[j] - p_.upper[j], size_[j], kHigh);
    } else if (p_.lower[j] < p_.upper[j]) {
      propose(j, (state_[j] == kLow ? -1 : 1) * (product_[j] + p_.q[j]), terms_[j], kFree);
    }
  }
  double squares = 0;
  for (int i = 0, k = p_.n; i < p_.m; ++i, ++k) {
    const double value = p_.compliance(i) * u_[k] - product_[k], low = p_.low[i], high = p_.high[i];
    if (state_[k] == kBelow) {
      propose(k, value - low, terms_[k], kLow);
    } else if (state_[k] == kAbove) {
      propose(k, high - value, terms_[k], kHigh);
    } else if (state_[k] == kFree) {
      squares += (value - clip(value, low, high)) * (value - clip(value, low, high));
      propose(k, low - value, terms_[k], kLow);
      propose(k, value - high, terms_[k], kHigh);
    } else {
      const auto [least, most] = multiplier_range(i);
      squares += (value + rhs_[k]) * (value + rhs_[k]);
      propose(k, least - u_[k], size_[k], least == 0 ? kFree : kAbove);
      propose(k, u_[k] - most, size_[k], most == 0 ? kFree : kBelow);
    }
  }
  residual = std::sqrt(squares);
  return count;
}

// The size of the gradient and the multipliers over that of x, as a power of 256 so that factors can be reused.
double Faces::balance_of(const Kkt& kkt) const {
  const int n = p_.n, m = p_.m;
  const auto largest = [](const auto& v) { return v.template lpNorm<Eigen::Infinity>(); };
  const auto root = kkt.root_unit.head(n);
  const double primal = largest(anchor_.head(n).cwiseProduct(root));
  const double dual = std::max({largest(anchor_.tail(m).cwiseProduct(kkt.root_unit.tail(m))), largest(View(p_.q, n).cwiseQuotient(root)),
                                largest(View(p_.diagonal, n).cwiseProduct(anchor_.head(n)).cwiseQuotient(root))});
  if (!(primal > 0 && dual > 0)) return 1;
  return std::exp2(8 * std::trunc(std::log2(clip(dual / primal, 1e-12, 1e12)) / 8));
}

void Faces::look(const Kkt& kkt) {
  pose();
  kkt.multiply(u_, product_);
  measure_roughly(kkt);
  changes = classify(kNoise, true);
}

void Faces::step(Kkt& kkt, bool careful, double regularisation, Clock& clock) {
  const int n = p_.n, m = p_.m;
  const Vector d = diagonal();
  const auto is_kept = d.array() < kInfinity;
  const auto unmet = [&] {
    kkt.multiply(u_, product_);
    Vector out = rhs_ - product_;
    if (p_.compliances) out.tail(m) += View(p_.compliances, m).cwiseProduct(u_.tail(m));
    return Vector(is_kept.select(out, 0.0));
  };
  if (balance_ == 0) balance_ = balance_of(kkt);
  pose();
  kkt.factor(d, {regularisation * std::min(balance_, 1.0), regularisation / std::max(balance_, 1.0)}, clock);
  Vector change = unmet();
  const double before = change.cwiseQuotient(kkt.root_unit).norm();
  kkt.solve(change);
  u_ += change;
  const double after = unmet().cwiseQuotient(kkt.root_unit).norm();
  solve_error = after == 0 ? 0 : after / before;
  measure_roughly(kkt);

  if (careful || classify(kClear, false) == 0) {
    measure_carefully(kkt);
    const Vector weight = is_kept.select(terms_.cwiseInverse(), 0.0);
    solve_error = kkt.refine(rhs_, weight, kExact, KNOB(PAT, kPatience), u_, clock);
    kkt.multiply(u_, product_);
    size_.tail(m) = kSmall * size_.tail(m);
    size_.head(n) = kSmall * size_.head(n);
  }
  if (!std::isfinite(u_.sum())) solve_error = kInfinity;
  changes = classify(kNoise, true);
}

std::pair<Vector, Vector> Faces::point() const {
  Vector x = u_.head(p_.n), y = u_.tail(p_.m);
  for (int j = 0; j < p_.n; ++j) x[j] = clip(x[j], p_.lower[j], p_.upper[j]) + 0.0;  // Adding zero turns -0.0 into 0.0.
  for (int i = 0; i < p_.m; ++i) {
    const State state = state_[p_.n + i];
    const auto [least, most] = multiplier_range(i);
    y[i] = state == kBelow   ? p_.price_below(i)
           : state == kAbove ? -p_.price_above(i)
           : state == kFree  ? 0
                             : clip(y[i], least, most);
  }
  return {std::move(x), std::move(y)};
}

std::pair<Vector, Vector> Faces::derivative(Kkt& kkt, VectorIn force, VectorIn shift, double regularisation,
                                            Clock& clock) const {
  require(force.size() == p_.n && shift.size() == p_.m, "sizes differ");
  const Vector d = diagonal();
  Vector rhs(p_.n + p_.m);
  rhs << force, -shift;
  Vector u = rhs, weight = (d.array() < kInfinity).select(kkt.root_unit.cwiseInverse(), 0.0);
  kkt.factor(d, {regularisation, regularisation}, clock);
  kkt.solve(u);
  kkt.refine(rhs, weight, kExact * rhs.cwiseProduct(weight).norm(), kPatience, u, clock);
  return {u.head(p_.n), u.tail(p_.m)};
}

}  // namespace ssnproj
