// The dense engine on the standard form, in the variables that `Elimination` leaves free. The bounds of the others are
// rows there. It keeps its matrices, their factors and its working set for as long as they are valid.
#pragma once

#include "algorithms/active_set/dual.hpp"
#include "algorithms/active_set/elimination.hpp"

namespace ssnproj {

class Condensed {
 public:
  struct Start {
    const double *x, *y;
  };
  // The start may be null. With `resumes`, it is the last solution of this object.
  DualActiveSet::End solve(const Problem& p, const DenseRule& rule, const Start* start, bool resumes, Clock& clock);

  Vector x, y;  // As those of the engine.
  std::optional<Residuals> residuals;
  std::vector<DenseStep> steps;

 private:
  bool prepare(const Problem& p);
  void linearise(const Problem& p);
  void restrict(const Problem& p, VectorIn x0, VectorIn y0);
  std::pair<Vector, Vector> refined(const Problem& p);
  void put_on_limits(const Problem& p, Vector& point) const;
  void restore(const Problem& p, bool is_ray);
  void find_gradient(const Problem& p);

  std::optional<Elimination> elimination_;
  MatrixPtr p_;
  Vector p_diagonal_;
  std::vector<int> bounded_;  // The variables whose bounds are rows. Those follow the rows that are left.
  RowMajor curvature_;
  DenseData data_;
  bool is_formed_ = false, is_usual_ = false, is_solved_ = false;

  DualActiveSet engine_;
  Vectors small_;
  int idle_row_ = 0;  // Of the rows that are constant, the one that misses its limits most.
  double idle_miss_ = 0;
  Vector z_, multipliers_, gradient_, q_, lower_, upper_, low_, high_, below_, above_;
};

}  // namespace ssnproj
