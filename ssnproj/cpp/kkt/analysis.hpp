// The order in which the nodes of the system are eliminated, so that the factors are sparse and their pivots sound.
#pragma once

#include "base/program.hpp"
#include "linear/symbolic.hpp"

namespace ssnproj {

Graph graph_of(const Program& p);
Symbolic analyse(const Program& p, const Graph& graph, bool may_pair, Clock& clock);

}  // namespace ssnproj
