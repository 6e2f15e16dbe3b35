// Coordinate descent as a cold start. Some tens of sweeps cost as much as one factorisation, and if the problem is
// well conditioned they find nearly all of the active set.
#pragma once

#include "algorithms/coordinate_descent/rows.hpp"
#include "base/clock.hpp"

namespace ssnproj {

class CoordinateDescent {
 public:
  virtual ~CoordinateDescent() = default;
  // Over the multipliers if P is a positive diagonal, or over the variables if each row has a compliance, but for one
  // row at most on each single variable.
  static bool takes(const Problem& problem);
  static std::unique_ptr<CoordinateDescent> of(const Problem& problem);

  // Returns about twice what the last of these sweeps gained.
  double run(int count, Clock& clock);
  // After one more sweep, without over-relaxation.
  std::pair<Vector, Vector> point();

  int sweeps = 0;
  int changes = 0;  // Of the active set, in the last run.

 protected:
  explicit CoordinateDescent(const Problem& problem)
      : p_(problem), y_(Vector::Zero(problem.m)), states_(problem.n + problem.m) {}
  virtual double sweep(double omega) = 0;
  virtual Vector finish() = 0;  // Completes y, and returns x.

  const Problem p_;
  Vector y_;

 private:
  std::vector<int> states_;
};

// (x, y) after an exact step for each row, with a positive diagonal P. That is the answer if they share no variable.
std::pair<Vector, Vector> solve_rows_apart(const Problem& problem);

}  // namespace ssnproj
