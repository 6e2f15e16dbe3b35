// The vector work of a primal-dual step on  min x'diag(h)x / 2 + q'x,  A x = b,  lower <= x <= upper.
//
// Eliminating everything but y leaves A diag(theta) A' dy = rhs: the Newton matrix of the dual function, with
// theta between 0 and 1 / h instead of at one end.
#pragma once

#include "base/matrix.hpp"

namespace ssnproj {

class Barrier {
 public:
  // Starts from (x, y), with each gap to a bound at least `margin` and each gap times its multiplier equal to
  // mu.
  Barrier(MatrixPtr matrix, VectorIn b, VectorIn h, VectorIn q, VectorIn lower, VectorIn upper, VectorIn row_norm,
          double least_scale, VectorIn x, VectorIn y, VectorIn margin, double mu);

  // Computes the residuals, mu and theta at the present point. `damping` is added to h in theta alone.
  void linearise(VectorIn damping);
  // The right-hand side for products of gap and multiplier equal to `target`. With `second_order`, it also
  // corrects for the product terms of the last direction.
  Vector rhs(double target, bool second_order);
  // Completes the direction from dy, and returns the longest primal and dual steps that keep the signs.
  std::pair<double, double> direct(VectorIn dy);
  double mu_after(double primal_step, double dual_step) const;
  void move(double primal_step, double dual_step);

  // x, with each entry put on its bound if gap / z shrank below `factor` times its size in the last move.
  Vector rounded(double factor) const;

  Vector x, y, theta;
  Vector scale;                            // See row_scales.
  double residual = 0, infeasibility = 0;  // |Ax - b|, and its largest entry relative to `scale`.
  double mu = 0;
  double products = 0, objective = 0;  // The duality gap, and the size of the terms of the objective.

 private:
  // One finite bound: sign (x - bound) = gap >= 0, with the multiplier z >= 0.
  struct Side {
    int column;
    double sign, bound, gap, z;
    double miss = 0, goal = 0, d_gap = 0,
           d_z = 0;  // The residual of the gap; the aim for gap z; the direction.
    double inverse_gap = 0;
    double shrinkage = 1;  // The factor by which gap / z changed in the last move.
  };

  MatrixPtr matrix_;
  Vector b_, h_, q_, row_norm_;
  double least_scale_;
  Vector movable_, gradient_, stationarity_, pull_, dx_, dy_;
  std::vector<Side> sides_;
};

}  // namespace ssnproj
