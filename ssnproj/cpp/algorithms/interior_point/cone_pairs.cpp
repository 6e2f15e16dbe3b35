#include "algorithms/interior_point/cone_pairs.hpp"

namespace ssnproj {
namespace {

// out = a o b = (a'b, a0 b1 + b0 a1), in a frame.
void jordan_product(int size, const double* a, const double* b, double* out) {
  const double rest = short_dot(size - 2, a + 2, b + 2), a0 = kRootHalf * (a[0] + a[1]), b0 = kRootHalf * (b[0] + b[1]);
  for (int i = 0; i < 2; ++i) out[i] = kRootHalf * (2 * a[i] * b[i] + rest);
  for (int i = 2; i < size; ++i) out[i] = a0 * b[i] + b0 * a[i];
}

// The least rate at which dv + rate v is in the cone, for v inside it.
double rate_to_boundary(int size, const double* v, const double* dv) {
  const double own = lorentz(size, v, v), mixed = lorentz(size, v, dv) / own, other = lorentz(size, dv, dv) / own;
  return std::sqrt(std::max(mixed * mixed - other, 0.0)) - mixed;
}

// Rotation leaves the smaller of v+ and v- with the rounding error of the larger, but does not change the determinant.
void restore_determinant(int size, double determinant, double* v) {
  const int smaller = v[0] > v[1];
  v[smaller] = (determinant + short_dot(size - 2, v + 2, v + 2)) / (2 * v[1 - smaller]);
}

}  // namespace

ConePairs::ConePairs(const Vectors& p) : frames(p), seems_active(2 * p.cones) {
  for (Vector* v :
       {&ds, &dz, &s, &z, &rhs, &w_squared, &slack, &multiplier, &w_, &lambda_, &first_, &second_, &product_})
    v->setZero(rows());
}

// W^2 = eta (2 w w' - J), where J = diag(1, -I), and w is the mean of s and Jz when all three have determinant 1.
SSNPROJ_VECTORISED double ConePairs::rescale() {
  double sum = 0;
  slack = s;
  multiplier = z;
  frames.for_each([&](int c, int at, int size) {
    double *own_s = &s[at], *own_z = &z[at], *w = &first_[at];
    const double det_s = lorentz(size, own_s, own_s), det_z = lorentz(size, own_z, own_z);
    const double norm_s = std::sqrt(det_s), norm_z = std::sqrt(det_z), eta = norm_s / norm_z;
    const double product = short_dot(size, own_s, own_z);
    sum += product;
    for (int i = 0; i < size; ++i) w[i] = own_s[i] + eta * (i < 2 ? own_z[1 - i] : -own_z[i]);
    const double stretch = spectral_values(size, w).second / std::sqrt(2 * (det_s + eta * product));

    for (double* v : {w, &slack[at], &multiplier[at]}) frames.unrotate(c, v);
    frames.aim(c, w);
    std::copy_n(&slack[at], size, own_s);
    std::copy_n(&multiplier[at], size, own_z);
    frames.rotate(c, own_s);
    frames.rotate(c, own_z);
    restore_determinant(size, det_s, own_s);
    restore_determinant(size, det_z, own_z);

    std::fill_n(&w_[at], size, std::sqrt(eta));
    w_[at] *= stretch;
    w_[at + 1] /= stretch;
  });
  w_squared = w_.cwiseAbs2();
  lambda_ = w_.cwiseProduct(z);
  return sum;
}

// rhs += W v, where lambda o v = product.
inline void ConePairs::add_quotient(int at, int size, const double* product) {
  const double *lambda = &lambda_[at], inverse = 1 / (kRootHalf * (lambda[0] + lambda[1]));
  const double head = lorentz(size, lambda, product) / lorentz(size, lambda, lambda);
  double rest = 0;
  for (int i = 2; i < size; ++i) {
    const double v = (product[i] - head * lambda[i]) * inverse;
    rest += lambda[i] * v;
    rhs[at + i] += w_[at + i] * v;
  }
  for (int i = 0; i < 2; ++i) rhs[at + i] += w_[at + i] * (kRootHalf * product[i] - rest / 2) / lambda[i];
}

SSNPROJ_VECTORISED void ConePairs::set_rhs(double target, double second_order) {
  rhs = -s;
  if (target == 0 && second_order == 0) return;
  first_ = -second_order * ds.cwiseQuotient(w_);
  second_ = dz.cwiseProduct(w_);
  frames.for_each([&](int, int at, int size) {
    jordan_product(size, &first_[at], &second_[at], product_.data());
    product_.head<2>().array() += kRootHalf * target;
    add_quotient(at, size, product_.data());
  });
}

SSNPROJ_VECTORISED void ConePairs::add_centrality_correction(StepSizes trial, double least, double most) {
  first_ = lambda_ + trial.primal * ds.cwiseQuotient(w_);
  second_ = lambda_ + trial.dual * dz.cwiseProduct(w_);
  const auto change = [&](double value) { return std::max(clip(value, least, most) - value, -most); };
  frames.for_each([&](int, int at, int size) {
    double* v = product_.data();
    jordan_product(size, &first_[at], &second_[at], v);
    const auto [low, high] = spectral_values(size, v);
    const double slope = high > low ? (change(high) - change(low)) / (high - low) : 0;
    for (int i = 0; i < size; ++i) v[i] = slope * v[i] + (i < 2 ? kRootHalf * (change(low) - slope * low) : 0);
    add_quotient(at, size, v);
  });
}

SSNPROJ_VECTORISED StepSizes ConePairs::complete_direction(double dtau) {
  dz += dtau * z;
  ds = rhs - w_squared.cwiseProduct(dz);
  StepSizes rate{};
  frames.for_each([&](int, int at, int size) {
    rate.primal = std::max(rate.primal, rate_to_boundary(size, &s[at], &ds[at]));
    rate.dual = std::max(rate.dual, rate_to_boundary(size, &z[at], &dz[at]));
  });
  return rate;
}

double ConePairs::complementarity_after(StepSizes steps) const {
  return (s + steps.primal * ds).dot(z + steps.dual * dz);
}

void ConePairs::move(StepSizes steps, StepSizes tau) {
  s = (s + steps.primal * ds) * (1 / tau.primal);
  z = (z + steps.dual * dz) * (1 / tau.dual);
}

int ConePairs::predict_active_set(double threshold) {
  int changes = 0;
  for (int k = 0; k < 2 * count(); ++k) {
    const int row = frames.begin(k / 2) + k % 2;
    const bool now = dz[row] > threshold * z[row];
    changes += std::exchange(seems_active[k], now) != now;
  }
  return changes;
}

}  // namespace ssnproj
