// Fill-reducing orderings of symmetric matrices. Node order[k] is eliminated k-th.
#pragma once

#include "base/clock.hpp"
#include "base/vector.hpp"

namespace ssnproj {

// Adjacency lists of an undirected graph, without loops.
struct Graph {
  std::vector<int> start{0}, neighbour;

  int size() const { return length(start) - 1; }
  int degree(int i) const { return start[i + 1] - start[i]; }
  // Ends the list of one node.
  void close_node() {
    if (neighbour.size() > std::size_t(std::numeric_limits<int>::max())) throw std::bad_alloc();
    start.push_back(length(neighbour));
  }
};

std::vector<int> fill_reducing_order(const Graph& graph);

// Constraints on an ordering, for each node: eliminate it first, last, or next to a partner (a 2x2 pivot).
struct Constraints {
  enum Turn : char { kAny, kFirst, kLast };
  std::vector<Turn> turn;    // No two first nodes may be neighbours.
  std::vector<int> partner;  // A neighbour that must be adjacent in the order, or -1. Both must be kAny.
};

std::vector<int> fill_reducing_order(const Graph& graph, const Constraints& constraints, Clock& clock);

}  // namespace ssnproj
