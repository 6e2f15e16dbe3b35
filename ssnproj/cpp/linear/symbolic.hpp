// A fill-reducing order for a symmetric matrix, and the supernodal structure of its factor.
#pragma once

#include "base/clock.hpp"
#include "base/vector.hpp"

namespace ssnproj {

// Adjacency lists of an undirected graph, without loops.
struct Graph {
  std::vector<int> start{0}, neighbour;
  int size() const { return length(start) - 1; }
};

// Consecutive columns of the factor that share their rows, stored as one dense column-major panel.
struct Supernode {
  int first, width, height;
  std::size_t rows, values;  // Offsets. The first `width` rows are the supernode's own columns.
};

struct Symbolic {
  Symbolic() = default;
  // Orders the graph and counts the fill, which is enough to predict the cost of a factorisation.
  Symbolic(const Graph& graph, Clock& clock);
  // Finds the supernodes and their rows.
  void lay_out(const Graph& graph);

  std::vector<int> order, position;  // Node order[k] is column k of the factor; `position` is the inverse.
  std::vector<int> parent, count;    // The elimination tree, in postorder, and the entries in each column.
  double flops = 0;

  std::vector<Supernode> supernodes;
  std::vector<int> supernode_of, first_descendant, rows;
  std::size_t storage = 0;
};

}  // namespace ssnproj
