#include "algorithms/coordinate_descent/start.hpp"

namespace ssnproj {
namespace {

class OverRows final : public CoordinateDescent {
 public:
  explicit OverRows(const Problem& p)
      : CoordinateDescent(p),
        d_(View(p.diagonal, p.n).cwiseInverse()),
        s_(-View(p.q, p.n).cwiseProduct(d_)),
        descent_(p_, *p.A, d_.data(), s_.data(), y_.data()) {}

 private:
  double sweep(double omega) override { return descent_.sweep(omega); }
  Vector finish() override { return s_.cwiseMax(View(p_.lower, p_.n)).cwiseMin(View(p_.upper, p_.n)); }

  Vector d_, s_;
  RowDescent descent_;
};

// A row with a compliance has a multiplier that is a Lipschitz function of its value. So the objective is smooth, but
// for the bounds and for rows with a penalty on a single variable, as in a lasso. Each step is a proximal gradient
// step.
class OverVariables final : public CoordinateDescent {
 public:
  explicit OverVariables(const Problem& p)
      : CoordinateDescent(p),
        x_(Vector::Zero(p.n).cwiseMax(View(p.lower, p.n)).cwiseMin(View(p.upper, p.n))),
        value_(p.A->times(x_)),
        smooth_y_(p.m),
        stiffness_(p.compliances ? inverse_or_zero(View(p.compliances, p.m)) : Vector::Zero(p.m)),
        rate_(inverse_or_zero(View(p.diagonal, p.n) + p.A->transpose_times(stiffness_, 2))),
        own_(p.n, -1) {
    const Matrix& a = *p.A;
    for (int j = 0; j < p.n; ++j)
      for (int k = a.start[j]; k < a.start[j + 1]; ++k)
        if (stiffness_[a.index[k]] == 0) own_[j] = k;
    for (int i = 0; i < p.m; ++i) update_multiplier(i);
    if (p.P) px_ = p.P->times(x_);
  }

 private:
  void update_multiplier(int i) {
    const double violation = clip(value_[i], p_.low[i], p_.high[i]) - value_[i];
    smooth_y_[i] = clip(stiffness_[i] * violation, -p_.penalty_above(i), p_.penalty_below(i));
  }

  double gradient(int j) const {
    return p_.q[j] + (p_.P ? px_[j] : p_.diagonal[j] * x_[j]) - p_.A->column_dot(j, smooth_y_.data());
  }

  // The multiplier of a variable's own row, if the variable would move to `free` without it.
  double own_multiplier(int j, double free, double rate) const {
    const int i = p_.A->index[own_[j]];
    const double a = p_.A->value[own_[j]], violation = clip(a * free, p_.low[i], p_.high[i]) - a * free;
    return clip(violation / (a * a * rate), -p_.penalty_above(i), p_.penalty_below(i));
  }

  template <bool kHasRows>
  double step(int j, double omega) {
    const Matrix& a = *p_.A;
    const double rate = omega * rate_[j];
    if (rate == 0) return 0;
    double next = x_[j] - rate * (kHasRows ? gradient(j) : p_.q[j] + px_[j]);
    if (kHasRows && own_[j] >= 0) next += rate * a.value[own_[j]] * own_multiplier(j, next, rate);
    next = clip(next, p_.lower[j], p_.upper[j]);
    const double t = next - std::exchange(x_[j], next);
    if (t == 0) return 0;
    if (p_.P) p_.P->add_column(j, t, px_.data());
    for (int k = a.start[j]; kHasRows && k < a.start[j + 1]; ++k) {
      value_[a.index[k]] += t * a.value[k];
      update_multiplier(a.index[k]);
    }
    return t * t / rate_[j];
  }

  double sweep(double omega) override {
    if (p_.P && p_.m == 0) return sweep_over(p_.n, [&](int j) { return step<false>(j, omega); });
    return sweep_over(p_.n, [&](int j) { return step<true>(j, omega); });
  }

  Vector finish() override {
    y_ = smooth_y_;
    for (int j = 0; j < p_.n; ++j)
      if (own_[j] >= 0 && rate_[j] > 0)
        y_[p_.A->index[own_[j]]] = own_multiplier(j, x_[j] - rate_[j] * gradient(j), rate_[j]);
    return x_;
  }

  Vector x_, value_, px_;    // x, Ax and Px.
  Vector smooth_y_;          // y, with zeros on the variables' own rows.
  Vector stiffness_, rate_;  // The inverses of each row's compliance, and of the most curvature along each variable.
  std::vector<int> own_;     // Where A has the entry of each variable's own row, or -1.
};

bool is_separable(const Problem& p) { return !p.P && (View(p.diagonal, p.n).array() > 0).all(); }

bool is_smooth(const Problem& p) {
  const Matrix& a = *p.A;
  bool has_kinks = false;  // Without any, there is no active set to find among the variables.
  for (int j = 0; j < p.n; ++j) {
    int own = 0;
    for (int k = a.start[j]; k < a.start[j + 1]; ++k)
      if (p.compliance(a.index[k]) == 0 && (own++ || a.row_counts()[a.index[k]] > 1)) return false;
    has_kinks |= own || p.lower[j] > -kInfinity || p.upper[j] < kInfinity;
  }
  return has_kinks;
}

}  // namespace

bool CoordinateDescent::takes(const Problem& p) { return !p.cones && (is_separable(p) || is_smooth(p)); }

std::unique_ptr<CoordinateDescent> CoordinateDescent::of(const Problem& p) {
  if (is_separable(p)) return std::make_unique<OverRows>(p);
  return std::make_unique<OverVariables>(p);
}

double CoordinateDescent::run(int count, Clock& clock) {
  double gain = 0;
  for (int k = 0; k < count; ++k) {
    gain = sweep(over_relaxation(sweeps++));
    clock.tick(4.0 * (p_.A->entries() + (p_.P ? p_.P->entries() : p_.n)));
  }
  changes = 0;
  const auto note = [&](int node, int state) { changes += std::exchange(states_[node], state) != state; };
  const Vector x = finish();
  for (int j = 0; j < p_.n; ++j) note(j, (x[j] == p_.upper[j]) - (x[j] == p_.lower[j]));
  for (int i = 0; i < p_.m; ++i) {
    const int side = p_.low[i] == p_.high[i] ? 0 : (y_[i] > 0) - (y_[i] < 0);
    note(p_.n + i, side + (y_[i] == p_.penalty_below(i)) - (y_[i] == -p_.penalty_above(i)));
  }
  return gain;
}

std::pair<Vector, Vector> CoordinateDescent::point() {
  sweep(1);
  Vector x = finish();
  return {std::move(x), y_};
}

std::pair<Vector, Vector> solve_rows_apart(const Problem& p) {
  const Vector d = View(p.diagonal, p.n).cwiseInverse();
  Vector s = -View(p.q, p.n).cwiseQuotient(View(p.diagonal, p.n)), y = Vector::Zero(p.m);
  RowDescent descent(p, *p.A, d.data(), s.data(), y.data());
  for (int i = 0; i < p.m; ++i) {
    descent.minimise(i);
    descent.minimise(i);  // This recovers the digits lost to cancellation when |s| is large.
  }
  s = s.cwiseMax(View(p.lower, p.n)).cwiseMin(View(p.upper, p.n)).array() + 0.0;  // Never -0.0.
  return {std::move(s), std::move(y)};
}

}  // namespace ssnproj
