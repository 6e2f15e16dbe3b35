// The basis of the network simplex method: a spanning forest, with each tree joined to a root by an artificial arc.
//
// The nodes are the rows and then the columns. The potential is f for a row and -g for a column, so a basic arc has
// potential[tail] - potential[head] = cost. The basis is strongly feasible: arcs with zero flow point towards the root.
// With Cunningham's rule for the leaving arc, that prevents cycling under any degeneracy.
#pragma once

#include "optimal_transport/compensated_sum.hpp"
#include "optimal_transport/lanes.hpp"
#include "optimal_transport/network.hpp"

namespace ssnproj {

class Forest {
 public:
  explicit Forest(int nodes)
      : root(nodes), potential(nodes + kStep), links_(nodes + 1), arcs_(nodes + 1), queue_(nodes + 3) {}

  // The arc between a node and its parent.
  struct TreeArc {
    double flow = 0;
    bool is_upward = true;
  };

  // Adds a leaf with potential[node] = potential[parent] + rise.
  void add_leaf(int node, int parent, double rise, TreeArc arc);
  // Pivots on the entering arc (tail, head): pushes flow round its cycle until an arc is empty. If the entering arc
  // already carries `flow`, the push is in the direction that does not increase the cost.
  void pivot(int tail, int head, double cost, double flow);
  // Recomputes `max_potential` from the current potentials.
  void refresh_max_potential();
  // From now on, also maintains the potentials in triple-double precision.
  void use_precise_potentials();
  bool is_precise() const { return !precise_potentials_.empty(); }
  // The reduced cost of an arc, from the triple-double potentials.
  TripleSum reduced_cost(int tail, int head, double cost) const {
    TripleSum sum = precise_potentials_[head];
    sum.add(precise_potentials_[tail], -1);
    sum.add(cost);
    return sum;
  }
  // All nodes, each after its parent.
  std::vector<int> top_down_order() const;

  // The cost of the arc between a node and its parent.
  double cost(int node) const { return arcs_[node].is_upward ? links_[node].rise : -links_[node].rise; }
  int parent(int node) const { return links_[node].parent; }
  const TreeArc& arc(int node) const { return arcs_[node]; }

  const int root;
  std::vector<double> potential;  // Padded, so that the columns' part can be passed as prices.
  double max_potential = 0;       // An upper bound on |potential|, which sets the rounding error of all.
  std::int64_t touched = 0;       // Nodes that pivots have visited.

 private:
  static constexpr int kNone = -1;
  struct Links {
    int parent = kNone, child = kNone, next = kNone, previous = kNone, depth = 0;
    double rise = 0;
  };

  void attach(int node, int parent, double rise);
  void detach(int node);
  void update_potentials(int top);
  void update_precise_potential(int node);

  std::vector<Links> links_;
  std::vector<TreeArc> arcs_;
  std::vector<int> queue_;
  std::vector<TripleSum> precise_potentials_;
};

}  // namespace ssnproj
