#include "algorithms/interior_point/pairs.hpp"

namespace ssnproj {
namespace {

// Tapia's indicators: in the predictor, ds / s + dz / z = -1. dz / z tends to 0 on a strongly active inequality, to -1
// on an inactive one, and to -1/2 on a weakly active one.
constexpr double kActiveAbove = -0.4;
constexpr double kSpread = 10;  // A product s z within this factor of its target is well centred.
constexpr double kKept = 0.01;  // What a step leaves of tau, and of the mean product for the pair that blocks it.
constexpr double kLeastBackOff = 1e-6;  // Of the step to the boundary.
constexpr double kConeBackOff =
    0.03;  // Likewise. Nearer to a cone's boundary, its curvature cuts the next steps short.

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
  if (cones.count()) sum += cones.rescale();
  complementarity = sum + kappa;
  return sum;
}

SSNPROJ_VECTORISED void Pairs::set_rhs(double target, double second_order) {
  const double *slack = s.data(), *inverse = inverse_z.data(), *a = ds.data(), *b = dz.data();
  double* out = rhs.data();
  const int count = size();
#pragma omp simd
  for (int k = 0; k < count; ++k) out[k] = (target - second_order * a[k] * b[k]) * inverse[k] - slack[k];
  if (cones.count()) cones.set_rhs(target, second_order);
  kappa_rhs = kappa > 0 ? target - second_order * dtau * dkappa - kappa : 0;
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
  if (cones.count()) cones.add_centrality_correction({primal, dual}, target / kSpread, most);
}

SSNPROJ_VECTORISED StepSizes Pairs::complete_direction(double tau_change) {
  dtau = tau_change;
  dkappa = kappa_rhs - dtau * kappa;
  const double *slack = s.data(), *multiplier = z.data(), *inverse = inverse_z.data(), *right = rhs.data();
  double primal = 0, dual = 0, *a = ds.data(), *b = dz.data();
  const int count = size();
#pragma omp simd reduction(max : primal, dual)
  for (int k = 0; k < count; ++k) {
    const double dual_rate = -(b[k] += tau_change * multiplier[k]) * inverse[k];
    a[k] = right[k] + slack[k] * dual_rate;
    const double primal_rate = -a[k] / slack[k];
    primal = primal_rate > primal ? primal_rate : primal;
    dual = dual_rate > dual ? dual_rate : dual;
  }
  rate = {primal, dual};
  if (cones.count()) cone_rate = cones.complete_direction(tau_change);
  return {longest(std::max(primal, cone_rate.primal)), longest(std::max(dual, cone_rate.dual))};
}

// At most 1, and short of where tau or kappa would vanish.
double Pairs::longest(double own_rate) const {
  return 1 / std::max({own_rate, 1.0, kappa > 0 ? std::max(-dtau, -dkappa / kappa) / (1 - kKept) : 0});
}

SSNPROJ_VECTORISED StepSizes Pairs::stay_interior(StepSizes steps) const {
  const double *slack = s.data(), *multiplier = z.data(), *a = ds.data(), *b = dz.data();
  const double primal_rate = (1 - kLeastBackOff) * rate.primal, dual_rate = (1 - kLeastBackOff) * rate.dual;
  double sum = 0, primal = 0, dual = 0;  // The last two: a blocking entry now, times its partner after the step.
  const int count = size();
#pragma omp simd reduction(+ : sum) reduction(max : primal, dual)
  for (int k = 0; k < count; ++k) {
    const double new_s = slack[k] + steps.primal * a[k], new_z = multiplier[k] + steps.dual * b[k];
    const double first = -a[k] >= primal_rate * slack[k] ? slack[k] * new_z : 0.0;
    const double second = -b[k] >= dual_rate * multiplier[k] ? multiplier[k] * new_s : 0.0;
    sum += new_s * new_z;
    primal = first > primal ? first : primal;
    dual = second > dual ? second : dual;
  }
  if (cones.count()) sum += cones.complementarity_after(steps);
  const auto shortened = [&](double own_rate, double product, double of_cones) {
    const double back_off = product > 0 ? kKept * sum / degree() / product : 1;
    return longest(
        std::max(own_rate / (1 - clip(back_off, kLeastBackOff, 1 / kSpread)), of_cones / (1 - kConeBackOff)));
  };
  return {shortened(rate.primal, primal, cone_rate.primal), shortened(rate.dual, dual, cone_rate.dual)};
}

SSNPROJ_VECTORISED double Pairs::complementarity_after(StepSizes steps) const {
  const double *slack = s.data(), *multiplier = z.data(), *a = ds.data(), *b = dz.data();
  double sum = 0;
  const int count = size();
#pragma omp simd reduction(+ : sum)
  for (int k = 0; k < count; ++k) sum += (slack[k] + steps.primal * a[k]) * (multiplier[k] + steps.dual * b[k]);
  if (cones.count()) sum += cones.complementarity_after(steps);
  return sum + (1 + steps.primal * dtau) * (kappa + steps.dual * dkappa);
}

SSNPROJ_VECTORISED StepSizes Pairs::move(StepSizes steps) {
  const StepSizes tau{1 + steps.primal * dtau, 1 + steps.dual * dtau};
  s = (s + steps.primal * ds) * (1 / tau.primal);
  z = (z + steps.dual * dz) * (1 / tau.dual);
  kappa = (kappa + steps.dual * dkappa) / tau.dual;
  if (cones.count()) cones.move(steps, tau);
  return tau;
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
  return static_cast<int>(changes) + cones.predict_active_set(kActiveAbove);
}

}  // namespace ssnproj
