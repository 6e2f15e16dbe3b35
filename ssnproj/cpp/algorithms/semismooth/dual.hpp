// A point y of the dual function phi, with everything that follows from it:
//     s = c + D A'y,   x = clip(s, lower, upper),   gradient = A x - b.
// s is carried along by increments. Recomputing it would lose the digits that c and D A'y have in common.
#pragma once

#include <tuple>

#include "algorithms/semismooth/breakpoints.hpp"
#include "algorithms/semismooth/scales.hpp"

namespace ssnproj {

struct Dual {
  Dual(MatrixPtr matrix, VectorIn row_norm);

  // Sets the rest of the polyhedron. This, and then `place` or `centre`, must come before anything else.
  void limit(VectorIn b, VectorIn lower, VectorIn upper, double least_scale);
  // Moves to y, for the point c and the inverse weights d.
  void place(VectorIn c, VectorIn d, VectorIn y);
  // Recomputes everything from s.
  void refresh();

  // Whether recomputing s from y would move a column with h > 0 by more than rounding error.
  // The increments keep the error of the largest y on the way, which may be far larger than the last.
  bool has_drifted(VectorIn h, double rounding) const;

  // The largest |gradient_i| / (eps_abs + eps_rel max(activity_i, small_rows scale_i)).
  double error(double eps_abs, double eps_rel, double small_rows) const;

  // Fixes the direction for the next three calls, and returns the slope of phi along it.
  double aim(VectorIn direction);
  // The change of phi, and its slope, at a step size.
  std::pair<double, double> probe(double step) const;
  double exact_step();
  void move(double step);

  // Minimises phi exactly over each of the given multipliers in turn. Column k of `by_row` is row rows[k] of
  // A.
  void relax(const Matrix& by_row, IndicesIn rows);

  // Proximal rounds on x'diag(h)x / 2 + q'x. A column with h > 0 has d = base = 1 / h. The others are flat,
  // and get the term (x - centre)^2 / (2 d) with d = kappa base.
  void centre(VectorIn h, VectorIn q, VectorIn base, double kappa, VectorIn centres, VectorIn y);
  void recentre(VectorIn h, VectorIn q, VectorIn base, double kappa);  // On the present x.
  // The gradient of the proximal terms, which is all that stationarity lacks; the size of the objective's
  // gradient; and the size of x. All three are largest entries in the metric of `base`.
  std::tuple<double, double, double> stationarity(VectorIn h, VectorIn q, VectorIn base) const;

  bool is_free(int j) const { return theta[j] != 0; }
  bool is_inside(int j) const { return (lower[j] <= s[j]) & (s[j] <= upper[j]) & (lower[j] < upper[j]); }

  MatrixPtr matrix;
  Vector b, lower, upper, row_norm;
  double least_scale = 0;
  Vector c, d, y, s, x, gradient;
  Vector theta;                  // d on the free columns and 0 elsewhere: the Newton matrix is A diag(theta) A'.
  Vector activity;               // max(|A| |x|, |b|)
  Vector scale;                  // See row_scales.
  double relative_residual = 0;  // The largest |gradient_i| / scale_i.
  double residual = 0;           // |gradient|
  Breakpoints breakpoints;

 private:
  void require_columns(std::initializer_list<Eigen::Index> sizes) const;

  Vector direction_, z_;  // z = A' direction
  double slope_ = 0;
};

}  // namespace ssnproj
