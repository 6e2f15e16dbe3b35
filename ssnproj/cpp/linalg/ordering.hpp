// Fill-reducing orderings of symmetric matrices. An order lists the nodes as they are eliminated.
#pragma once

#include "base/clock.hpp"
#include "linalg/graph.hpp"

namespace ssnproj {

enum class Ordering { kMinimumDegree, kDissection };

// Constraints on an ordering, for each node: eliminate it first, last, or next to a partner (a 2x2 pivot). Without
// any, the vectors may be empty.
struct Constraints {
  enum Turn : char { kAny, kFirst, kLast };
  std::vector<Turn> turn;    // No two first nodes may be neighbours.
  std::vector<int> partner;  // A neighbour that must be adjacent in the order, or -1. Both must be kAny.
};

struct Order {
  std::vector<int> nodes;
  double core_entries = 0;  // Of the graph that was left for the method, whose cost is in proportion.
};

Order fill_reducing_order(const Graph& graph, const Constraints& constraints, Ordering method, Clock& clock);

}  // namespace ssnproj
