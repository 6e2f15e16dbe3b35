// The order in which the nodes of the system are eliminated, so that the factors are sparse and their pivots sound.
#pragma once

#include "linalg/symbolic.hpp"
#include "problem/problem.hpp"

namespace ssnproj {

Graph graph_of(const Problem& p);
Symbolic analyse(const Problem& p, const Graph& graph, bool may_pair, Clock& clock);

}  // namespace ssnproj
