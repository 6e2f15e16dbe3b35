#include "linalg/ordering.hpp"

#include <numeric>

#include "linalg/dissection.hpp"
#include "linalg/minimum_degree.hpp"

namespace ssnproj {
namespace {

// Whether the natural order has little fill, as in a multistage problem. All fill lies within the envelope.
bool is_banded(const Graph& graph) {
  std::int64_t envelope = 0;
  for (int i = 0; i < graph.size(); ++i) {
    int first = i;
    for (int p = graph.start[i]; p < graph.start[i + 1]; ++p) first = std::min(first, graph.neighbour[p]);
    envelope += i - first;
  }
  return envelope <= std::int64_t(graph.neighbour.size());
}

// `label` has the position of each node in `nodes`, or -1.
Graph subgraph(const Graph& graph, const std::vector<int>& nodes, const std::vector<int>& label) {
  Graph part;
  part.start.reserve(nodes.size() + 1);
  part.neighbour.reserve(graph.neighbour.size());
  for (const int i : nodes) {
    for (const int j : graph.neighbours(i))
      if (label[j] >= 0) part.neighbour.push_back(label[j]);
    part.close_node();
  }
  return part;
}

// The natural order if the matrix is banded. Otherwise leaves are removed repeatedly, which is fast and causes no fill,
// and dense nodes go last, sorted by degree. The method orders the rest, the core.
Order unconstrained_order(const Graph& graph, Ordering method, Clock& clock) {
  const int n = graph.size();
  if (is_banded(graph)) {
    std::vector<int> natural(n);
    std::iota(natural.begin(), natural.end(), 0);
    return {std::move(natural)};
  }
  std::vector<int> order, degree(n);
  for (int i = 0; i < n; ++i)
    if ((degree[i] = graph.degree(i)) <= 1) order.push_back(i);
  for (int k = 0; k < length(order); ++k)
    for (int p = graph.start[order[k]]; p < graph.start[order[k] + 1]; ++p)
      if (--degree[graph.neighbour[p]] == 1) order.push_back(graph.neighbour[p]);
  if (length(order) == n) return {std::move(order)};

  // Minimum degree would scan the list of a dense node at nearly every step. The threshold is the usual one of AMD.
  // A node that is next to all others can go last as well.
  const double left = n - length(order), dense_degree = std::min(10 * std::sqrt(left), left - 2);
  std::vector<int> core, dense, label(n, -1);
  for (int i = 0; i < n; ++i) {
    if (degree[i] > dense_degree) {
      dense.push_back(i);
    } else if (degree[i] > 1) {
      label[i] = length(core);
      core.push_back(i);
    }
  }
  std::stable_sort(dense.begin(), dense.end(), [&](int a, int b) { return degree[a] < degree[b]; });

  const Graph part = length(core) < n ? subgraph(graph, core, label) : Graph();
  const Graph& rest = length(core) < n ? part : graph;
  const std::vector<int> last = method == Ordering::kDissection ? nested_separators(rest, clock) : std::vector<int>();
  for (const int k : minimum_degree_order(rest, last, clock)) order.push_back(core[k]);
  order.insert(order.end(), dense.begin(), dense.end());
  return {std::move(order), 1.0 * rest.neighbour.size()};
}

}  // namespace

Order fill_reducing_order(const Graph& graph, const Constraints& constraints, Ordering method, Clock& clock) {
  const auto& [turn, partner] = constraints;
  if (turn.empty()) return unconstrained_order(graph, method, clock);
  std::vector<int> order, rest, last, label(graph.size());
  order.reserve(graph.size());
  for (int i = 0; i < graph.size(); ++i) {
    const bool is_second = 0 <= partner[i] && partner[i] < i;
    label[i] = turn[i] != Constraints::kAny ? 0 : is_second ? label[partner[i]] : length(rest) + 1;
    if (!is_second) (turn[i] == Constraints::kFirst ? order : turn[i] == Constraints::kLast ? last : rest).push_back(i);
  }
  // The elimination graph after the kFirst nodes, each of which makes its neighbours a clique. Partners are merged into
  // one node. Labels count from 1, and 0 stands for the kFirst and kLast nodes.
  Graph remaining;
  remaining.neighbour.reserve(graph.neighbour.size());
  std::vector<int> seen(rest.size() + 1), found(rest.size() + 2);
  for (int k = 1; k <= length(rest); ++k, remaining.close_node()) {
    seen[0] = seen[k] = k;
    int count = 0;
    const auto link = [&](int node) {
      found[count] = label[node] - 1;
      count += std::exchange(seen[label[node]], k) != k;
    };
    for (const int own : {rest[k - 1], partner[rest[k - 1]]}) {
      for (int p = own < 0 ? 0 : graph.start[own]; own >= 0 && p < graph.start[own + 1]; ++p) {
        const int node = graph.neighbour[p];
        link(node);
        if (turn[node] != Constraints::kFirst) continue;
        for (int q = graph.start[node]; q < graph.start[node + 1]; ++q) link(graph.neighbour[q]);
        clock.tick(graph.degree(node));
      }
    }
    remaining.neighbour.insert(remaining.neighbour.end(), found.begin(), found.begin() + count);
  }
  const Order inner = unconstrained_order(remaining, method, clock);
  for (const int k : inner.nodes) {
    order.push_back(rest[k]);
    if (partner[rest[k]] >= 0) order.push_back(partner[rest[k]]);
  }
  order.insert(order.end(), last.begin(), last.end());
  return {std::move(order), inner.core_entries};
}

}  // namespace ssnproj
