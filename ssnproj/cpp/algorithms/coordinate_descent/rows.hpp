// Coordinate descent on the dual function, for a positive diagonal P (Hildreth's method).
//
// With s = c + D A'y, the Lagrangian is least at x = clip(s, lower, upper). A step moves one row's multiplier until
// that row holds. It sees each breakpoint, which a Newton step does not, but carries news only to the next rows.
#pragma once

#include "algorithms/semismooth/breakpoints.hpp"
#include "problem/problem.hpp"

namespace ssnproj {

// The factor of over-relaxation for a sweep. It tends to 2, as the errors that are left get smoother.
inline double over_relaxation(int sweep) {
  constexpr double kSweeps = 15;
  return 2 / (1 + kSweeps / (sweep + kSweeps));
}

// Works in place on the caller's s and y. Of `p` it reads the limits and the bounds.
class RowDescent {
 public:
  RowDescent(const Vectors& p, const Matrix& a, const double* d, double* s, double* y);

  // A step for each row. Returns about twice what they gained.
  double sweep(double omega);
  // The exact step. A row that no x within the bounds meets is left as it is.
  void minimise(int i);

 private:
  template <bool kHasBounds>
  double step(int i, double omega);

  const Vectors& p_;
  const Matrix& by_row_;
  const double* d_;
  double *s_, *y_;
  bool has_bounds_;
  Breakpoints breakpoints_;
};

}  // namespace ssnproj
