#include "algorithms/active_set/condensed.hpp"

#include "termination/products.hpp"

namespace ssnproj {
namespace {

constexpr int kRounds = 8;
constexpr int kMiddle = 160;

Residuals judged(const Problem& p, const Vector& x, const Vector& y) {
  return Residuals(p, SparseProducts(p), p.A->row_norms(), x.data(), y.data());
}

Vector curvature_times(const Problem& p, const Vector& x) {
  return p.P ? p.P->times(x) : Vector(View(p.diagonal, p.n).cwiseProduct(x));
}

}  // namespace

// Forming Z'PZ squares the condition number, so further rounds correct the small problem by the true residuals.
DualActiveSet::End Condensed::solve(const Problem& p, const DenseRule& rule, const Start* start, bool resumes,
                                    Clock& clock) {
  using End = DualActiveSet::End;
  steps.clear();
  residuals.reset();
  resumes &= !prepare(p) & std::exchange(is_solved_, false);
  if (!is_usual_) return End::kUnusual;
  z_.setZero(data_.n);
  if (start && !resumes) restrict(p, View(start->x, p.n), View(start->y, p.m));
  x = (View(p.lower, p.n).array() == View(p.upper, p.n).array()).select(View(p.lower, p.n), 0.0);
  for (int k = 0; k < data_.n; ++k) x[elimination_->free[k]] = z_[k];

  if (!start && !resumes && !elimination_->pivots.empty() && rule.max_steps > 0)
    steps.push_back({0, 1, 0});  // The solve on the equalities.

  double error = kInfinity;
  for (int round = 0; round < kRounds; ++round, resumes = true) {
    linearise(p);
    DenseRule left = rule;
    left.max_steps -= length(steps);
    left.judges = false;
    const End end = resumes
                        ? engine_.resume(small_, left, &clock)
                        : engine_.solve(data_, small_, left, &clock, start ? z_.data() : nullptr, multipliers_.data());
    steps.insert(steps.end(), engine_.steps.begin(), engine_.steps.end());
    if (end == End::kUnusual) {
      residuals.reset();
      return end;
    }
    restore(p, end == End::kEmpty);
    if (end == End::kEmpty) return end;
    residuals = judged(p, x, y);
    const double before = std::exchange(error, residuals->error(rule.tolerance));
    if (error > DualActiveSet::kAim && end == End::kOptimal) {
      auto finer = refined(p);
      if (Residuals other = judged(p, finer.first, finer.second); other.error(rule.tolerance) < error) {
        error = other.error(rule.tolerance);
        residuals = std::move(other);
        std::tie(x, y) = std::move(finer);
      }
    }
    if (!steps.empty()) steps.back().residual = residuals->violation;
    if (end == End::kLimit) return end;
    if (error <= DualActiveSet::kAim || (round > 0 && !(error < before / 2))) break;
  }
  is_solved_ = error <= 1;
  if (is_solved_ || idle_miss_ == 0) return is_solved_ ? End::kOptimal : End::kUnusual;
  engine_.y = idle_miss_ * Vector::Unit(data_.m, idle_row_);
  restore(p, true);
  return End::kEmpty;
}

// Returns whether anything had to be formed again.
bool Condensed::prepare(const Problem& p) {
  const bool has_same_rows = elimination_ && elimination_->fits(p);
  if (!has_same_rows) {
    Elimination& e = elimination_.emplace(p);
    // Equalities that substitution cannot solve may leave a problem that is not small after all.
    is_formed_ = (length(e.free) <= kMiddle || DualActiveSet::suits(p.n, p.m, p.m, kInfinity)) && e.form();
  }
  if (!is_formed_) return is_usual_ = false;
  const Elimination& e = *elimination_;
  std::vector<int> bounded;
  for (const Elimination::Pivot& pivot : e.pivots)
    if (p.lower[pivot.column] > -kInfinity || p.upper[pivot.column] < kInfinity) bounded.push_back(pivot.column);
  const bool has_same_curvature = has_same_rows && p.P == p_ && p_diagonal_ == View(p.diagonal, p.n);
  if (has_same_curvature && bounded == bounded_) return false;

  if (!has_same_curvature) curvature_ = e.curvature(p);
  p_ = p.P;
  p_diagonal_ = View(p.diagonal, p.n);
  bounded_ = std::move(bounded);
  std::vector<const double*> rows;
  for (int k = 0; k < length(e.rows); ++k) rows.push_back(e.z.row(p.n + k).data());
  for (const int j : bounded_) rows.push_back(e.z.row(j).data());
  const double weight = curvature_.any() ? 0 : linear_weight(p, p.A->row_norms().data());
  is_usual_ = !p.compliances && !e.free.empty() && data_.read(length(e.free), curvature_.data(), nullptr, rows, weight);
  return true;
}

void Condensed::find_gradient(const Problem& p) { gradient_ = View(p.q, p.n) + curvature_times(p, x); }

// The vectors of the small problem, with which it agrees with the whole at z.
void Condensed::linearise(const Problem& p) {
  const Elimination& e = *elimination_;
  const int n = data_.n, m = data_.m, left = length(e.rows);
  e.substitute(p.low, x);
  find_gradient(p);
  y.setZero(p.m);
  e.balance(gradient_.data(), y);
  q_.setZero(n);
  lower_.resize(n);
  upper_.resize(n);
  Vector offset = Vector::Zero(m);
  if (z_.any()) {
    data_.add_curvature(z_.data(), q_.data());
    data_.multiply(z_.data(), offset.data());
  }
  for (int k = 0; k < n; ++k) {
    const int j = e.free[k];
    q_[k] = gradient_[j] - p.A->column_dot(j, y.data()) - q_[k];
    lower_[k] = p.lower[j];
    upper_[k] = p.upper[j];
  }

  idle_miss_ = 0;
  low_.resize(m);
  high_.resize(m);
  below_.setConstant(p.below ? m : 0, kInfinity);
  above_ = below_;
  for (int k = 0; k < m; ++k) {
    const int c = k < left ? e.rows[k] : bounded_[k - left];
    const double shift = offset[k] - (k < left ? p.A->transposed()->column_dot(c, x.data()) : x[c]);
    low_[k] = (k < left ? p.low[c] : p.lower[c]) + shift;
    high_[k] = (k < left ? p.high[c] : p.upper[c]) + shift;
    if (data_.row_norm[k] == 0 && (k >= left || !p.below || std::min(p.below[c], p.above[c]) == kInfinity)) {
      // No z changes this row, so only the whole problem can say if it is met.
      if (const double miss = clip(0, low_[k], high_[k]); std::abs(miss) > std::abs(idle_miss_)) {
        idle_miss_ = miss;
        idle_row_ = k;
      }
      low_[k] = -kInfinity;
      high_[k] = kInfinity;
    }
    if (k >= left || !p.below) continue;
    below_[k] = p.below[c];
    above_[k] = p.above[c];
  }
  small_ = {n, m, nullptr, q_.data(), lower_.data(), upper_.data(), low_.data(), high_.data()};
  if (p.below) {
    small_.below = below_.data();
    small_.above = above_.data();
  }
}

// A bound that is a row gets the multiplier that its variable lacks.
void Condensed::restrict(const Problem& p, VectorIn x0, VectorIn y0) {
  const Elimination& e = *elimination_;
  x = x0;
  find_gradient(p);
  for (int k = 0; k < data_.n; ++k) z_[k] = x[e.free[k]];
  multipliers_.resize(data_.m);
  int k = 0;
  for (const int i : e.rows) multipliers_[k++] = y0[i];
  for (const int j : bounded_) {
    const double force = gradient_[j] - p.A->column_dot(j, y0.data());
    multipliers_[k++] = (force > 0 ? x[j] <= p.lower[j] : x[j] >= p.upper[j]) ? force : 0;
  }
}

// Substitution piles the rounding errors of all rows onto the free variables. A correction that is added to x and y
// leaves each equation with its own.
std::pair<Vector, Vector> Condensed::refined(const Problem& p) {
  const Elimination& e = *elimination_;
  const Matrix& by_row = *p.A->transposed();
  const int left = length(e.rows);
  const auto is_held = [&](int j) { return residuals->w[j] != 0 && (x[j] == p.lower[j] || x[j] == p.upper[j]); };
  const Vector values = p.A->times(x), misses = View(p.low, p.m) - values;
  Vector dx = Vector::Zero(p.n), dy = Vector::Zero(p.m),
         unmet = View(p.q, p.n) + curvature_times(p, x) - p.A->transpose_times(y);
  e.substitute(misses.data(), dx);

  Vector shift = Vector::Zero(data_.m), gradient(data_.n);
  for (int k = 0; k < data_.m; ++k) {
    if (k < left) {
      const int i = e.rows[k];
      const bool is_low = y[i] > 0 || p.low[i] == p.high[i];
      if (is_low || y[i] < 0) shift[k] = (is_low ? p.low[i] : p.high[i]) - values[i] - by_row.column_dot(i, dx.data());
    } else if (const int j = bounded_[k - left]; engine_.y[k] != 0) {
      shift[k] = -dx[j];
      unmet[j] = 0;
    }
  }
  Vector force = unmet + curvature_times(p, dx);
  e.balance(force.data(), dy);
  for (int k = 0; k < data_.n; ++k) {
    const int j = e.free[k];
    gradient[k] = is_held(j) ? 0 : force[j] - p.A->column_dot(j, dy.data());
  }

  const auto [dz, changes] = engine_.correction(gradient, shift);
  for (int k = 0; k < data_.n; ++k) dx[e.free[k]] = dz[k];
  e.substitute(misses.data(), dx);
  force = unmet + curvature_times(p, dx);
  for (int k = 0; k < left; ++k) dy[e.rows[k]] = changes[k];
  for (int k = left; k < data_.m; ++k) force[bounded_[k - left]] -= changes[k];
  e.balance(force.data(), dy);
  Vector finer = x;
  for (int j = 0; j < p.n; ++j)
    if (!is_held(j)) finer[j] = clip(x[j] + dx[j], p.lower[j], p.upper[j]);
  put_on_limits(p, finer);
  return {std::move(finer), y + dy};
}

// The bounds of solved variables, and rows of one entry, hold exactly.
void Condensed::put_on_limits(const Problem& p, Vector& point) const {
  const Elimination& e = *elimination_;
  const int left = length(e.rows);
  const Matrix& by_row = *p.A->transposed();
  hold_single_rows(small_, left, engine_.y.data(), [&](int k) {
    const int i = e.rows[k], at = by_row.start[i];
    return by_row.count(i) == 1 ? SingleRow{&point[by_row.index[at]], by_row.value[at], p.low[i], p.high[i]}
                                : SingleRow{};
  });
  for (int k = 0; k < length(bounded_); ++k) {
    const int j = bounded_[k];
    const double force = engine_.y[left + k];
    point[j] = force > 0 ? p.lower[j] : force < 0 ? p.upper[j] : clip(point[j], p.lower[j], p.upper[j]);
  }
  point.array() += 0.0;  // Never -0.0.
}

void Condensed::restore(const Problem& p, bool is_ray) {
  const Elimination& e = *elimination_;
  const int left = length(e.rows);
  if (is_ray) {
    gradient_.setZero();
  } else {
    z_ = engine_.x;
    for (int k = 0; k < data_.n; ++k) x[e.free[k]] = z_[k];
    e.substitute(p.low, x);
    put_on_limits(p, x);
    find_gradient(p);
  }
  for (int k = 0; k < left; ++k) y[e.rows[k]] = engine_.y[k];
  for (int k = 0; k < length(bounded_); ++k) gradient_[bounded_[k]] -= engine_.y[left + k];
  e.balance(gradient_.data(), y);
}

}  // namespace ssnproj
