// The complementary pairs of a barrier method: gaps and their multipliers, all positive, with a direction for each.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

struct StepSizes {
  double primal, dual;

  double shorter() const { return std::min(primal, dual); }
  StepSizes within(double share) const { return {std::min(1.0, share * primal), std::min(1.0, share * dual)}; }
};

struct Pairs {
  void resize(int size);
  int size() const { return length(gap); }

  // Computes `inverse_z`, and returns the sum of the products.
  double linearise();
  // Sets `goal` to the change of each product, over z, that would bring it to `target`. It allows
  // for this share of the product of the last direction.
  void aim(double target, double share);
  // Completes the direction from dz, and returns the longest steps that keep all signs.
  StepSizes complete();
  double products_after(StepSizes steps) const;
  void move(StepSizes steps);
  // From the direction that aims at zero, notes which gaps are closing. Returns how many of these notes changed.
  int foresee();

  Vector gap, z, inverse_z, goal, d_gap, dz;
  Vector is_closing;  // Ones and zeros.
};

}  // namespace ssnproj
