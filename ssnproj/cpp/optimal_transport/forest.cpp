#include "optimal_transport/forest.hpp"

namespace ssnproj {

void Forest::add_leaf(int node, int parent, double rise, TreeArc arc) {
  attach(node, parent, rise);
  arcs_[node] = arc;
  update_potentials(node);
}

void Forest::pivot(int tail, int head, double cost, double flow) {
  // Flow goes from `from` to `to`, up to the apex, and down again.
  const bool forward = flow == 0 || cost - potential[tail] + potential[head] < 0;
  const int from = forward ? tail : head, to = forward ? head : tail;

  // Ratio test. Cunningham's rule: the last blocking arc on the way round the cycle from the apex leaves.
  double down_limit = kInfinity, up_limit = kInfinity;
  int down_block = kNone, up_block = kNone, apex = from;
  for (int other = to; apex != other; ++touched) {
    if (links_[apex].depth > links_[other].depth) {
      if (arcs_[apex].is_upward && arcs_[apex].flow < down_limit) {
        down_block = apex;
        down_limit = arcs_[apex].flow;
      }
      apex = parent(apex);
    } else {
      if (!arcs_[other].is_upward && arcs_[other].flow <= up_limit) {
        up_block = other;
        up_limit = arcs_[other].flow;
      }
      other = parent(other);
    }
  }
  const double own_limit = forward ? kInfinity : flow, step = std::min({down_limit, own_limit, up_limit});
  if (step == kInfinity) throw std::overflow_error("the potentials have overflowed");
  if (step > 0) {
    for (int node = from; node != apex; node = parent(node)) arcs_[node].flow += arcs_[node].is_upward ? -step : step;
    for (int node = to; node != apex; node = parent(node)) arcs_[node].flow += arcs_[node].is_upward ? step : -step;
  }
  const bool leaves_going_up = up_limit == step;
  if (!leaves_going_up && own_limit == step) return;

  // Re-root the subtree that is cut off at the entering arc, by reversing the path from there to the leaving arc.
  const int cut = leaves_going_up ? up_block : down_block, top = leaves_going_up ? to : from;
  int above = leaves_going_up ? from : to;
  TreeArc arc{forward ? flow + step : flow - step, top == tail};
  double rise = top == tail ? cost : -cost;
  for (int node = top; above != cut;) {
    const Links old = links_[node];
    detach(node);
    attach(node, above, rise);
    std::swap(arc, arcs_[node]);
    arc.is_upward = !arc.is_upward;
    rise = -old.rise;
    above = std::exchange(node, old.parent);
  }
  update_potentials(top);
}

void Forest::attach(int node, int parent, double rise) {
  Links& links = links_[node];
  links.parent = parent;
  links.rise = rise;
  links.previous = kNone;
  links.next = std::exchange(links_[parent].child, node);
  if (links.next != kNone) links_[links.next].previous = node;
}

void Forest::detach(int node) {
  const Links& links = links_[node];
  (links.previous == kNone ? links_[links.parent].child : links_[links.previous].next) = links.next;
  if (links.next != kNone) links_[links.next].previous = links.previous;
}

// Recomputes the potentials of a subtree from the parents', so that errors do not accumulate over pivots. Breadth-first
// order lets the loads overlap.
void Forest::update_potentials(int top) {
  int* queue = queue_.data();
  int end = 0;
  double largest = max_potential;
  const auto visit = [&](int node) {
    Links& links = links_[node];
    links.depth = links_[links.parent].depth + 1;
    potential[node] = potential[links.parent] + links.rise;
    largest = std::max(largest, std::abs(potential[node]));
    queue[end] = links.child;
    end += links.child != kNone;
  };
  visit(top);
  for (int k = 0; k < end; ++k) {
    const int node = queue[k], next = links_[node].next;
    visit(node);
    queue[end] = next;
    end += next != kNone;
  }
  max_potential = largest;
  touched += end;
  if (!is_precise()) return;
  update_precise_potential(top);
  for (int k = 0; k < end; ++k) update_precise_potential(queue[k]);
}

inline void Forest::update_precise_potential(int node) {
  (precise_potentials_[node] = precise_potentials_[parent(node)]).add(links_[node].rise);
}

void Forest::refresh_max_potential() {
  max_potential = 0;
  for (int node = 0; node < root; ++node) max_potential = std::max(max_potential, std::abs(potential[node]));
}

void Forest::use_precise_potentials() {
  precise_potentials_.resize(links_.size());
  for (const int node : top_down_order()) update_precise_potential(node);
}

std::vector<int> Forest::top_down_order() const {
  std::vector<int> order;
  order.reserve(root);
  for (int above = root, k = 0;; above = order[k++]) {
    for (int node = links_[above].child; node != kNone; node = links_[node].next) order.push_back(node);
    if (k == length(order)) return order;
  }
}

}  // namespace ssnproj
