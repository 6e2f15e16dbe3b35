// The assignment problem on a small square matrix, by shortest augmenting paths, as in Jonker and Volgenant's method.
#pragma once

#include "optimal_transport/dense.hpp"

namespace ssnproj {

// The column assigned to each row, or an empty vector if there is no perfect matching. On entry the tail of `y` holds
// initial column potentials. On return y = (f, g).
std::vector<int> match(const DenseCosts& costs, Vector& y, Clock& clock);

}  // namespace ssnproj
