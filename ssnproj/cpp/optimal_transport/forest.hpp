// A basis of the transport problem: a forest of routes, each tree of which hangs from one root by an artificial arc.
//
// The rows and then the columns are the nodes. A node's level is f for a row and -g for a column, so that an arc of the
// forest falls by its cost. The forest is strongly feasible: an arc without flow points towards the root. With
// Cunningham's rule for the arc that leaves, that rules out cycling however many costs and masses tie.
#pragma once

#include "optimal_transport/lanes.hpp"
#include "optimal_transport/long_sum.hpp"
#include "optimal_transport/network.hpp"

namespace ssnproj {

class Forest {
 public:
  explicit Forest(int nodes)
      : root(nodes), level(nodes + kStep), links_(nodes + 1), arcs_(nodes + 1), queue_(nodes + 3) {}

  // The arc between a node and its parent.
  struct Arc {
    double flow = 0;
    bool is_upward = true;
  };

  // Hangs a node that is not yet in the forest, `rise` above its parent.
  void hang(int node, int parent, double rise, Arc arc);
  // Brings in the arc from `tail` to `head` by pushing flow round its cycle until an arc is empty. If it carries `flow`
  // already, that is in the direction that is no dearer.
  void pivot(int tail, int head, double cost, double flow);
  // Lowers `highest` to that of the present levels.
  void refresh();
  // From now on, each level is kept as a long sum too.
  void keep_long_levels();
  bool has_long_levels() const { return !long_levels_.empty(); }
  // The reduced cost of an arc, from those.
  LongSum reduced(int tail, int head, double cost) const {
    LongSum sum = long_levels_[head];
    sum.add(long_levels_[tail], -1);
    sum.add(cost);
    return sum;
  }
  // All nodes, each after its parent.
  std::vector<int> from_the_top() const;

  // Of the route between a node and its parent.
  double cost(int node) const { return arcs_[node].is_upward ? links_[node].rise : -links_[node].rise; }
  int parent(int node) const { return links_[node].parent; }
  const Arc& arc(int node) const { return arcs_[node]; }

  const int root;
  std::vector<double> level;  // Padded, so that the columns' can serve as prices.
  double highest = 0;         // A bound on each |level|, which sets the rounding error of all.
  std::int64_t touched = 0;   // Nodes that pivots have visited.

 private:
  static constexpr int kNone = -1;
  struct Links {
    int parent = kNone, child = kNone, next = kNone, previous = kNone, depth = 0;
    double rise = 0;
  };

  void attach(int node, int parent, double rise);
  void detach(int node);
  void relevel(int top);
  void relevel_long(int node);

  std::vector<Links> links_;
  std::vector<Arc> arcs_;
  std::vector<int> queue_;
  std::vector<LongSum> long_levels_;
};

}  // namespace ssnproj
