// Elimination is simulated on the quotient graph. A node starts as a variable. As a pivot it becomes an element, which
// stands for the clique of its variables, and absorbs the elements whose cliques lie within that. Variables with the
// same neighbours are merged into one, whose weight is their number.
#include "linalg/minimum_degree.hpp"

#include <memory>

namespace ssnproj {
namespace {

constexpr int kNone = -1;

class MinimumDegree {
 public:
  MinimumDegree(const Graph& graph, const std::vector<int>& last);
  void eliminate_all(Clock& clock);
  std::vector<int> postorder();

 private:
  struct Node {
    int start, size;   // Its list. That of a variable has elements and then variables; that of an element, variables.
    int elements = 0;  // How many the list starts with.
    int weight = 1;    // Of a variable. It is negated while in the pivot's clique, and zero once the variable is gone.
    int degree;        // A bound on the weight of a variable's neighbours, or the weight of an element's clique.
    int parent = kNone;                  // The node that absorbed it, or that it was merged into.
    int next = kNone, previous = kNone;  // Among the variables of equal degree; in the clique, of equal hash.
    std::int64_t mark = 0;               // Of an element: `now_` plus the weight of its variables outside the clique.
    bool is_last = false;
  };
  struct Pivot {
    int node, weight;
  };

  Graph::Neighbours part(const Node& node, int from, int to) const {
    return {lists_.get() + node.start + from, lists_.get() + node.start + to};
  }
  Graph::Neighbours list(const Node& node) const { return part(node, 0, node.size); }
  void enqueue(int i);
  void dequeue(int i);
  void collect_garbage();
  void form_clique(int pivot);
  double measure_elements(int pivot);
  void update_variable(int i, Pivot& pivot);
  void merge_twins(int first);
  void close_clique(int pivot);

