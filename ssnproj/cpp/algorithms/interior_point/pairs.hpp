// The complementary pairs of the interior-point method: slacks s > 0, multipliers z > 0, and a direction (ds, dz).
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

struct StepSizes {
  double primal, dual;

  double shorter() const { return std::min(primal, dual); }
  StepSizes damped(double fraction) const { return {std::min(1.0, fraction * primal), std::min(1.0, fraction * dual)}; }
};

struct Pairs {
  void resize(int size);
  int size() const { return length(s); }

  // Computes `inverse_z`, and returns s'z.
  double invert_z();
  // Sets rhs = (target - second_order ds dz) / z - s, with the last direction's ds dz. The linearised complementarity
  // equations are ds + (s / z) dz = rhs.
  void set_rhs(double target, double second_order);
  // Adds to `rhs` what would bring the products s z near `target`, at steps somewhat longer than these (Gondzio).
  void add_centrality_correction(StepSizes steps, double target);
  // Computes ds from dz, and returns the step sizes to the boundary.
  StepSizes recover_ds();
  double complementarity_after(StepSizes steps) const;
  void move(StepSizes steps);
  // Predicts the active set from the predictor direction. Returns the number of changes.
  int predict_active_set();

  Vector s, z, inverse_z, rhs, ds, dz;
  Vector seems_active;  // Ones and zeros.
};

}  // namespace ssnproj
