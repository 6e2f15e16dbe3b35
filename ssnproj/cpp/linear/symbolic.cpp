#include "linear/symbolic.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <numeric>

namespace ssnproj {
namespace {

constexpr int kWidest = 128;  // Wide enough for BLAS 3, and narrow enough to waste little above the diagonal.

std::vector<int> inverse(const std::vector<int>& permutation) {
  std::vector<int> out(permutation.size());
  for (int k = 0; k < length(permutation); ++k) out[permutation[k]] = k;
  return out;
}

// Leaves cause no fill, and peeling them is much quicker than minimum degree, which then orders what is left.
std::vector<int> fill_reducing_order(const Graph& graph) {
  const int n = graph.size();
  std::vector<int> order, degree(n), core, name(n, -1);
  for (int i = 0; i < n; ++i)
    if ((degree[i] = graph.start[i + 1] - graph.start[i]) <= 1) order.push_back(i);
  for (int k = 0; k < length(order); ++k)
    for (int p = graph.start[order[k]]; p < graph.start[order[k] + 1]; ++p)
      if (--degree[graph.neighbour[p]] == 1) order.push_back(graph.neighbour[p]);

  std::int64_t entries = 0;
  for (int i = 0; i < n; ++i)
    if (degree[i] > 1) name[i] = length(core), core.push_back(i), entries += degree[i] + 1;
  if (core.empty()) return order;
  if (entries + entries / 5 + 2 * std::int64_t(n) > std::numeric_limits<int>::max()) throw std::bad_alloc();

  Eigen::SparseMatrix<float> pattern(length(core), length(core));
  pattern.data().reserve(entries + entries / 5 + 2 * core.size());  // The elbow room that Eigen will ask for.
  pattern.resizeNonZeros(entries);
  int q = 0;
  for (int k = 0; k < length(core); pattern.outerIndexPtr()[++k] = q) {
    pattern.innerIndexPtr()[q++] = k;
    for (int p = graph.start[core[k]]; p < graph.start[core[k] + 1]; ++p)
      if (name[graph.neighbour[p]] >= 0) pattern.innerIndexPtr()[q++] = name[graph.neighbour[p]];
  }
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> permutation;
  Eigen::internal::minimum_degree_ordering(pattern, permutation);
  for (int k = 0; k < length(core); ++k) order.push_back(core[permutation.indices()[k]]);
  return order;
}

std::vector<int> elimination_tree(const Graph& graph, const std::vector<int>& order) {
  const std::vector<int> position = inverse(order);
  std::vector<int> parent(order.size(), -1), ancestor(order.size(), -1);
  for (int k = 0; k < length(order); ++k) {
    for (int p = graph.start[order[k]]; p < graph.start[order[k] + 1]; ++p) {
      for (int i = position[graph.neighbour[p]]; i >= 0 && i < k;) {
        const int next = std::exchange(ancestor[i], k);
        if (next < 0) parent[i] = k;
        i = next;
      }
    }
  }
  return parent;
}

// The new number of each node, such that every subtree is a range that ends at its root.
std::vector<int> postorder(const std::vector<int>& parent) {
  const int n = length(parent);
  std::vector<int> size(n, 1), number(n), unused(n);
  for (int k = 0; k < n; ++k)
    if (parent[k] >= 0) size[parent[k]] += size[k];
  for (int k = n - 1, top = n - 1; k >= 0; --k) {
    int& slot = parent[k] < 0 ? top : unused[parent[k]];
    number[k] = slot;
    slot -= size[k];
    unused[k] = number[k] - 1;
  }
  return number;
}

}  // namespace

Symbolic::Symbolic(const Graph& graph, Clock& clock) {
  const int n = graph.size();
  const std::vector<int> initial = fill_reducing_order(graph), tree = elimination_tree(graph, initial);
  const std::vector<int> number = postorder(tree);
  order.resize(n), parent.resize(n);
  for (int k = 0; k < n; ++k) {
    order[number[k]] = initial[k];
    parent[number[k]] = tree[k] < 0 ? -1 : number[tree[k]];
  }
  position = inverse(order);

  // Row k of the factor is the union of the tree paths from the neighbours of k up to k.
  count.assign(n, 1);
  std::vector<int> seen(n, -1);
  for (int k = 0; k < n; ++k) {
    int work = 0;
    for (int p = graph.start[order[k]]; p < graph.start[order[k] + 1]; ++p)
      for (int i = position[graph.neighbour[p]]; i < k && seen[i] != k; i = parent[i]) seen[i] = k, ++count[i], ++work;
    clock.tick(4.0 * work);
  }
  for (const int c : count) flops += 1.0 * c * c;
}

void Symbolic::lay_out(const Graph& graph) {
  const int n = graph.size();
  supernode_of.resize(n), first_descendant.resize(n);
  std::iota(first_descendant.begin(), first_descendant.end(), 0);
  double zeros = 0;
  for (int k = 0; k < n; ++k) {
    if (parent[k] >= 0) first_descendant[parent[k]] = std::min(first_descendant[parent[k]], first_descendant[k]);
    // A column joins its last child's supernode if few stored zeros come of it.
    bool joins = k > 0 && parent[k - 1] == k && supernodes.back().width < kWidest;
    if (joins) {
      const int width = supernodes.back().width;
      zeros += 1.0 * width * (count[k] + 1 - count[k - 1]);
      joins = zeros <= 0.15 * (width + 1) * (count[k] + 0.5 * width);
    }
    if (!joins) supernodes.push_back({k, 0, 0, 0, 0}), zeros = 0;
    supernodes.back().height = count[k] + supernodes.back().width++;
    supernode_of[k] = length(supernodes) - 1;
  }

  std::size_t total = 0;
  for (Supernode& node : supernodes) {
    node.rows = std::exchange(total, total + node.height);
    node.values = std::exchange(storage, storage + std::size_t(node.height) * node.width);
  }
  // The same walk as for the counts, over supernodes. Rows arrive in increasing order.
  rows.resize(total);
  std::vector<int> filled(supernodes.size()), seen(supernodes.size(), -1);
  for (int k = 0; k < n; ++k) {
    const auto visit = [&](int column) {
      while (column >= 0 && column <= k && seen[supernode_of[column]] != k) {
        const int t = supernode_of[column];
        seen[t] = k;
        rows[supernodes[t].rows + filled[t]++] = k;
        column = parent[supernodes[t].first + supernodes[t].width - 1];
      }
    };
    visit(k);
    for (int p = graph.start[order[k]]; p < graph.start[order[k] + 1]; ++p) visit(position[graph.neighbour[p]]);
  }
}

}  // namespace ssnproj
