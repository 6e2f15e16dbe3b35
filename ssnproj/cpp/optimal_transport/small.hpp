// Linear transport on a small dense cost matrix.
//
// The initial plan is an optimal assignment if all masses are equal, and greedy otherwise. The network simplex method,
// pricing the whole matrix, then makes it optimal or verifies that it is.
#pragma once

#include "optimal_transport/dense.hpp"
#include "optimal_transport/solution.hpp"

namespace ssnproj {

// Whether solve_small is expected to be faster than the auction. If `cost` is given, a few rows may be sampled.
bool is_small(const Marginals& masses, const std::function<double(int, int)>& cost = nullptr);

// Returns nothing if the data is invalid or the problem is infeasible. Overwrites the matrix.
std::optional<TransportSolution> solve_small(DenseCosts& matrix, const Marginals& masses, Clock& clock);

}  // namespace ssnproj
