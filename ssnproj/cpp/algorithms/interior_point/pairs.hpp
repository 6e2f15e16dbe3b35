// The complementary pairs of the interior-point method: slacks s > 0, multipliers z > 0, and a direction (ds, dz).
#pragma once

#include "algorithms/interior_point/cone_pairs.hpp"

namespace ssnproj {

struct PairChanges {
  Vector ds, dz;
  double dtau = 0, dkappa = 0;
  StepSizes rate{};  // The largest -ds / s and -dz / z.
  StepSizes cone_rate{};
};

// The homogeneous embedding has the further pair (tau, kappa), with tau = 1. Without it, kappa is zero.
struct Pairs : PairChanges {
  explicit Pairs(const Vectors& p) : cones(p) {}
  void resize(int size);
  int size() const { return length(s); }
  int degree() const { return size() + cones.count(); }  // s'z over mu.

  // Computes `inverse_z` and the scaling of the cones, and returns s'z.
  double invert_z();
  void set_kappa(double value) { complementarity += value - std::exchange(kappa, value); }
  // Sets rhs = (target - second_order ds dz) / z - s, with the last direction's ds dz. The linearised complementarity
  // equations are ds + (s / z) dz = rhs.
  void set_rhs(double target, double second_order);
  // Adds to `rhs` what would bring the products s z near `target`, at steps somewhat longer than these (Gondzio).
  void add_centrality_correction(StepSizes steps, double target);
  // From dtau and the dz of the iterate over tau. Returns the step sizes to the boundary, or 1 if that is less.
  StepSizes complete_direction(double tau_change);
  // Shortens those steps, so that the products that block them keep a share of the mean (Mehrotra).
  StepSizes stay_interior(StepSizes steps) const;
  double complementarity_after(StepSizes steps) const;
  // Takes the steps, divides the slacks and the multipliers each by their new tau, and returns those two.
  StepSizes move(StepSizes steps);
  // Predicts the active set from the predictor direction. Returns the number of changes.
  int predict_active_set();

  Vector s, z, inverse_z, rhs;
  double kappa = 0, kappa_rhs = 0, complementarity = 0;
  Vector seems_active;  // Ones and zeros.
  ConePairs cones;

 private:
  double longest(double own_rate) const;
};

}  // namespace ssnproj
