// The complementary pairs of the second-order cones: a slack s and a multiplier z inside each, and a direction.
//
// The Nesterov-Todd scaling W has W^-1 s = W z = lambda, and the central path is lambda o lambda = mu e in the cone's
// Jordan algebra. All vectors are in the frames that make W diagonal. So the linearised equations are ds + W^2 dz = rhs
// entry by entry, as for an inequality, and a small spectral value keeps its digits beside a large one.
#pragma once

#include "linalg/frames.hpp"

namespace ssnproj {

struct StepSizes {
  double primal, dual;

  double shorter() const { return std::min(primal, dual); }
};

struct ConeChanges {
  Vector ds, dz;
};

// Its methods are those of `Pairs`, which calls them.
class ConePairs : public ConeChanges {
 public:
  explicit ConePairs(const Vectors& p);

  int count() const { return frames.count(); }
  int rows() const { return frames.rows(); }

  // Finds W and its frames after s and z have changed, and returns s'z.
  double rescale();
  void set_rhs(double target, double second_order);
  // For the products at these steps: brings their spectral values up to `least`, and down by at most `most` to that.
  void add_centrality_correction(StepSizes trial, double least, double most);
  StepSizes complete_direction(double dtau);  // Returns the inverses of the step sizes to the boundary.
  double complementarity_after(StepSizes steps) const;
  void move(StepSizes steps, StepSizes tau);
  int predict_active_set(double threshold);

  Frames frames;
  Vector s, z, rhs, w_squared;
  Vector slack, multiplier;        // s and z, unrotated.
  std::vector<char> seems_active;  // For the rows + and - of each cone.

 private:
  void add_quotient(int at, int size, const double* product);

  Vector w_, lambda_, first_, second_, product_;  // The last three are workspace.
};

}  // namespace ssnproj
