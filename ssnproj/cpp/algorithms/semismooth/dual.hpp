// The iterate y of the semismooth Newton method on the dual function phi, and what follows from it:
//     s = c + D A'y,   x = clip(s, lower, upper),   gradient = A x - b.
// s is updated incrementally, because recomputing it would lose digits to cancellation between c and D A'y.
#pragma once

#include <tuple>

#include "algorithms/semismooth/breakpoints.hpp"
#include "algorithms/semismooth/scales.hpp"
#include "base/clock.hpp"

namespace ssnproj {

struct Dual {
  Dual(MatrixPtr matrix, VectorIn row_norm);

  // Sets b and the bounds. Call this first, and then `place` or `centre`.
  void limit(VectorIn b, VectorIn lower, VectorIn upper, double least_scale);
  // Sets y, the point c that is projected, and the inverse weights d.
  void place(VectorIn c, VectorIn d, VectorIn y);
  // Recomputes everything from s.
  void refresh();

  // Whether recomputing s from y would move a column with h > 0 by more than rounding error. Incremental updates keep
  // the rounding error of the largest y so far, which may be far larger than the current one.
  bool has_drifted(VectorIn h, double rounding) const;

  // The largest |gradient_i| / (eps_abs + eps_rel max(activity_i, small_rows scale_i)).
  double error(double eps_abs, double eps_rel, double small_rows) const;

  // Sets the search direction for `probe`, `exact_step` and `move`, and returns the slope of phi along it.
  double aim(VectorIn direction);
  // phi(y + step * direction) - phi(y), and the slope there.
  std::pair<double, double> probe(double step) const;
  double exact_step();
  void move(double step);

  // Coordinate descent: an exact step for each of these rows, or sweeps over all.
  void minimise_over(IndicesIn rows);
  void sweep(int count, Clock& clock);

  // Proximal-point iterations on x'diag(h)x / 2 + q'x. A column with h > 0 has d = base = 1 / h. One with h = 0 gets
  // the proximal term (x - centre)^2 / (2 d), with d = kappa * base.
  void centre(VectorIn h, VectorIn q, VectorIn base, double kappa, VectorIn centres, VectorIn y);
  void recentre(VectorIn h, VectorIn q, VectorIn base, double kappa);  // Moves the centres to the current x.
  // The infinity norms, scaled by `base`, of the proximal terms' gradient (which is the dual residual), of the
  // objective's gradient, and of x.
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
  Vectors limits() const;
  void require_columns(std::initializer_list<Eigen::Index> sizes) const;

  Vector direction_, z_;  // z = A' direction
  double slope_ = 0;
};

}  // namespace ssnproj
