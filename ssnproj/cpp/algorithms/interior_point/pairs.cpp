#include "algorithms/interior_point/pairs.hpp"

namespace ssnproj {
namespace {

// Aiming at zero, the relative changes of a gap and its multiplier add up to -1 (Tapia's indicators). That of the
// multiplier tends to 0 on an active limit, to -1 on an inactive one, and to -1/2 where both vanish.
constexpr double kClosing = -0.4;

}  // namespace

void Pairs::resize(int size) {
  for (Vector* v : {&gap, &z, &inverse_z, &goal, &d_gap, &dz, &is_closing}) v->setZero(size);
}

SSNPROJ_VECTORISED double Pairs::linearise() {
  const double *g = gap.data(), *multiplier = z.data();
  double sum = 0, *inverse = inverse_z.data();
  const int count = size();
#pragma omp simd reduction(+ : sum)
  for (int k = 0; k < count; ++k) {
    inverse[k] = 1 / multiplier[k];
    sum += g[k] * multiplier[k];
  }
  return sum;
}

SSNPROJ_VECTORISED void Pairs::aim(double target, double share) {
  const double *g = gap.data(), *inverse = inverse_z.data(), *a = d_gap.data(), *b = dz.data();
  double* out = goal.data();
  const int count = size();
#pragma omp simd
  for (int k = 0; k < count; ++k) out[k] = (target - share * a[k] * b[k]) * inverse[k] - g[k];
}

SSNPROJ_VECTORISED StepSizes Pairs::complete() {
  const double *g = gap.data(), *inverse = inverse_z.data(), *aimed = goal.data(), *b = dz.data();
  double primal = 0, dual = 0, *a = d_gap.data();
  const int count = size();
#pragma omp simd reduction(max : primal, dual)
  for (int k = 0; k < count; ++k) {
    const double dual_rate = -b[k] * inverse[k];
    a[k] = aimed[k] + g[k] * dual_rate;
    const double primal_rate = -a[k] / g[k];
    primal = primal_rate > primal ? primal_rate : primal;
    dual = dual_rate > dual ? dual_rate : dual;
  }
  return {1 / std::abs(primal), 1 / std::abs(dual)};  // The reduction may prefer -0.0 to 0.0.
}

SSNPROJ_VECTORISED double Pairs::products_after(StepSizes steps) const {
  const double *g = gap.data(), *multiplier = z.data(), *a = d_gap.data(), *b = dz.data();
  double sum = 0;
  const int count = size();
#pragma omp simd reduction(+ : sum)
  for (int k = 0; k < count; ++k) sum += (g[k] + steps.primal * a[k]) * (multiplier[k] + steps.dual * b[k]);
  return sum;
}

void Pairs::move(StepSizes steps) {
  axpy(size(), steps.primal, d_gap.data(), gap.data());
  axpy(size(), steps.dual, dz.data(), z.data());
}

SSNPROJ_VECTORISED int Pairs::foresee() {
  const double *b = dz.data(), *inverse = inverse_z.data();
  double changes = 0, *closing = is_closing.data();
  const int count = size();
#pragma omp simd reduction(+ : changes)
  for (int k = 0; k < count; ++k) {
    const double closes = b[k] * inverse[k] > kClosing ? 1.0 : 0.0;
    changes += std::abs(closes - closing[k]);
    closing[k] = closes;
  }
  return static_cast<int>(changes);
}

}  // namespace ssnproj
