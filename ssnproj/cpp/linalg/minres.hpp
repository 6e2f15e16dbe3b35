// MINRES, by the recurrences of Paige and Saunders. Unlike Eigen's, it heeds the clock, and gives up early if its rate
// forecasts too many steps.
#pragma once

#include <Eigen/SparseCore>

#include "base/clock.hpp"
#include "base/vector.hpp"

namespace ssnproj {

using SymmetricMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;  // Both triangles are stored.

struct MinresResult {
  Vector solution;
  int steps = 0;
  bool converged = false;
};

// Until the residual has shrunk by `reduction`, or that seems more than `budget` steps away.
MinresResult minres(const SymmetricMatrix& matrix, Vector rhs, double reduction, double budget, Clock& clock);

}  // namespace ssnproj
