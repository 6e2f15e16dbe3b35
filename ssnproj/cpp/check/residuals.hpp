// The optimality conditions of  min x'Px / 2 + q'x,  low <= A x <= high,  lower <= x <= upper,  at a given
// (x, y).
//
// Each of primal(), dual() and gap() is a residual divided by eps_abs + eps_rel * scale, so at most 1 if met.
#pragma once

#include "base/matrix.hpp"

namespace ssnproj {

// The entries with no finite value between their bounds.
Indices crossed_bounds(VectorIn lower, VectorIn upper);

// If Ax = 0 is allowed, every term of every row may vanish. Returns a floor on the scale of x for that case, and
// else 0: `fraction` of the unconstrained minimiser within the box, or the distance to the nearest limit.
double least_scale(VectorIn h, VectorIn q, VectorIn lower, VectorIn upper, VectorIn low, VectorIn high,
                   VectorIn row_norm, double fraction);

class Residuals {
 public:
  // `least_x` and `least_gradient` are floors on the scales, for problems where every term vanishes.
  Residuals(const Matrix& a, VectorIn row_norm, VectorIn low, VectorIn high, VectorIn lower, VectorIn upper,
            VectorIn px, VectorIn q, VectorIn x, VectorIn y, double least_x, double least_gradient);

  double primal(double eps_abs, double eps_rel, double small_rows) const;  // See Dual::error.
  // Large multipliers leave rounding error in A'y. It is excused up to `excuse` times the largest term.
  double dual(double eps_abs, double eps_rel, double excuse) const;
  double gap(double eps_abs, double eps_rel) const;

  Vector w;  // A'y - Px - q where x is at the bound that this sign calls for, and 0 elsewhere.
  double objective = 0, violation = 0;  // violation = |Ax - clip(Ax, low, high)|

 private:
  struct Column {
    double residual, terms;  // terms = |A'| |y|
  };
  Vector row_residual_, activity_, row_scale_;
  std::vector<Column> columns_;  // Those with a residual beyond rounding error.
  double rounding_ = 0;          // The largest residual of the others.
  double gradient_scale_, largest_term_ = 0, gap_ = 0, gap_scale_ = 0;
  bool valid_ = true;  // x is within its bounds, and all is finite.
};

}  // namespace ssnproj
