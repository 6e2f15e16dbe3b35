// Nested dissection: a few nodes that cut the graph in two are eliminated last, and each half is cut likewise.
#pragma once

#include "base/clock.hpp"
#include "linalg/graph.hpp"

namespace ssnproj {

// The nodes of all separators, in the order of their elimination. What they leave is in small pieces.
std::vector<int> nested_separators(const Graph& graph, Clock& clock);

}  // namespace ssnproj
