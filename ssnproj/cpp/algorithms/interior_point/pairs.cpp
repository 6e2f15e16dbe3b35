#include "algorithms/interior_point/pairs.hpp"

namespace ssnproj {
namespace {

// Tapia's indicators: in the predictor, ds / s + dz / z = -1. dz / z tends to 0 on a strongly active inequality, to -1
// on an inactive one, and to -1/2 on a weakly active one.
constexpr double kActiveAbove = -0.4;
constexpr double kSpread = 10;  // A product s z within this factor of its target is well centred.

}  // namespace

void Pairs::resize(int size) {
  for (Vector* v : {&s, &z, &inverse_z, &rhs, &ds, &dz, &seems_active}) v->setZero(size);
}

SSNPROJ_VECTORISED double Pairs::invert_z() {
  const double *slack = s.data(), *multiplier = z.data();
  double sum = 0, *inverse = inverse_z.data();
  const int count = size();
#pragma omp simd reduction(+ : sum)
  for (int k = 0; k < count; ++k) {
    inverse[k] = 1 / multiplier[k];
    sum += slack[k] * multiplier[k];
  }
  return sum;
}

SSNPROJ_VECTORISED void Pairs::set_rhs(double target, double second_order) {
  const double *slack = s.data(), *inverse = inverse_z.data(), *a = ds.data(), *b = dz.data();
  double* out = rhs.data();
  const int count = size();
#pragma omp simd
  for (int k = 0; k < count; ++k) out[k] = (target - second_order * a[k] * b[k]) * inverse[k] - slack[k];
}

SSNPROJ_VECTORISED void Pairs::add_centrality_correction(StepSizes steps, double target) {
  const auto trial = [](double step) { return std::min(1.0, 1.3 * step + 0.2); };
  const double primal = trial(steps.primal), dual = trial(steps.dual), most = target * kSpread;
  const double *slack = s.data(), *multiplier = z.data(), *inverse = inverse_z.data(), *a = ds.data(), *b = dz.data();
  double* out = rhs.data();
  const int count = size();
#pragma omp simd
  for (int k = 0; k < count; ++k) {
    const double product = (slack[k] + primal * a[k]) * (multiplier[k] + dual * b[k]);
    out[k] += std::max(clip(product, target / kSpread, most) - product, -most) * inverse[k];
  }
}

SSNPROJ_VECTORISED StepSizes Pairs::recover_ds() {
  const double *slack = s.data(), *inverse = inverse_z.data(), *right = rhs.data(), *b = dz.data();
  double primal = 0, dual = 0, *a = ds.data();
  const int count = size();
#pragma omp simd reduction(max : primal, dual)
  for (int k = 0; k < count; ++k) {
    const double dual_rate = -b[k] * inverse[k];
    a[k] = right[k] + slack[k] * dual_rate;
    const double primal_rate = -a[k] / slack[k];
    primal = primal_rate > primal ? primal_rate : primal;
    dual = dual_rate > dual ? dual_rate : dual;
  }
  return {1 / std::abs(primal), 1 / std::abs(dual)};  // The reduction may prefer -0.0 to 0.0.
}

SSNPROJ_VECTORISED double Pairs::complementarity_after(StepSizes steps) const {
  const double *slack = s.data(), *multiplier = z.data(), *a = ds.data(), *b = dz.data();
  double sum = 0;
  const int count = size();
#pragma omp simd reduction(+ : sum)
  for (int k = 0; k < count; ++k) sum += (slack[k] + steps.primal * a[k]) * (multiplier[k] + steps.dual * b[k]);
  return sum;
}

void Pairs::move(StepSizes steps) {
  axpy(size(), steps.primal, ds.data(), s.data());
  axpy(size(), steps.dual, dz.data(), z.data());
}

SSNPROJ_VECTORISED int Pairs::predict_active_set() {
  const double *b = dz.data(), *inverse = inverse_z.data();
  double changes = 0, *active = seems_active.data();
  const int count = size();
#pragma omp simd reduction(+ : changes)
  for (int k = 0; k < count; ++k) {
    const double now = b[k] * inverse[k] > kActiveAbove ? 1.0 : 0.0;
    changes += std::abs(now - active[k]);
    active[k] = now;
  }
  return static_cast<int>(changes);
}

}  // namespace ssnproj
