// Fill-reducing orders of symmetric matrices.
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

// The nodes marked `first`, no two of which may be neighbours, and then the others in a fill-reducing order.
std::vector<int> fill_reducing_order(const Graph& graph, const std::vector<char>& first, Clock& clock);

}  // namespace ssnproj
