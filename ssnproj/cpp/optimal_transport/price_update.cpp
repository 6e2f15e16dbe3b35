// The auction's global price update, as in Goldberg's cost-scaling push-relabel method.
#include <numeric>

#include "optimal_transport/auction.hpp"

namespace ssnproj {
namespace {

// Arcs more than this many epsilons above their row's potential are left out of the search.
constexpr double kNear = 100;
constexpr int kFarthest = 1 << 14;  // In epsilons: the most that one update raises a price.

}  // namespace

void Auction::list_by_column(double margin) {
  std::vector<Arc> arcs;
  column_start_.assign(network.cols + 2, 0);
  for (int i = 0; i < network.rows; ++i)
    for (const Candidate& arc : bidders_[i].arcs)
      if (arc.cost + prices_[arc.column] <= row_potentials_[i] + margin) {
        arcs.push_back({i, arc.column, arc.cost});
        ++column_start_[arc.column + 2];
      }
  std::partial_sum(column_start_.begin(), column_start_.end(), column_start_.begin());
  by_column_.resize(arcs.size());
  for (const auto& [i, j, cost] : arcs) by_column_[column_start_[j + 1]++] = {cost, i};
}

// Dial's shortest-path algorithm, backwards in the residual graph from the columns with unmet demand, until it has
// reached every row with excess. Each node then rises by its distance, which gives all excess an admissible path.
void Auction::update_prices(double epsilon) {
  if (column_start_.empty()) list_by_column(kNear * epsilon);
  const int m = network.rows, n = network.cols;

  // The rows and then the columns, each with its incoming residual arcs.
  struct Node {
    double potential;
    const IncomingArc* arcs;
    int count, distance;
  };
  std::vector<Node> nodes(m + n);
  std::vector<int> start(m + 2, 0);
  for (const Column& target : columns_)
    for (const Bid& bid : target.bids) ++start[bid.row + 2];
  std::partial_sum(start.begin(), start.end(), start.begin());
  std::vector<IncomingArc> reverse_arcs(start.back());
  for (int j = 0; j < n; ++j) {
    for (const Bid& bid : columns_[j].bids) reverse_arcs[start[bid.row + 1]++] = {-bid.cost, m + j};
    nodes[m + j] = {prices_[j], by_column_.data() + column_start_[j], int(column_start_[j + 1] - column_start_[j]),
                    kFarthest};
  }
  std::vector<bool> has_excess(m);
  int unreached = 0;
  for (int i = 0; i < m; ++i) {
    const bool has_bid = row_potentials_[i] > -kInfinity;
    nodes[i] = {row_potentials_[i], reverse_arcs.data() + start[i], start[i + 1] - start[i], has_bid ? kFarthest : -1};
    unreached += has_excess[i] = has_bid && bidders_[i].is_waiting;
  }

  buckets_.resize(kFarthest);
  for (std::vector<int>& bucket : buckets_) bucket.clear();
  for (int j = 0; j < n; ++j)
    if (columns_[j].room > columns_[j].tolerance) buckets_[nodes[m + j].distance = 0].push_back(m + j);
  int distance = -1, last = 0;
  for (const double scale = 1 / epsilon; unreached > 0 && distance < last;) {
    const std::vector<int>& bucket = buckets_[++distance];
    for (std::size_t k = 0; k < bucket.size() && unreached > 0; ++k) {
      if (k + 12 < bucket.size()) prefetch(&nodes[bucket[k + 12]]);
      if (k + 8 < bucket.size()) prefetch(nodes[bucket[k + 8]].arcs);
      if (k + 4 < bucket.size())
        for (int p = 0; p < nodes[bucket[k + 4]].count; ++p) prefetch(&nodes[nodes[bucket[k + 4]].arcs[p].node]);
      const Node& node = nodes[bucket[k]];
      if (node.distance != distance) continue;
      if (bucket[k] < m) unreached -= has_excess[bucket[k]];
      for (const IncomingArc* arc = node.arcs; arc != node.arcs + node.count; ++arc) {
        Node& tail = nodes[arc->node];
        // The arc's length is the number of epsilons by which its tail must rise to make it admissible, ties included.
        const double reduced_cost = arc->cost + node.potential - tail.potential;
        const double far = distance + std::max(reduced_cost * scale + (1 + 2 * kTie), 0.0);
        if (!(far < tail.distance)) continue;
        buckets_[tail.distance = static_cast<int>(far)].push_back(arc->node);
        last = std::max(last, tail.distance);
      }
    }
  }
  distance = std::max(distance, 0);
  for (int i = 0; i < m; ++i) row_potentials_[i] += epsilon * std::min(nodes[i].distance, distance);
  for (int j = 0; j < n; ++j) prices_[j] += epsilon * std::min(nodes[m + j].distance, distance);
  if (unreached > 0 || distance > kNear) column_start_.clear();  // Arcs that were left out may now matter.
}

}  // namespace ssnproj
