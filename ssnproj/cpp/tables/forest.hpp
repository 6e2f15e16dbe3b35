// A basis of the transport problem: a forest of routes, each tree of which hangs from one root by an artificial arc.
//
// The rows and then the columns are the nodes. A node's level is f for a row and -g for a column, so that an arc of the
// forest falls by its cost. The forest is strongly feasible: an arc without flow points towards the root. With
// Cunningham's rule for the arc that leaves, that rules out cycling however many costs and masses tie.
#pragma once

#include "tables/network.hpp"

namespace ssnproj {

class Forest {
 public:
  explicit Forest(int nodes) : root(nodes), level(nodes + 1), links_(nodes + 1), arcs_(nodes + 1) {}

  // The arc between a node and its parent.
  struct Arc {
    double flow = 0;
    bool is_upward = true;
  };

  // Hangs a node that is not yet in the forest, `rise` above its parent.
  void hang(int node, int parent, double rise, Arc arc);
  // Brings in the arc from `tail` to `head`, which carries `flow` already, by pushing flow round its cycle in the
  // direction that is no dearer, until an arc is empty.
  void pivot(int tail, int head, double cost, double flow);

  int parent(int node) const { return links_[node].parent; }
  const Arc& arc(int node) const { return arcs_[node]; }

  const int root;
  std::vector<double> level;
  double highest = 0;        // The largest |level| there has been, which sets the rounding error of all.
  std::int64_t touched = 0;  // Nodes that pivots have visited.

 private:
  static constexpr int kNone = -1;
  struct Links {
    int parent = kNone, child = kNone, next = kNone, previous = kNone, depth = 0;
    double rise = 0;
  };

  void attach(int node, int parent, double rise);
  void detach(int node);
  void relevel(int top);

  std::vector<Links> links_;
  std::vector<Arc> arcs_;
  std::vector<int> queue_;
};

}  // namespace ssnproj
