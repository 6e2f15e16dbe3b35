// The auction algorithm for general masses. It finds a plan that satisfies epsilon-complementary slackness to within a
// few epsilons. With equal masses it is Bertsekas's auction for assignment.
//
// A row sends its excess to the column of least cost + price, and bids its own potential minus the cost. An overfull
// column evicts its lowest bids. As in push-relabel, potentials and prices rise by whole epsilons and only when they
// must, so flow never cycles.
//
// Prices only rise, so a row need only look at its shortlist until every arc on it has passed the list's threshold.
// Such stale lists are rebuilt in batches.
//
// On sparse costs augmenting paths can be long, so all prices are updated periodically (price_update.cpp).
#pragma once

#include <deque>

#include "optimal_transport/network.hpp"

namespace ssnproj {

inline void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
#endif
}

class Auction {
 public:
  // Starts at the prices -g. A shortlist has `quota` arcs, and is rebuilt when the best of them is `slack` epsilons
  // above its threshold. Requires slack > 1.
  Auction(const Network& network, VectorIn g, int quota, double slack, Clock& clock);

  // Removes all flow and keeps the prices, to start a new epsilon phase.
  void reset_flow();
  // Continues the auction. Returns false if the budget runs out first.
  bool run(double epsilon, std::int64_t most_bids, std::int64_t most_searches, Clock& clock);

  // The indicator of the nodes reachable in the residual graph from rows with excess, if none of them has unmet demand.
  // That set proves infeasibility. Otherwise zeros.
  Vector hall_violator() const;
  // For each row, the value of its second best arc minus that of its best.
  Vector gaps();
  // (f, g), where g = -prices and f_i is the least value on row i's shortlist.
  Vector potentials();
  double cost() const;
  double unassigned() const { return excess_.stableNorm(); }
  std::vector<Shipment> shipments() const;
  // The shortlisted arcs within `margin` of their row's best, and all dummy arcs.
  std::vector<Arc> arcs_within(double margin);

  std::int64_t bids() const { return bids_; }

  const Network& network;

 private:
  // Values within this many epsilons count as tied, and a tie makes the price or potential rise.
  static constexpr double kTie = 0.01;

  struct Bid {
    double value, cost, amount;
    int row;
  };
  struct Bidder {
    std::vector<Candidate> arcs;  // The shortlist. If long, a min-heap on cached values, which may be too low.
    double threshold = kInfinity, width = kInfinity;
    bool is_waiting = false;
  };
  struct Column {
    std::vector<Bid> bids;   // A min-heap on cached values, which may be too low.
    double room, tolerance;  // The unmet demand, and the amount below which it counts as zero.
  };

  // An arc in the adjacency list of its head. `node` is its tail.
  struct IncomingArc {
    double cost;
    int node;
  };

  void list_by_column(double margin);
  void update_prices(double epsilon);
  void search(const std::vector<int>& rows, double slack, bool risen, Clock& clock);
  void prefetch_bids();
  double cheapest(Bidder& bidder) const;
  double next_cheapest(Bidder& bidder) const;
  bool bid(int i, double epsilon);
  double push(int i, const Candidate& arc, double amount);
  void evict(int j, double epsilon);
  void add_excess(int i, double amount);

  int quota_, unfilled_columns_ = 0;
  std::int64_t bids_ = 0, searches_ = 0;
  bool is_scattered_;  // Whether a row's reads of prices are likely to miss the cache.
  double slack_, mean_demand_;
  Vector prices_, row_potentials_, excess_;
  std::vector<Bidder> bidders_;
  std::vector<Column> columns_;
  std::deque<int> waiting_;
  std::vector<int> stale_;
  std::vector<std::int64_t> column_start_;  // These three are workspace for update_prices.
  std::vector<IncomingArc> by_column_;
  std::vector<std::vector<int>> buckets_;
};

}  // namespace ssnproj
