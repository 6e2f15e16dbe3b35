// The auction's global update of prices, after Goldberg.
#include <numeric>

#include "optimal_transport/auction.hpp"

namespace ssnproj {
namespace {

// In epsilons. A route that is dearer than its row's best by so much will hardly matter in this auction.
constexpr double kNear = 100;
constexpr int kFarthest = 1 << 14;  // In epsilons: the most that one update raises a price.
// An arc is as long as the epsilons by which its tail must rise to use it. The little more is that of a tie.
constexpr double kStepUp = 1.02;

}  // namespace

void Auction::list_by_column(double margin) {
  std::vector<Route> routes;
  column_start_.assign(network.cols + 2, 0);
  for (int i = 0; i < network.rows; ++i)
    for (const Candidate& route : bidders_[i].routes)
      if (route.cost + prices_[route.column] <= levels_[i] + margin) {
        routes.push_back({i, route.column, route.cost});
        ++column_start_[route.column + 2];
      }
  std::partial_sum(column_start_.begin(), column_start_.end(), column_start_.begin());
  by_column_.resize(routes.size());
  for (const auto& [i, j, cost] : routes) by_column_[column_start_[j + 1]++] = {cost, i};
}

// Dial's search goes back from the columns that have room, until it has met all rows that have mass left. Each line
// then rises by its distance, which opens a way down for all that mass. Returns the rows that it met, nearest first.
std::vector<int> Auction::update_prices(double epsilon) {
  if (column_start_.empty()) list_by_column(kNear * epsilon);
  const int m = network.rows, n = network.cols;

  // The rows and then the columns, each with the arcs along which mass can come to it.
  struct Node {
    double height;
    const Link* arcs;
    int count, distance;
  };
  std::vector<Node> nodes(m + n);
  std::vector<int> start(m + 2, 0);
  for (const Lot& lot : lots_)
    for (const Bid& bid : lot.bids) ++start[bid.row + 2];
  std::partial_sum(start.begin(), start.end(), start.begin());
  std::vector<Link> returns(start.back());
  for (int j = 0; j < n; ++j) {
    for (const Bid& bid : lots_[j].bids) returns[start[bid.row + 1]++] = {-bid.cost, m + j};
    nodes[m + j] = {prices_[j], by_column_.data() + column_start_[j], int(column_start_[j + 1] - column_start_[j]),
                    kFarthest};
  }
  std::vector<bool> has_mass(m);
  int unmet = 0;
  for (int i = 0; i < m; ++i) {
    const bool has_bid = levels_[i] > -kInfinity;
    nodes[i] = {levels_[i], returns.data() + start[i], start[i + 1] - start[i], has_bid ? kFarthest : -1};
    unmet += has_mass[i] = has_bid && bidders_[i].is_waiting;
  }

  buckets_.resize(kFarthest);
  for (std::vector<int>& bucket : buckets_) bucket.clear();
  for (int j = 0; j < n; ++j)
    if (lots_[j].room > lots_[j].dust) buckets_[nodes[m + j].distance = 0].push_back(m + j);
  std::vector<int> met;
  int distance = -1, last = 0;
  for (const double scale = 1 / epsilon; unmet > 0 && distance < last;) {
    const std::vector<int>& bucket = buckets_[++distance];
    for (std::size_t k = 0; k < bucket.size() && unmet > 0; ++k) {
      if (k + 12 < bucket.size()) prefetch(&nodes[bucket[k + 12]]);
      if (k + 8 < bucket.size()) prefetch(nodes[bucket[k + 8]].arcs);
      if (k + 4 < bucket.size())
        for (int p = 0; p < nodes[bucket[k + 4]].count; ++p) prefetch(&nodes[nodes[bucket[k + 4]].arcs[p].line]);
      const Node& node = nodes[bucket[k]];
      if (node.distance != distance) continue;
      if (bucket[k] < m) {
        unmet -= has_mass[bucket[k]];
        met.push_back(bucket[k]);
      }
      for (const Link* arc = node.arcs; arc != node.arcs + node.count; ++arc) {
        Node& tail = nodes[arc->line];
        const double far = distance + std::max((arc->cost + node.height - tail.height) * scale + kStepUp, 0.0);
        if (!(far < tail.distance)) continue;
        buckets_[tail.distance = static_cast<int>(far)].push_back(arc->line);
        last = std::max(last, tail.distance);
      }
    }
  }
  distance = std::max(distance, 0);
  for (int i = 0; i < m; ++i) levels_[i] += epsilon * std::min(nodes[i].distance, distance);
  for (int j = 0; j < n; ++j) prices_[j] += epsilon * std::min(nodes[m + j].distance, distance);
  if (unmet > 0 || distance > kNear) column_start_.clear();  // Other routes have come near.
  return met;
}

}  // namespace ssnproj
