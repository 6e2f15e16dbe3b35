// An auction for any masses: the quick way to a plan that is within a few epsilons of optimal on every route.
//
// A row sends what it has left to its cheapest column, and offers there its level less the cost. A full column turns
// out its lowest offers. Levels and prices rise by whole epsilons, and only when they must, as in the push-relabel
// method: so mass never goes round in circles. With equal masses this is Bertsekas's auction.
//
// Since prices only rise, a row need look at no more than its shortlist until all of that has passed the list's bar.
// Such rows are searched again in batches.
//
// On sparse costs mass may have far to go, and prices are then updated all at once from time to time.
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
  // A list of `quota` routes serves until they are `patience` epsilons above its bar. That must be more than one.
  Auction(const Network& network, VectorIn g, int quota, double patience, Clock& clock);

  // Takes back all the mass, and keeps the prices.
  void reopen();
  // Goes on within a budget. Returns whether the bidding is over.
  bool run(double epsilon, std::int64_t most_bids, std::int64_t most_searches, Clock& clock);

  // Ones on the rows that have mass left and on all the rows and columns that they could push it to, if none of those
  // has room. Zeros otherwise.
  Vector dead_end() const;
  // For each row, by how much its second cheapest route is dearer than its cheapest.
  Vector gaps();
  // f, from the cheapest listed routes, and then g.
  Vector potentials();
  double cost() const;
  double unplaced() const { return excess_.stableNorm(); }
  std::vector<Shipment> shipments() const;
  // The listed routes within `margin` of the cheapest in their rows.
  std::vector<Route> near_routes(double margin);

  std::int64_t bids() const { return bids_; }

  const Network& network;

 private:
  struct Bid {
    double value, cost, amount;
    int row;
  };
  struct Bidder {
    std::vector<Candidate> routes;  // If they are many, a heap, on values that may be out of date and so too low.
    double bar = kInfinity, width = kInfinity;
    bool is_waiting = false;
  };
  struct Lot {
    std::vector<Bid> bids;  // Always a heap of that kind.
    double room, dust;
  };

  // A route, as seen from its other end.
  struct Link {
    double cost;
    int line;
  };

  void list_by_column(double margin);
  std::vector<int> update_prices(double epsilon);
  void wave(const std::vector<int>& rows, double epsilon);
  void search(const std::vector<int>& rows, double slack, bool risen, Clock& clock);
  template <class Rows>
  void fetch_ahead(Rows next);
  double cheapest(Bidder& bidder) const;
  double next_cheapest(Bidder& bidder) const;
  bool bid(int i, double epsilon);
  double place(int i, const Candidate& route, double amount);
  void clear(int j, double epsilon);
  void give_back(int i, double amount);

  int quota_, open_lots_ = 0;
  std::int64_t bids_ = 0, searches_ = 0;
  bool is_scattered_;  // Whether the prices that a row reads are likely to miss the cache.
  double patience_, mean_demand_;
  Vector prices_, levels_, excess_;
  std::vector<Bidder> bidders_;
  std::vector<Lot> lots_;
  std::deque<int> waiting_;
  std::vector<int> stale_;
  std::vector<std::int64_t> column_start_;  // These three serve the updates.
  std::vector<Link> by_column_;
  std::vector<std::vector<int>> buckets_;
};

}  // namespace ssnproj
