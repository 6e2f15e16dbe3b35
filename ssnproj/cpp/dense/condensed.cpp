#include "dense/condensed.hpp"

#include "judge/products.hpp"

namespace ssnproj {
namespace {

constexpr int kRounds = 8;
constexpr int kMiddle = 160;
constexpr double kVanishes = 1e-13;

}  // namespace

// Forming Z'PZ squares the condition number, so further rounds correct the small problem by the true residuals.
ActiveSet::End Condensed::solve(const Program& p, const DenseRule& rule, const Start& start, bool resumes,
                                Clock& clock) {
  using End = ActiveSet::End;
  require(!start || (start->first.size() == p.n && start->second.size() == p.m), "sizes differ");
  steps.clear();
  residuals.reset();
  resumes &= !prepare(p) & std::exchange(is_solved_, false);
  if (!is_usual_) return End::kUnusual;
  z_.setZero(data_.n);
  if (start && !resumes) restrict(p, start->first, start->second);
  x.setZero(p.n);
  for (int k = 0; k < data_.n; ++k) x[elimination_->free[k]] = z_[k];

  if (!start && !resumes && !elimination_->pivots.empty() && rule.max_steps > 0)
    steps.push_back({0, 1, 0});  // The solve on the equalities.

  double error = kInfinity;
  for (int round = 0; round < kRounds; ++round, resumes = true) {
    linearise(p);
    DenseRule left = rule;
    left.max_steps -= length(steps);
    const End end = resumes
                        ? engine_.resume(small_, left, &clock)
                        : engine_.solve(data_, small_, left, &clock, start ? z_.data() : nullptr, multipliers_.data());
    steps.insert(steps.end(), engine_.steps.begin(), engine_.steps.end());
    if (end == End::kUnusual) return end;
    restore(p, end == End::kEmpty);
    if (end == End::kEmpty) return end;
    residuals.emplace(p, SparseProducts(p), p.A->row_norms(), x.data(), y.data());
    const double before = std::exchange(error, residuals->error(rule.tolerance));
    if (end == End::kLimit) return end;
    if (error <= ActiveSet::kAim || !(error < before / 2)) break;
  }
  is_solved_ = error <= 1;
  if (is_solved_ || idle_miss_ == 0) return is_solved_ ? End::kOptimal : End::kUnusual;
  engine_.y = idle_miss_ * Vector::Unit(data_.m, idle_row_);
  restore(p, true);
  return End::kEmpty;
}

// Returns whether anything had to be formed again.
bool Condensed::prepare(const Program& p) {
  const bool has_same_rows = elimination_ && elimination_->fits(p);
  if (!has_same_rows) {
    Elimination& e = elimination_.emplace(p);
    // Equalities that substitution cannot solve may leave a problem that is not small after all.
    is_formed_ = (length(e.free) <= kMiddle || ActiveSet::suits(p.n, p.m, p.m, kInfinity)) && e.form();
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

void Condensed::find_gradient(const Program& p) {
  gradient_ = View(p.q, p.n) + (p.P ? p.P->times(x) : Vector(View(p.diagonal, p.n).cwiseProduct(x)));
}

// The vectors of the small problem, with which it agrees with the whole at z.
void Condensed::linearise(const Program& p) {
  const Elimination& e = *elimination_;
  const int n = data_.n, m = data_.m, left = length(e.rows);
  e.substitute(p, x);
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
void Condensed::restrict(const Program& p, const Vector& x0, const Vector& y0) {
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

// Whether the objective is only squares that are the rounding error of x. The multipliers are then noise too.
bool Condensed::is_exact_fit(const Program& p) const {
  if (p.P || p.below || View(p.q, p.n).any()) return false;
  return (View(p.diagonal, p.n).array() > 0).select(x.cwiseAbs(), 0.0).maxCoeff() < kVanishes * x.cwiseAbs().maxCoeff();
}

void Condensed::restore(const Program& p, bool is_ray) {
  const Elimination& e = *elimination_;
  const int left = length(e.rows);
  if (is_ray) {
    gradient_.setZero();
  } else {
    z_ = engine_.x;
    for (int k = 0; k < data_.n; ++k) x[e.free[k]] = z_[k];
    e.substitute(p, x);
    const Matrix& by_row = *p.A->transposed();
    hold_single_rows(small_, left, engine_.y.data(), [&](int k) {
      const int i = e.rows[k], at = by_row.start[i];
      return by_row.count(i) == 1 ? SingleRow{&x[by_row.index[at]], by_row.value[at], p.low[i], p.high[i]}
                                  : SingleRow{};
    });
    for (int k = 0; k < length(bounded_); ++k) {
      const int j = bounded_[k];
      const double force = engine_.y[left + k];
      x[j] = force > 0 ? p.lower[j] : force < 0 ? p.upper[j] : clip(x[j], p.lower[j], p.upper[j]);
    }
    x.array() += 0.0;  // Never -0.0.
    find_gradient(p);
    if (is_exact_fit(p)) {
      for (int j = 0; j < p.n; ++j)
        if (p.diagonal[j] > 0) x[j] = clip(0, p.lower[j], p.upper[j]);
      y.setZero();
      return;
    }
  }
  for (int k = 0; k < left; ++k) y[e.rows[k]] = engine_.y[k];
  for (int k = 0; k < length(bounded_); ++k) gradient_[bounded_[k]] -= engine_.y[left + k];
  e.balance(gradient_.data(), y);
}

}  // namespace ssnproj
