#include "algorithms/active_set/condensed.hpp"

#include "termination/products.hpp"

namespace ssnproj {
namespace {

constexpr int kRounds = 8;

Residuals residuals_at(const Problem& p, const Vector& x, const Vector& y) {
  return Residuals(p, SparseProducts(p), x.data(), y.data());
}

Vector hessian_times(const Problem& p, const Vector& x) {
  return p.P ? p.P->times(x) : Vector(View(p.diagonal, p.n).cwiseProduct(x));
}

Vector gradient_at(const Problem& p, const Vector& x) { return View(p.q, p.n) + hessian_times(p, x); }

}  // namespace

bool Condensed::form(const Problem& p, int most_variables) {
  Elimination& e = elimination_;
  const int size = length(e.free), left = length(e.rows);
  if (size == 0 || size > most_variables || !e.form()) return false;
  for (const Elimination::Pivot& pivot : e.pivots)
    if (p.lower[pivot.column] > -kInfinity || p.upper[pivot.column] < kInfinity) bounded_.push_back(pivot.column);
  hessian_ = e.curvature(p);
  std::vector<DenseMatrices::Block> rows{{e.z.data() + Eigen::Index{p.n} * size, left}};
  for (const int j : bounded_) rows.push_back({e.z.row(j).data(), 1});
  return data_.read(size, hessian_.data(), nullptr, rows.data(), length(rows)) &&
         data_.compute(data_, hessian_.any() ? 0 : linear_weight(p, p.A->row_norms().data()));
}

// Forming Z'PZ squares the condition number, so further rounds correct the small problem by the true residuals.
Stop Condensed::solve(const Problem& p, const ActiveSetOptions& options, const double* x0, const double* y0,
                      bool resumes) {
  steps.clear();
  residuals.reset();
  z_.setZero(data_.n);
  if (x0 && !resumes) condense_start(p, View(x0, p.n), View(y0, p.m));
  x = (View(p.lower, p.n).array() == View(p.upper, p.n).array()).select(View(p.lower, p.n), 0.0);
  x(elimination_.free) = z_;

  ActiveSetOptions inner{options.tolerance, 0, options.clock, options.pauses, false};
  if (options.observer)
    inner.observer = [&](const Vector& z, const Vector& multipliers) {
      Vector whole_x = x, whole_y = y;
      expand_point(p, z, multipliers, whole_x, whole_y);
      options.observer(whole_x, whole_y);
    };

  double error = kInfinity;
  for (int round = 0; round < kRounds; ++round, resumes = true) {
    condense_vectors(p);
    if (round == 0 && !x0 && !elimination_.pivots.empty() && options.max_steps > 0) {
      steps.push_back({0, 1, 0});  // The solve on the equalities.
      if (options.observer) options.observer(x, y);
    }
    inner.max_steps = options.max_steps - length(steps);
    const Stop stop = resumes ? method_.resume(small_, inner)
                              : method_.solve(data_, small_, inner, x0 ? z_.data() : nullptr, multipliers_.data());
    steps.insert(steps.end(), method_.steps.begin(), method_.steps.end());
    if (stop == Stop::kInfeasible) expand_multipliers(Vector::Zero(p.n), method_.y, y);
    if (stop == Stop::kInfeasible) return stop;

    expand_point(p, z_ = method_.x, method_.y, x, y);
    residuals = residuals_at(p, x, y);
    const double before = std::exchange(error, residuals->error(options.tolerance));
    if (error > kWellWithin && stop == Stop::kConverged) {
      auto finer = refined(p);
      if (Residuals other = residuals_at(p, finer.first, finer.second); other.error(options.tolerance) < error) {
        error = other.error(options.tolerance);
        residuals = std::move(other);
        std::tie(x, y) = std::move(finer);
      }
    }
    if (!steps.empty()) steps.back().residual = residuals->violation;
    if (stop != Stop::kConverged) return stop;
    if (error <= kWellWithin || (round > 0 && !(error < before / 2))) break;
  }
  if (error <= 1) return Stop::kConverged;
  if (constant_violation_ == 0) return Stop::kStalled;
  expand_multipliers(Vector::Zero(p.n), constant_violation_ * Vector::Unit(data_.m, constant_row_), y);
  return Stop::kInfeasible;
}

// The vectors of the small problem, with which it agrees with the whole at z.
void Condensed::condense_vectors(const Problem& p) {
  const Elimination& e = elimination_;
  const int n = data_.n, m = data_.m, left = length(e.rows);
  e.substitute(p.low, x);
  const Vector gradient = gradient_at(p, x);
  y.setZero(p.m);
  e.balance(gradient.data(), y);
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
    q_[k] = gradient[j] - p.A->column_dot(j, y.data()) - q_[k];
    lower_[k] = p.lower[j];
    upper_[k] = p.upper[j];
  }

