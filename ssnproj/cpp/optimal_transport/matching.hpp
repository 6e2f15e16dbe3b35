// Assignment on a small square table, by shortest augmenting paths, as in Jonker and Volgenant's method.
#pragma once

#include "optimal_transport/dense.hpp"

namespace ssnproj {

// The column of each row, or nothing if the allowed routes hold no permutation. `y` brings potentials for the columns
// to start from, and takes back f and g.
std::vector<int> match(const DenseCosts& costs, Vector& y, Clock& clock);

}  // namespace ssnproj
