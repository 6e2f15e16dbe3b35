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
  constexpr double kSweeps = 8;
  return 2 / (1 + kSweeps / (sweep + kSweeps));
}

// The order of a sweep. Neighbours are often coupled, and a step would have to wait for the last, so even indices go
// before odd ones. They do so within blocks that stay in the cache.
template <class Step>
inline double sweep_over(int size, Step step) {
  constexpr int kBlock = 1024;
  double gain = 0;
  for (int block = 0; block < size; block += kBlock)
    for (const int first : {block, block + 1})
      for (int i = first, end = std::min(block + kBlock, size); i < end; i += 2) gain += step(i);
  return gain;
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
  double move_multiplier(int i, double value, double rate);
  double step(int i, double omega);
  double step_without_bounds(int i, double omega);

  const Vectors& p_;
  const Matrix& by_row_;
  const double* d_;
  double *s_, *y_;
  Vector rate_;  // The inverse of the curvature along each row. Empty if there are bounds, with which that varies.
  Breakpoints breakpoints_;
};

}  // namespace ssnproj
