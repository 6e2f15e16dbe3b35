// The Cholesky factor L that gives the dual active-set method its metric. L L' is P, or P plus a small diagonal if P
// is nearly singular. That diagonal is the weight of a proximal term, whose centre the method moves until it vanishes.
#pragma once

#include "problem/dense.hpp"

namespace ssnproj {

// The proximal weight for a linear program, with which the unconstrained minimiser lies well beyond the limits.
double linear_weight(const Vectors& p, const double* row_norm);

class HessianFactor {
 public:
  // Returns false if P is not semidefinite. `linear_weight` must be positive if P is zero, and is unused otherwise.
  bool compute(const DenseMatrices& matrices, double linear_weight);

  void forward(double* v, int begin = 0) const;  // Solves with L in place. v is zero before `begin`.
  void backward(double* v) const;                // With L'.

  // For each row and then each bound with the normal a: an estimate of 1 / |inverse(L) a|, or zero for an empty row.
  Vector pricing_weight;
  bool is_proximal = false;

 private:
  Vector proximal_weights(const DenseMatrices& matrices, double linear_weight) const;
  bool factor(const double* raised, double least_pivot);  // Of P with this diagonal.
  void weigh_constraints(const DenseMatrices& matrices);

  int n_ = 0;
  const double* p_ = nullptr;
  Vector l_, inverse_root_;  // Column j of L starts at j n, and is divided by its diagonal entry.
};

// The matrices of a small convex problem, with the factor that proves it convex.
struct DenseData : DenseMatrices, HessianFactor {};

}  // namespace ssnproj
