// MINRES, by the recurrences of Paige and Saunders. Unlike Eigen's, it heeds the clock, and gives up early if its rate
// forecasts too many steps.
#pragma once

#include "base/clock.hpp"
#include "linalg/sliced_matrix.hpp"

namespace ssnproj {

struct MinresResult {
  Vector solution;
  int steps = 0;
  bool converged = false;
};

// Until the residual has shrunk by `reduction`, or that seems more than `budget` steps away.
MinresResult minres(const SlicedMatrix& matrix, Vector rhs, double reduction, double budget, Clock& clock);

}  // namespace ssnproj
