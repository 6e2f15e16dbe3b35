#include "linalg/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <numeric>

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

}  // namespace

// The natural order if the matrix is banded. Otherwise leaves are removed repeatedly, which is fast and causes no fill,
// and approximate minimum degree (AMD) orders the rest.
std::vector<int> fill_reducing_order(const Graph& graph) {
  const int n = graph.size();
  if (is_banded(graph)) {
    std::vector<int> natural(n);
    std::iota(natural.begin(), natural.end(), 0);
    return natural;
  }
  std::vector<int> order, degree(n), core, label(n, -1);
  for (int i = 0; i < n; ++i)
    if ((degree[i] = graph.degree(i)) <= 1) order.push_back(i);
  for (int k = 0; k < length(order); ++k)
    for (int p = graph.start[order[k]]; p < graph.start[order[k] + 1]; ++p)
      if (--degree[graph.neighbour[p]] == 1) order.push_back(graph.neighbour[p]);

  std::int64_t entries = 0;
  for (int i = 0; i < n; ++i)
    if (degree[i] > 1) {
      label[i] = length(core);
      core.push_back(i);
      entries += degree[i] + 1;
    }
  if (core.empty()) return order;
  if (entries + entries / 5 + 2 * std::int64_t(n) > std::numeric_limits<int>::max()) throw std::bad_alloc();

  Eigen::SparseMatrix<float> pattern(length(core), length(core));
  pattern.data().reserve(entries + entries / 5 + 2 * core.size());  // The elbow room that Eigen will ask for.
  pattern.resizeNonZeros(entries);
  int q = 0;
  for (int k = 0; k < length(core); pattern.outerIndexPtr()[++k] = q) {
    pattern.innerIndexPtr()[q++] = k;
    for (int p = graph.start[core[k]]; p < graph.start[core[k] + 1]; ++p)
      if (label[graph.neighbour[p]] >= 0) pattern.innerIndexPtr()[q++] = label[graph.neighbour[p]];
  }
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> permutation;
  Eigen::internal::minimum_degree_ordering(pattern, permutation);
  for (int k = 0; k < length(core); ++k) order.push_back(core[permutation.indices()[k]]);

  // Eigen's AMD treats nodes of this degree as dense, and puts them last unsorted. Sort them by degree.
  const int dense_degree = static_cast<int>(10 * std::sqrt(length(core)));
  auto tail = order.end();
  while (tail != order.begin() && degree[tail[-1]] >= dense_degree) --tail;
  std::stable_sort(tail, order.end(), [&](int a, int b) { return degree[a] < degree[b]; });
  return order;
}

std::vector<int> fill_reducing_order(const Graph& graph, const Constraints& constraints, Clock& clock) {
  const auto& [turn, partner] = constraints;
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
  for (const int k : fill_reducing_order(remaining)) {
    order.push_back(rest[k]);
    if (partner[rest[k]] >= 0) order.push_back(partner[rest[k]]);
  }
  order.insert(order.end(), last.begin(), last.end());
  return order;
}

}  // namespace ssnproj
