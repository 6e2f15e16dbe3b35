// Approximate minimum degree (AMD), after Amestoy, Davis and Duff.
#pragma once

#include "base/clock.hpp"
#include "linalg/graph.hpp"

namespace ssnproj {

// An order of all nodes that ends with `last`. Those count in the degrees of the others, as in halo AMD.
std::vector<int> minimum_degree_order(const Graph& graph, const std::vector<int>& last, Clock& clock);

}  // namespace ssnproj
