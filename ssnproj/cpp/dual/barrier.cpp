#include "dual/barrier.hpp"

#include "dual/dual.hpp"

namespace ssnproj {

Barrier::Barrier(MatrixPtr matrix, VectorIn b, VectorIn h, VectorIn q, VectorIn lower, VectorIn upper,
                 VectorIn row_norm, double least_scale, VectorIn x_in, VectorIn y_in, VectorIn margin, double mu_in)
    : x(x_in),
      y(y_in),
      matrix_(std::move(matrix)),
      b_(b),
      h_(h),
      q_(q),
      row_norm_(row_norm),
      least_scale_(least_scale) {
  const int m = matrix_->rows(), n = matrix_->cols();
  for (const auto size : {h.size(), q.size(), lower.size(), upper.size(), x.size(), margin.size()})
    require(size == n, "sizes differ");
  require(b.size() == m && y.size() == m, "sizes differ");
  for (Vector* v : {&theta, &movable_, &stationarity_, &pull_, &dx_}) v->setZero(n);
  for (Vector* v : {&gradient_, &scale, &dy_}) v->setZero(m);
  for (int j = 0; j < n; ++j) {
    if (lower[j] == upper[j]) {
      x[j] = lower[j];
      continue;
    }
    movable_[j] = 1;
    for (const auto& [sign, bound] : {std::pair(1.0, lower[j]), std::pair(-1.0, upper[j])}) {
      if (!std::isfinite(bound)) continue;
      const double distance = std::max(sign * (x[j] - bound), margin[j]);
      sides_.push_back({j, sign, bound, distance, mu_in / distance});
    }
  }
}

void Barrier::linearise(VectorIn damping) {
  require(damping.size() == x.size(), "sizes differ");
  gradient_.setZero();
  Vector activity = Vector::Zero(b_.size());
  for (int j = 0; j < length(x); ++j) {
    matrix_->add_column(j, x[j], gradient_.data(), activity.data());
    stationarity_[j] = h_[j] * x[j] + q_[j] - matrix_->column_dot(j, y.data());
  }
  gradient_ -= b_;
  row_scales(activity.cwiseMax(b_.cwiseAbs()), row_norm_, least_scale_, scale);
  infeasibility = worst_ratio(gradient_, scale.array());
  theta = h_ + damping;
  mu = 0;
  for (Side& side : sides_) {
    side.miss = side.sign * (x[side.column] - side.bound) - side.gap;
    stationarity_[side.column] -= side.sign * side.z;
    side.inverse_gap = 1 / side.gap;
    theta[side.column] += side.z * side.inverse_gap;
    mu += side.gap * side.z;
  }
  residual = gradient_.norm();
  products = mu;
  objective = x.cwiseAbs().dot(h_.cwiseProduct(x).cwiseAbs() + q_.cwiseAbs());
  mu /= std::max(length(sides_), 1);
  theta = movable_.cwiseQuotient(theta);
}

// With d_gap = sign dx + miss and z d_gap + gap d_z = goal, stationarity gives dx = theta (A'dy + pull).
Vector Barrier::rhs(double target, bool second_order) {
  pull_ = -stationarity_;
  for (Side& side : sides_) {
    side.goal = target - side.gap * side.z - (second_order ? side.d_gap * side.d_z : 0);
    pull_[side.column] += side.sign * (side.goal - side.z * side.miss) * side.inverse_gap;
  }
  Vector out = -gradient_;
  for (int j = 0; j < length(x); ++j) matrix_->add_column(j, -theta[j] * pull_[j], out.data());
  return out;
}

std::pair<double, double> Barrier::direct(VectorIn dy) {
  require(dy.size() == y.size(), "sizes differ");
  dy_ = dy;
  for (int j = 0; j < length(x); ++j) dx_[j] = theta[j] * (matrix_->column_dot(j, dy_.data()) + pull_[j]);
  double primal = kInfinity, dual = kInfinity;
  for (Side& side : sides_) {
    side.d_gap = side.sign * dx_[side.column] + side.miss;
    side.d_z = (side.goal - side.z * side.d_gap) * side.inverse_gap;
    if (-side.d_gap * primal > side.gap) primal = -side.gap / side.d_gap;
    if (-side.d_z * dual > side.z) dual = -side.z / side.d_z;
  }
  return {primal, dual};
}

double Barrier::mu_after(double primal_step, double dual_step) const {
  double sum = 0;
  for (const Side& side : sides_) sum += (side.gap + primal_step * side.d_gap) * (side.z + dual_step * side.d_z);
  return sum / std::max(length(sides_), 1);
}

void Barrier::move(double primal_step, double dual_step) {
  x += primal_step * dx_;
  y += dual_step * dy_;
  for (Side& side : sides_) {
    side.shrinkage = (1 + primal_step * side.d_gap / side.gap) / (1 + dual_step * side.d_z / side.z);
    side.gap += primal_step * side.d_gap;
    side.z += dual_step * side.d_z;
  }
}

Vector Barrier::rounded(double factor) const {
  Vector out = x;
  for (const Side& side : sides_)
    if (side.shrinkage < factor) out[side.column] = side.bound;
  return out;
}

}  // namespace ssnproj
