// The pattern of a symmetric matrix, as the orderings see it.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

// Adjacency lists of an undirected graph, without loops.
struct Graph {
  struct Neighbours {
    const int *first, *last;
    const int* begin() const { return first; }
    const int* end() const { return last; }
  };

  std::vector<int> start{0}, neighbour;

  int size() const { return length(start) - 1; }
  int degree(int i) const { return start[i + 1] - start[i]; }
  Neighbours neighbours(int i) const { return {neighbour.data() + start[i], neighbour.data() + start[i + 1]}; }
  // Ends the list of one node.
  void close_node() {
    if (neighbour.size() > std::size_t(std::numeric_limits<int>::max())) throw std::bad_alloc();
    start.push_back(length(neighbour));
  }
};

}  // namespace ssnproj
