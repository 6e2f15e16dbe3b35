#include "linalg/symbolic.hpp"

#include <memory>
#include <numeric>

#include "base/memory.hpp"

namespace ssnproj {
namespace {

constexpr int kWidest = 128;  // Wide enough for BLAS 3, and narrow enough to waste little above the diagonal.
// Nested dissection takes as long as this many flops for each entry of the graph, and on a mesh it saves this share of
// a factorisation's.
constexpr double kDissectionCost = 4000, kDissectionGain = 0.4;

std::vector<int> inverse(const std::vector<int>& permutation) {
  std::vector<int> out(permutation.size());
  for (int k = 0; k < length(permutation); ++k) out[permutation[k]] = k;
  return out;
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

// Column counts after Gilbert, Ng and Peyton, in time independent of the fill. Row k of the factor is the union of the
// tree paths from k's neighbours up to k. Each path adds one at its start, and subtracts one at its lowest common
// ancestor with the previous path.
std::vector<int> column_counts(const Graph& graph, const Symbolic& s) {
  const int n = graph.size();
  std::vector<int> count(n), last_start(n, -1), above(n);
  std::iota(above.begin(), above.end(), 0);
  const auto find_ancestor = [&](int node) {  // Its lowest ancestor that is not finished.
    while (above[node] != node) node = above[node] = above[above[node]];
    return node;
  };
  for (const int j : inverse(postorder(s.parent))) {
    count[j] += last_start[j] < 0;  // The diagonal, unless a path from below brought it.
    for (int p = graph.start[s.order[j]]; p < graph.start[s.order[j] + 1]; ++p) {
      const int k = s.position[graph.neighbour[p]];
      if (k <= j) continue;
      ++count[j];
      if (const int before = std::exchange(last_start[k], j); before >= 0) --count[find_ancestor(before)];
    }
    if (s.parent[j] < 0) continue;
    above[j] = s.parent[j];
    count[s.parent[j]] += count[j] - 1;
  }
  return count;
}

}  // namespace

Symbolic::Symbolic(const Graph& graph, Constraints constraints, Clock& clock, Ordering method)
    : constraints_(std::move(constraints)) {
  Order found = fill_reducing_order(graph, constraints_, method, clock);
  if (found.core_entries > 0) dissection_flops_ = kDissectionCost * found.core_entries;
  order = std::move(found.nodes);
  position = inverse(order);
  parent = elimination_tree(graph, order);
  clock.tick(20.0 * graph.neighbour.size());
  count = column_counts(graph, *this);
  const std::vector<int>& partner = constraints_.partner;
  opens_pair.resize(order.size());
  for (int k = 0; k + 1 < length(partner); ++k)
    if ((opens_pair[k] = partner[order[k]] == order[k + 1])) count[k] = count[k + 1] + 1;
  for (const int c : count) {
    entries += c;
    flops += 1.0 * c * c;
  }
}

Symbolic Symbolic::full(int size) {
  Symbolic out;
  out.order.resize(size);
  out.opens_pair.resize(size);
  out.thin_start.assign(1, 0);
  std::iota(out.order.begin(), out.order.end(), 0);
  out.rows = out.order;
  const int widest = size < 1000 ? kWidest / 2 : 2 * kWidest;
  for (int first = 0; first < size; first += widest) {
    const int width = std::min(widest, size - first);
    out.supernode_of.insert(out.supernode_of.end(), width, length(out.supernodes));
    out.supernodes.push_back({first, width, size - first, std::size_t(first), out.storage});
    out.storage += std::size_t(size - first) * width;
  }
  out.require_room();
  return out;
}

void Symbolic::try_dissection(const Graph& graph, int factorisations, Clock& clock) {
  if (kDissectionGain * flops * factorisations <= dissection_flops_) return;
  Symbolic dissected(graph, constraints_, clock, Ordering::kDissection);
  if (dissected.flops < flops) *this = std::move(dissected);
  dissection_flops_ = kInfinity;
}

void Symbolic::lay_out(const Graph& graph, Clock& clock, int thinnest_panel) {
  sort_columns(thinnest_panel);
  find_supernodes();
  require_room();
  find_rows(graph, clock);
  find_targets(clock);
}

// Counts what grows with the fill: the values, their rows and the targets.
void Symbolic::require_room() const {
  double indices = 0;
  for (int k = 0; k < thin; ++k) indices += 0.5 * count[k] * (count[k] + 1);
  for (const Supernode& node : supernodes) indices += node.height;
  constexpr double kAddressable = 1.0 * sizeof(double) * std::numeric_limits<Offset>::max();
  require_memory(1.0 * sizeof(double) * storage + sizeof(int) * indices, kAddressable);
}

// Thin leaves come first, sorted by count so that loop lengths are predictable. The other thin columns keep their
// order. The rest are postordered, which makes the columns of a supernode adjacent.
void Symbolic::sort_columns(int thinnest_panel) {
  constexpr int kLengths = 48;
  const int n = length(order);
  enum Kind : char { kLeaf, kThin, kSupernodal };
  std::vector<Kind> kind(n, kLeaf);
  for (int k = 0; k < n; ++k) {
    // A leaf would be a panel of one column, which gains nothing.
    if (count[k] / (kind[k] == kLeaf ? 2 : 1) >= thinnest_panel) kind[k] = kSupernodal;
    if (opens_pair[k]) kind[k] = std::max({kind[k], kind[k + 1], count[k] >= thinnest_panel ? kSupernodal : kThin});
    if (parent[k] >= 0) kind[parent[k]] = std::max({kind[parent[k]], kind[k], kThin});
  }
  const auto bucket = [&](int k) { return kind[k] == kLeaf ? std::min(count[k], kLengths) : kLengths + kind[k]; };
  std::vector<int> next(kLengths + 4), number(n);
  for (int k = 0; k < n; ++k) ++next[bucket(k) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  thin = next[kLengths + kSupernodal];
  for (int k = 0; k < n; ++k) number[k] = next[bucket(k)]++;

  std::vector<int> supernodal, supernodal_parent;
  for (int k = 0; k < n; ++k)
    if (kind[k] == kSupernodal) {
      supernodal.push_back(k);
      supernodal_parent.push_back(parent[k] < 0 ? -1 : number[parent[k]] - thin);
    }
  const std::vector<int> place = postorder(supernodal_parent);
  for (int t = 0; t < length(supernodal); ++t) number[supernodal[t]] = thin + place[t];

  const std::vector<int> old_order = order, old_parent = parent, old_count = count;
  const std::vector<char> old_opens = opens_pair;
  for (int k = 0; k < n; ++k) {
    order[number[k]] = old_order[k];
    position[old_order[k]] = number[k];
    parent[number[k]] = old_parent[k] < 0 ? -1 : number[old_parent[k]];
    count[number[k]] = old_count[k];
    opens_pair[number[k]] = old_opens[k];
  }
}

void Symbolic::find_supernodes() {
  const int n = length(order);
  thin_start.assign(thin + 1, 0);
  for (int k = 0; k < thin; ++k) thin_start[k + 1] = thin_start[k] + count[k] - 1;
  supernode_of.assign(n, -1);
  supernodes.clear();
  double zeros = 0;
  for (int k = thin; k < n; ++k) {
    // Relaxed supernodes: a column joins its last child's supernode if that stores few explicit zeros.
    bool joins = k > thin && parent[k - 1] == k && (supernodes.back().width < kWidest || opens_pair[k - 1]);
    if (joins) {
      const int width = supernodes.back().width;
      zeros += 1.0 * width * (count[k] + 1 - count[k - 1]);
      joins = opens_pair[k - 1] || zeros <= 0.15 * (width + 1) * (count[k] + 0.5 * width);
    }
    if (!joins) {
      supernodes.push_back({k, 0, 0, 0, 0});
      zeros = 0;
    }
    supernodes.back().height = count[k] + supernodes.back().width++;
    supernode_of[k] = length(supernodes) - 1;
  }

  std::size_t total = thin_start[thin];
  storage = total + thin;
  for (Supernode& node : supernodes) {
    node.rows = std::exchange(total, total + node.height);
    node.values = std::exchange(storage, storage + std::size_t(node.height) * node.width);
  }
}

// Finds the pattern by walking each row's subtree, over thin columns and supernodes. Rows arrive in increasing order.
void Symbolic::find_rows(const Graph& graph, Clock& clock) {
  rows.resize(supernodes.empty() ? thin_start[thin] : supernodes.back().rows + supernodes.back().height);
  std::vector<Offset> next(thin_start.begin(), thin_start.end() - 1);
  for (const Supernode& node : supernodes) next.push_back(static_cast<Offset>(node.rows));
  std::vector<int> seen(next.size(), -1);
  for (int k = 0; k < length(order); ++k) {
    const auto visit = [&](int column) {
      for (; column < std::min(k, thin) && seen[column] != k; column = parent[column]) {
        seen[column] = k;
        if (opens_pair[column]) continue;
        rows[next[column]++] = k;
        if (column > 0 && opens_pair[column - 1]) rows[next[column - 1]++] = k;
      }
      while (column >= thin && column <= k && seen[thin + supernode_of[column]] != k) {
        const int t = supernode_of[column];
        seen[thin + t] = k;
        rows[next[thin + t]++] = k;
        column = parent[supernodes[t].first + supernodes[t].width - 1];
      }
    };
    if (k < thin && opens_pair[k]) rows[next[k]++] = k + 1;
    visit(k);
    for (int p = graph.start[order[k]]; p < graph.start[order[k] + 1]; ++p) visit(position[graph.neighbour[p]]);
    clock.tick(count[k]);
  }
}

// The entries of the thin columns are sorted by their rows, so that each target column is looked up from one map.
// The two columns of a pair share one list.
void Symbolic::find_targets(Clock& clock) {
  struct Source {
    Offset entry, end;
    std::size_t target;
  };
  const int n = length(order);
  std::vector<Offset> next(n + 1);
  for (int k = 0; k < thin; ++k)
    for (Offset p = thin_start[k]; p < thin_start[k + 1] && !opens_pair[k]; ++p) ++next[rows[p] + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  const std::unique_ptr<Source[]> sources(new Source[next[n]]);
  std::size_t total = 0;
  for (int k = 0; k < thin; ++k)
    for (Offset p = thin_start[k], end = thin_start[k + 1]; p < end && !opens_pair[k]; total += end - p++)
      sources[next[rows[p]]++] = {p, end, total};
  targets.resize(total);

  std::vector<int> slot(n);
  int mapped = -1;  // The supernode whose rows are in the map.
  for (int k = 0; k < n; ++k) {
    const Offset begin = k == 0 ? 0 : next[k - 1];
    if (begin == next[k]) continue;
    const Column column = below_diagonal(k);
    if (k < thin || std::exchange(mapped, supernode_of[k]) != supernode_of[k])
      for (int r = 0; r < column.size; ++r) slot[column.rows[r]] = r - column.size;
    const Offset own = diagonal(k), last = column.values + column.size;
    for (Offset s = begin; s < next[k]; ++s) {
      Offset* target = &targets[sources[s].target];
      *target++ = own;
      for (Offset r = sources[s].entry + 1; r < sources[s].end; ++r) *target++ = last + slot[rows[r]];
    }
    clock.tick(1.0 * kThinnestPanel * (next[k] - begin));
  }
}

}  // namespace ssnproj
