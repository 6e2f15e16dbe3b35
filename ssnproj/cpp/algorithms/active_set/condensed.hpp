// The dual active-set method in the variables z that `Elimination` leaves free, as in condensed model predictive
// control. The bounds of the eliminated variables become rows. It serves the problems of one value stamp.
#pragma once

#include "algorithms/active_set/dual.hpp"
#include "algorithms/active_set/elimination.hpp"

namespace ssnproj {

// Its answer is for the whole problem.
class Condensed : public ActiveSetAnswer {
 public:
  explicit Condensed(const Problem& p) : elimination_(p) {}

  // Forms and factors the dense matrices. Returns false if they are too large or too ill-conditioned, or not convex.
  bool form(const Problem& p, int most_variables);
  // (x0, y0) may be null. With `resumes`, it is the last solution of this object.
  Stop solve(const Problem& p, const ActiveSetOptions& options, const double* x0, const double* y0, bool resumes);

 private:
  void condense_vectors(const Problem& p);
  void condense_start(const Problem& p, VectorIn x0, VectorIn y0);
  void expand_point(const Problem& p, const Vector& z, const Vector& multipliers, Vector& x, Vector& y) const;
  void expand_multipliers(Vector gradient, const Vector& multipliers, Vector& y) const;
  void put_on_limits(const Problem& p, const Vector& multipliers, Vector& point) const;
  std::pair<Vector, Vector> refined(const Problem& p);

  Elimination elimination_;
  std::vector<int> bounded_;  // The eliminated variables that have bounds. Their rows follow the rows that are left.
  RowMajor hessian_;
  DenseData data_;
  DualActiveSet method_;

  Vectors small_;  // The condensed problem, which points into the vectors below.
  Vector z_, multipliers_, q_, lower_, upper_, low_, high_, below_, above_;
  // Of the rows that do not depend on z: the one that is violated most, and by how much.
  int constant_row_ = 0;
  double constant_violation_ = 0;
};

}  // namespace ssnproj