  std::vector<Node> nodes_;
  std::unique_ptr<int[]> lists_;  // Those of variables never grow. Those of elements follow, in the order of `pivots_`.
  int first_clique_, used_, capacity_;
  std::vector<int> by_degree_, by_hash_;  // The first node of each linked list.
  std::vector<Pivot> pivots_;
  int least_degree_ = 0, remaining_, to_order_;
  std::int64_t now_ = 1;  // Above all old marks.
};

MinimumDegree::MinimumDegree(const Graph& graph, const std::vector<int>& last)
    : nodes_(graph.size()), by_degree_(graph.size() + 1, kNone), by_hash_(graph.size(), kNone) {
  const int n = graph.size();
  // The live cliques never take more room than the graph, and a new one has at most n variables.
  if (2.0 * graph.neighbour.size() + 2.0 * n > kLargestSize) throw std::bad_alloc();
  first_clique_ = used_ = length(graph.neighbour);
  capacity_ = 2 * used_ + 2 * n;
  lists_.reset(new int[capacity_]);
  std::copy(graph.neighbour.begin(), graph.neighbour.end(), lists_.get());
  remaining_ = n;
  to_order_ = n - length(last);
  pivots_.reserve(to_order_);
  for (const int i : last) nodes_[i].is_last = true;
  for (int i = 0; i < n; ++i) {
    nodes_[i].start = graph.start[i];
    nodes_[i].size = nodes_[i].degree = graph.degree(i);
    enqueue(i);
  }
}

inline void MinimumDegree::enqueue(int i) {
  Node& node = nodes_[i];
  if (node.is_last) return;
  node.previous = kNone;
  node.next = std::exchange(by_degree_[node.degree], i);
  if (node.next != kNone) nodes_[node.next].previous = i;
  least_degree_ = std::min(least_degree_, node.degree);
}

inline void MinimumDegree::dequeue(int i) {
  const Node& node = nodes_[i];
  if (node.is_last) return;
  if (node.next != kNone) nodes_[node.next].previous = node.previous;
  (node.previous == kNone ? by_degree_[node.degree] : nodes_[node.previous].next) = node.next;
}

void MinimumDegree::eliminate_all(Clock& clock) {
  while (to_order_ > 0) {
    while (by_degree_[least_degree_] == kNone) ++least_degree_;
    const int p = by_degree_[least_degree_];
    dequeue(p);
    if (capacity_ - used_ < remaining_) collect_garbage();
    Pivot& pivot = pivots_.emplace_back(Pivot{p, std::exchange(nodes_[p].weight, 0)});
    form_clique(p);
    clock.tick(10 * measure_elements(p));
    for (const int i : list(nodes_[p])) update_variable(i, pivot);
    now_ += length(nodes_) + 1;
    for (const int i : list(nodes_[p]))
      if (nodes_[i].weight != 0 && !nodes_[i].is_last) merge_twins(std::exchange(by_hash_[nodes_[i].previous], kNone));
    remaining_ -= pivot.weight;
    to_order_ -= pivot.weight;
    close_clique(p);
  }
}

void MinimumDegree::collect_garbage() {
  used_ = first_clique_;
  for (const Pivot& pivot : pivots_) {
    Node& element = nodes_[pivot.node];
    if (element.parent != kNone) continue;
    const auto variables = list(element);
    element.start = used_;
    for (const int i : variables) lists_[used_++] = i;
  }
}

// Turns the pivot into an element, whose clique is the union of its variables and those of its elements.
void MinimumDegree::form_clique(int pivot) {
  Node& element = nodes_[pivot];
  int end = used_, weight = 0;
  const auto include = [&](Graph::Neighbours variables) {
    for (const int i : variables) {
      if (nodes_[i].weight <= 0) continue;
      weight += std::exchange(nodes_[i].weight, -nodes_[i].weight);
      lists_[end++] = i;
      dequeue(i);
    }
  };
  for (const int e : part(element, 0, element.elements)) {
    include(list(nodes_[e]));
    nodes_[e].parent = pivot;
  }
  include(part(element, element.elements, element.size));
  element.start = used_;
  element.size = end - used_;
  element.degree = weight;
}

// Marks each element that meets the clique with its weight outside it. Returns the total length of the clique's lists.
double MinimumDegree::measure_elements(int pivot) {
  const std::int64_t now = now_;
  std::int64_t work = 1;
  for (const int i : list(nodes_[pivot])) {
    const Node& variable = nodes_[i];
    for (const int e : part(variable, 0, variable.elements)) {
      Node& element = nodes_[e];
      element.mark = (element.mark < now ? now + element.degree : element.mark) + variable.weight;
    }
    work += variable.size;
  }
  return static_cast<double>(work);
}

// Replaces what the clique covers in the variable's list by the pivot, and bounds its degree outside the clique.
inline void MinimumDegree::update_variable(int i, Pivot& pivot) {
  Node& variable = nodes_[i];
  int *const begin = lists_.get() + variable.start, *end = begin;
  std::int64_t degree = 0;
  unsigned hash = 0;
  for (const int e : part(variable, 0, variable.elements)) {
    Node& element = nodes_[e];
    if (element.parent != kNone) continue;
    if (element.mark == now_) {
      element.parent = pivot.node;
      continue;
    }
    degree += element.mark - now_;
    hash += * end++ = e;
  }
  int* const variables = end;
  for (const int j : part(variable, variable.elements, variable.size)) {
    if (nodes_[j].weight <= 0) continue;
    degree += nodes_[j].weight;
    hash += * end++ = j;
  }
  if (degree == 0 && !variable.is_last) {  // It can follow the pivot without fill.
    pivot.weight -= std::exchange(variable.weight, 0);
    variable.parent = pivot.node;
    return;
  }
  variable.degree = static_cast<int>(std::min<std::int64_t>(variable.degree, degree));
  *end = *variables;  // There is room, since the pivot or one of its elements has left the list.
  *variables = *begin;
  *begin = pivot.node;
  variable.elements = static_cast<int>(variables - begin) + 1;
  variable.size = static_cast<int>(end - begin) + 1;
  if (variable.is_last) return;
  variable.previous = static_cast<int>(hash % static_cast<unsigned>(by_hash_.size()));
  variable.next = std::exchange(by_hash_[variable.previous], i);
}

// Merges the variables with equal lists, among those with the hash of `first`.
inline void MinimumDegree::merge_twins(int first) {
  for (int i = first; i != kNone && nodes_[i].next != kNone; i = nodes_[i].next, ++now_) {
    Node& kept = nodes_[i];
    for (const int k : list(kept)) nodes_[k].mark = now_;
    for (int* link = &kept.next; *link != kNone;) {
      Node& other = nodes_[*link];
      const auto entries = list(other);
      if (other.size == kept.size &&
          std::all_of(entries.begin(), entries.end(), [&](int k) { return nodes_[k].mark == now_; })) {
        kept.weight += std::exchange(other.weight, 0);
        other.parent = i;
        *link = other.next;
      } else {
        link = &other.next;
      }
    }
  }
}

// Drops the variables that are gone, and queues the others with the clique added to their degrees.
void MinimumDegree::close_clique(int pivot) {
  Node& element = nodes_[pivot];
  int clique = 0;
  for (const int i : list(element)) clique -= nodes_[i].weight;
  for (const int i : list(element)) {
    Node& variable = nodes_[i];
    if (variable.weight == 0) continue;
    variable.weight = -variable.weight;
    variable.degree = std::min(variable.degree + clique, remaining_) - variable.weight;
    enqueue(i);
    lists_[used_++] = i;
  }
  element.size = used_ - element.start;
  element.degree = clique;
}

// Each pivot comes right after the elements that it absorbed, with the variables that went with it. This has the fill
// of the order of elimination, and keeps columns that update each other close in memory.
std::vector<int> MinimumDegree::postorder() {
  const int n = length(nodes_);
  std::vector<int> subtree(n), own(n, kNone), free_end(n);
  int total = 0;
  for (const auto [p, weight] : pivots_) {
    subtree[p] += weight;
    (nodes_[p].parent == kNone ? total : subtree[nodes_[p].parent]) += subtree[p];
  }
  std::vector<int> order(total);
  order.reserve(n);
  for (auto pivot = pivots_.rbegin(); pivot != pivots_.rend(); ++pivot) {
    const int p = pivot->node;
    int& end = nodes_[p].parent == kNone ? total : free_end[nodes_[p].parent];
    own[p] = free_end[p] = end - pivot->weight;
    order[own[p]++] = p;
    end -= subtree[p];
  }
  for (int i = 0; i < n; ++i) {
    if (nodes_[i].is_last || own[i] != kNone) continue;
    int p = i;
    while (own[p] == kNone) p = nodes_[p].parent;
    for (int j = i; j != p;) j = std::exchange(nodes_[j].parent, p);
    order[own[p]++] = i;
  }
  return order;
}

}  // namespace

std::vector<int> minimum_degree_order(const Graph& graph, const std::vector<int>& last, Clock& clock) {
  MinimumDegree elimination(graph, last);
  elimination.eliminate_all(clock);
  std::vector<int> order = elimination.postorder();
  order.insert(order.end(), last.begin(), last.end());
  return order;
}

}  // namespace ssnproj