  constant_violation_ = 0;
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
      if (const double violation = clip(0, low_[k], high_[k]); std::abs(violation) > std::abs(constant_violation_)) {
        constant_violation_ = violation;
        constant_row_ = k;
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
void Condensed::condense_start(const Problem& p, VectorIn x0, VectorIn y0) {
  const Elimination& e = elimination_;
  x = x0;
  const Vector gradient = gradient_at(p, x);
  z_ = x(e.free);
  multipliers_.resize(data_.m);
  int k = 0;
  for (const int i : e.rows) multipliers_[k++] = y0[i];
  for (const int j : bounded_) {
    const double reduced_cost = gradient[j] - p.A->column_dot(j, y0.data());
    multipliers_[k++] = (reduced_cost > 0 ? x[j] <= p.lower[j] : x[j] >= p.upper[j]) ? reduced_cost : 0;
  }
}

// Substitution piles the rounding errors of all rows onto the free variables. A correction that is added to x and y
// leaves each equation with its own.
std::pair<Vector, Vector> Condensed::refined(const Problem& p) {
  const Elimination& e = elimination_;
  const Matrix& by_row = *p.A->transposed();
  const int left = length(e.rows);
  const auto is_held = [&](int j) { return residuals->w[j] != 0 && (x[j] == p.lower[j] || x[j] == p.upper[j]); };
  const Vector values = p.A->times(x), row_residuals = View(p.low, p.m) - values;
  Vector dx = Vector::Zero(p.n), dy = Vector::Zero(p.m), stationarity = gradient_at(p, x) - p.A->transpose_times(y);
  e.substitute(row_residuals.data(), dx);

  Vector shift = Vector::Zero(data_.m), gradient(data_.n);
  for (int k = 0; k < data_.m; ++k) {
    if (k < left) {
      const int i = e.rows[k];
      const bool is_low = y[i] > 0 || p.low[i] == p.high[i];
      if (is_low || y[i] < 0) shift[k] = (is_low ? p.low[i] : p.high[i]) - values[i] - by_row.column_dot(i, dx.data());
    } else if (const int j = bounded_[k - left]; method_.y[k] != 0) {
      shift[k] = -dx[j];
      stationarity[j] = 0;
    }
  }
  Vector reduced_cost = stationarity + hessian_times(p, dx);
  e.balance(reduced_cost.data(), dy);
  for (int k = 0; k < data_.n; ++k) {
    const int j = e.free[k];
    gradient[k] = is_held(j) ? 0 : reduced_cost[j] - p.A->column_dot(j, dy.data());
  }

  const auto [dz, changes] = method_.correction(gradient, shift);
  for (int k = 0; k < data_.n; ++k) dx[e.free[k]] = dz[k];
  e.substitute(row_residuals.data(), dx);
  reduced_cost = stationarity + hessian_times(p, dx);
  for (int k = 0; k < left; ++k) dy[e.rows[k]] = changes[k];
  for (int k = left; k < data_.m; ++k) reduced_cost[bounded_[k - left]] -= changes[k];
  e.balance(reduced_cost.data(), dy);
  Vector finer = x;
  for (int j = 0; j < p.n; ++j)
    if (!is_held(j)) finer[j] = clip(x[j] + dx[j], p.lower[j], p.upper[j]);
  put_on_limits(p, method_.y, finer);
  return {std::move(finer), y + dy};
}

// The bounds of solved variables, and rows of one entry, hold exactly.
void Condensed::put_on_limits(const Problem& p, const Vector& multipliers, Vector& point) const {
  const Elimination& e = elimination_;
  const int left = length(e.rows);
  const Matrix& by_row = *p.A->transposed();
  enforce_singleton_rows(small_, left, multipliers.data(), [&](int k) {
    const int i = e.rows[k], at = by_row.start[i];
    return by_row.count(i) == 1 ? SingletonRow{&point[by_row.index[at]], by_row.value[at], p.low[i], p.high[i]}
                                : SingletonRow{};
  });
  for (int k = 0; k < length(bounded_); ++k) {
    const int j = bounded_[k];
    const double reduced_cost = multipliers[left + k];
    point[j] = reduced_cost > 0 ? p.lower[j] : reduced_cost < 0 ? p.upper[j] : clip(point[j], p.lower[j], p.upper[j]);
  }
  point.array() += 0.0;  // Never -0.0.
}

// x holds the fixed variables on entry.
void Condensed::expand_point(const Problem& p, const Vector& z, const Vector& multipliers, Vector& x, Vector& y) const {
  x(elimination_.free) = z;
  elimination_.substitute(p.low, x);
  put_on_limits(p, multipliers, x);
  expand_multipliers(gradient_at(p, x), multipliers, y);
}

// The multipliers of the eliminated rows follow from stationarity. With a gradient of zero, this expands a certificate.
void Condensed::expand_multipliers(Vector gradient, const Vector& multipliers, Vector& y) const {
  const int left = length(elimination_.rows);
  y(elimination_.rows) = multipliers.head(left);
  gradient(bounded_) -= multipliers.tail(bounded_.size());
  elimination_.balance(gradient.data(), y);
}

}  // namespace ssnproj
