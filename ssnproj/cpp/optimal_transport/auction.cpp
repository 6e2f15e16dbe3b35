#include "optimal_transport/auction.hpp"

namespace ssnproj {
namespace {

// In epsilons. A row whose second route is very dear, or missing, must not drive a price out of all proportion.
constexpr double kLargestRaise = 64;
// In epsilons. Values this near are equal but for rounding, and count as a reason to rise.
constexpr double kTie = 0.01;
// Enough rows to share among threads, and few enough that they seldom find the same bargains.
constexpr int kBatch = 192;
// A search is much quicker if it knows how far above the best route its list will end. That is guessed from the
// row's last list, and is more if that had room left. It is at least a few epsilons.
constexpr double kWidening = 1.5, kLeastWidth = 4;
constexpr int kScoutEvery = 8;
// For each row and column. Rows that are in a dead end would outbid each other for ever.
constexpr int kBidsBetweenChecks = 16;
// A row's earlier bid is sought among this many, to be merged with its new one. One that is missed does no harm.
constexpr int kMergeDepth = 32;

// For each row and column, on sparse costs. Between updates the prices find their own way, which is slow over long
// paths. An assignment seldom needs so many bids as to reach the first.
constexpr double kBidsBeforeUpdates = 3, kBidsBetweenUpdates = 0.7;
constexpr int kAhead = 12;                 // The bids whose data is on its way.
constexpr int kFetched = 16, kRivals = 3;  // Of the routes of each, and of the bids that it may turn out.
constexpr int kCachedRows = 20000;         // With more, their data no longer fits the processor's own cache.
constexpr int kWaveTries = 4;              // For a row whose mass keeps coming back.

constexpr int kLongestScanned = 64;

struct ValueAt {
  const double* prices;
  double operator()(const Candidate& route) const { return route.cost + prices[route.column]; }
};

// Brings the top of a part of a heap up to date, and returns its value. The values can only have risen.
template <class Item, class Value>
double settle(std::vector<Item>& heap, int place, Value value_of) {
  if (place >= length(heap)) return kInfinity;
  for (Item& top = heap[place];; sift_down(heap, place, kCheaper)) {
    const double value = value_of(top);
    if (!(value > top.value)) return top.value;
    top.value = value;
  }
}

}  // namespace

Auction::Auction(const Network& network, VectorIn g, int quota, double patience, Clock& clock)
    : network(network),
      quota_(quota),
      is_scattered_(network.costs.is_sparse() && network.rows > kCachedRows),
      patience_(patience),
      mean_demand_(network.demand.head(network.costs.cols).mean()),
      prices_(-g),
      bidders_(network.rows),
      lots_(network.cols) {
  require(g.size() == network.cols && quota > 0 && patience > 1, "sizes differ");
  // A few rows are searched first, and show the others how wide a list is.
  std::vector<int> scouts, others;
  for (int i = 0; i < network.costs.rows; ++i) (i % kScoutEvery ? others : scouts).push_back(i);
  search(scouts, 0, false, clock);
  for (const int i : others) bidders_[i].width = bidders_[i - i % kScoutEvery].width;
  search(others, 0, true, clock);
  if (network.has_spares()) {
    std::vector<Candidate>& routes = bidders_.back().routes;
    for (int j = 0; j < network.costs.cols; ++j) routes.push_back({prices_[j], 0, j});
    std::make_heap(routes.begin(), routes.end(), kDearer);
  }
  reopen();
}

void Auction::search(const std::vector<int>& rows, double slack, bool risen, Clock& clock) {
  const int spare = network.costs.cols;
  const auto open = [&](int i, Shortlist& list) {
    if (network.costs.is_sparse()) return list.open(network.cols + 1, kInfinity);
    // A heavy row needs many columns at once.
    const double columns = std::min<double>(2 * network.supply[i] / mean_demand_, network.cols);
    const double width = std::max(bidders_[i].width, kLeastWidth * slack);
    list.open(quota_ + static_cast<int>(columns), kInfinity, width > 0 ? width : kInfinity, slack);
  };
  const auto close = [&](int i, const Shortlist& list) {
    Bidder& bidder = bidders_[i];
    bidder.bar = list.bar;
    if (!list.routes.empty()) {
      const double best = std::min_element(list.routes.begin(), list.routes.end(), kCheaper)->value;
      bidder.width = (list.bar + slack - best) * (list.is_full() ? 1 : kWidening);
    }
    bidder.routes.reserve(list.routes.size() + network.has_spares());
    bidder.routes.assign(list.routes.begin(), list.routes.end());
    if (network.has_spares()) bidder.routes.push_back({prices_[spare], 0, spare});
    if (length(bidder.routes) > kLongestScanned) std::make_heap(bidder.routes.begin(), bidder.routes.end(), kDearer);
    cheapest(bidder);
  };
  network.costs.search(rows, prices_.data(), risen, network.threads, clock, open, close);
  searches_ += length(rows);
}

void Auction::reopen() {
  waiting_.clear();
  stale_.clear();
  column_start_.clear();
  excess_ = Vector::Zero(network.rows);
  levels_ = Vector::Constant(network.rows, -kInfinity);
  for (int i = 0; i < network.rows; ++i) {
    bidders_[i].is_waiting = false;
    give_back(i, network.supply[i]);
  }
  open_lots_ = 0;
  for (int j = 0; j < network.cols; ++j) {
    Lot& lot = lots_[j];
    lot.bids.clear();
    lot.room = network.demand[j];
    lot.dust = kDust * lot.room;
    open_lots_ += lot.room > lot.dust;
  }
}

bool Auction::run(double epsilon, std::int64_t most_bids, std::int64_t most_searches, Clock& clock) {
  const std::int64_t between_checks = std::int64_t(kBidsBetweenChecks) * (network.rows + network.cols);
  const std::int64_t last_bid = bids_ + most_bids, last_search = searches_ + most_searches;
  const auto between_updates = static_cast<std::int64_t>(kBidsBetweenUpdates * (network.rows + network.cols));
  std::int64_t next_check = bids_ + between_checks,
               next_update = bids_ + static_cast<std::int64_t>(kBidsBeforeUpdates * (network.rows + network.cols));
  while (open_lots_ > 0) {
    if (length(stale_) >= kBatch || waiting_.empty()) {
      if (stale_.empty()) break;
      if (searches_ >= last_search) return false;
      search(stale_, epsilon, true, clock);
      waiting_.insert(waiting_.begin(), stale_.begin(), stale_.end());
      stale_.clear();
    }
    if (bids_++ >= last_bid) return false;
    if (bids_ >= next_check) {
      if (dead_end().any()) break;
      next_check = bids_ + between_checks;
    }
    if (bids_ >= next_update && network.costs.is_sparse()) {
      wave(update_prices(epsilon), epsilon);
      next_update = bids_ + between_updates;
      clock.tick(100.0 * network.rows);
      continue;
    }
    const int i = waiting_.front();
    waiting_.pop_front();
    if (length(waiting_) >= kAhead) fetch_ahead(waiting_.begin());
    if (!bid(i, epsilon)) stale_.push_back(i);
    clock.tick(100);
  }
  return true;
}

// A bid follows four pointers, and in a large problem each misses the cache. The next bids' loads start here. On sparse
// costs a row's last route is seldom still its cheapest, so that is found ahead too.
template <class Rows>
void Auction::fetch_ahead(Rows next) {
  const auto column_of = [&](int i) { return bidders_[i].routes.empty() ? 0 : bidders_[i].routes[0].column; };
  const int farthest = next[kAhead - 1];
  prefetch(&bidders_[farthest]);
  prefetch(&levels_[farthest]);
  prefetch(&excess_[farthest]);
  prefetch(&network.supply.coeffRef(farthest));
  const std::vector<Candidate>& coming = bidders_[next[8]].routes;
  for (int k = 0; k < std::min(length(coming), kFetched); k += 2) prefetch(&coming[k]);
  if (is_scattered_) {
    const std::vector<Candidate>& nearer = bidders_[next[6]].routes;
    for (int k = 0; k < std::min(length(nearer), kFetched); ++k) prefetch(&prices_[nearer[k].column]);
    cheapest(bidders_[next[4]]);
    const std::vector<Bid>& rivals = lots_[column_of(next[1])].bids;
    for (int k = 0; k < std::min(length(rivals), kRivals); ++k) {
      prefetch(&levels_[rivals[k].row]);
      prefetch(&excess_[rivals[k].row]);
      prefetch(&bidders_[rivals[k].row].is_waiting);
      prefetch(&network.supply.coeffRef(rivals[k].row));
    }
  }
  const int column = column_of(next[4]);
  prefetch(&lots_[column]);
  prefetch(&prices_[column]);
  const std::vector<Bid>& bids = lots_[column_of(next[2])].bids;
  for (int k = 0; k <= std::min(length(bids), kRivals); k += 2) prefetch(bids.data() + k);
}

// The farthest rows bid first. What they turn out then joins the mass of the nearer ones, and travels on with it.
void Auction::wave(const std::vector<int>& rows, double epsilon) {
  for (auto i = rows.rbegin(); i != rows.rend(); ++i) {
    if (rows.rend() - i >= kAhead) fetch_ahead(i);
    for (int tries = 0; tries < kWaveTries && bidders_[*i].is_waiting; ++tries, ++bids_) bid(*i, epsilon);
  }
  waiting_.clear();
  for (int i = 0; i < network.rows; ++i)
    if (bidders_[i].is_waiting) waiting_.push_back(i);
}

// Brings the cheapest route to the front, and returns its value. A pass over a short list has no branch to guess, and
// its loads overlap, so it is quicker than a heap.
inline double Auction::cheapest(Bidder& bidder) const {
  std::vector<Candidate>& routes = bidder.routes;
  const int size = length(routes);
  if (size > kLongestScanned || size == 0) return settle(routes, 0, ValueAt{prices_.data()});
  double least = kInfinity, other = kInfinity;
  for (int k = 0; k < size; k += 2) {
    Candidate &first = routes[k], &second = routes[std::min(k + 1, size - 1)];
    least = std::min(least, first.value = first.cost + prices_[first.column]);
    other = std::min(other, second.value = second.cost + prices_[second.column]);
  }
  least = std::min(least, other);
  int best = 0;
  while (best + 1 < size && routes[best].value > least) ++best;
  std::swap(routes[0], routes[best]);
  return least;
}

// Of the routes but the first.
inline double Auction::next_cheapest(Bidder& bidder) const {
  std::vector<Candidate>& routes = bidder.routes;
  const ValueAt value{prices_.data()};
  if (length(routes) > kLongestScanned) return std::min(settle(routes, 1, value), settle(routes, 2, value));
  double least = kInfinity;
  for (int k = 1; k < length(routes); ++k) least = std::min(least, value(routes[k]));
  return least;
}

// Returns false if the row's list has run out.
inline bool Auction::bid(int i, double epsilon) {
  Bidder& bidder = bidders_[i];
  if (bidder.routes.empty()) return true;  // It waits for ever.
  const double limit = bidder.bar + patience_ * epsilon, level = levels_[i] - kTie * epsilon;
  // Any route below the row's level will do, and mostly the last one still is.
  double best = bidder.routes[0].cost + prices_[bidder.routes[0].column];
  if (best > level && (best = cheapest(bidder)) > limit) return false;
  const Candidate route = bidder.routes[0];
  bidder.is_waiting = false;
  if (place(i, route, std::exchange(excess_[i], 0.0)) >= (1 - kDust) * network.supply[i]) {
    // With all its mass in one column, the row can outbid others until the next is as good.
    const double second = std::min({next_cheapest(bidder), limit, best + kLargestRaise * epsilon});
    levels_[i] = std::max(levels_[i], second);
  } else if (best > level) {
    levels_[i] = best + epsilon;
  }
  clear(route.column, epsilon);
  return true;
}

// Returns how much the row now has in the column.
inline double Auction::place(int i, const Candidate& route, double amount) {
  Lot& lot = lots_[route.column];
  open_lots_ -= lot.room > lot.dust && lot.room - amount <= lot.dust;
  lot.room -= amount;
  const auto end = lot.bids.begin() + std::min(length(lot.bids), kMergeDepth);
  const auto earlier = std::find_if(lot.bids.begin(), end, [&](const Bid& bid) { return bid.row == i; });
  if (earlier != end) return earlier->amount += amount;
  lot.bids.push_back({std::max(levels_[i], route.value) - route.cost, route.cost, amount, i});
  std::push_heap(lot.bids.begin(), lot.bids.end(), kDearer);
  return amount;
}

// Turns out the lowest bids of a column that is too full, and keeps the price of a full one above the lowest.
inline void Auction::clear(int j, double epsilon) {
  Lot& lot = lots_[j];
  while (lot.room <= lot.dust && !lot.bids.empty()) {
    const double offered = settle(lot.bids, 0, [&](const Bid& bid) { return levels_[bid.row] - bid.cost; });
    if (prices_[j] < offered + kTie * epsilon) prices_[j] = offered + epsilon;
    if (lot.room >= -lot.dust) return;
    Bid& lowest = lot.bids.front();
    const bool stays = lowest.amount + lot.room > lot.dust;
    const double amount = stays ? -lot.room : lowest.amount;
    give_back(lowest.row, amount);
    lot.room += amount;
    lowest.amount -= amount;
    if (stays) return;
    lowest = lot.bids.back();
    lot.bids.pop_back();
    if (!lot.bids.empty()) sift_down(lot.bids, 0, kCheaper);
  }
}

inline void Auction::give_back(int i, double amount) {
  excess_[i] += amount;
  if (bidders_[i].is_waiting || !(excess_[i] > kDust * network.supply[i])) return;
  bidders_[i].is_waiting = true;
  waiting_.push_back(i);
}

Vector Auction::dead_end() const {
  const int m = network.rows;
  Vector reached = Vector::Zero(m + network.cols);
  std::vector<int> queue;
  const auto reach = [&](int i) {
    if (!std::exchange(reached[i], 1.0)) queue.push_back(i);
  };
  for (int i = 0; i < m; ++i)
    if (bidders_[i].is_waiting) reach(i);
  for (int k = 0; k < length(queue); ++k) {
    const Bidder& bidder = bidders_[queue[k]];
    if (bidder.bar < kInfinity) return reached.setZero();
    for (const Candidate& route : bidder.routes) {
      const Lot& lot = lots_[route.column];
      if (lot.room > lot.dust) return reached.setZero();
      if (std::exchange(reached[m + route.column], 1.0)) continue;
      for (const Bid& bid : lot.bids) reach(bid.row);
    }
  }
  return reached;
}

Vector Auction::gaps() {
  Vector gaps(network.rows);
  for (int i = 0; i < network.rows; ++i) {
    const double best = cheapest(bidders_[i]);
    gaps[i] = next_cheapest(bidders_[i]) - best;
  }
  return gaps;
}

Vector Auction::potentials() {
  Vector y(network.rows + network.cols);
  for (int i = 0; i < network.rows; ++i) y[i] = bidders_[i].routes.empty() ? 0 : cheapest(bidders_[i]);
  y.tail(network.cols) = -prices_;
  return y;
}

double Auction::cost() const {
  double total = 0;
  for (const Lot& lot : lots_)
    for (const Bid& bid : lot.bids) total += bid.cost * bid.amount;
  return total;
}

std::vector<Shipment> Auction::shipments() const {
  std::vector<Shipment> shipments;
  for (int j = 0; j < network.cols; ++j)
    for (const Bid& bid : lots_[j].bids) shipments.push_back({bid.row, j, bid.amount});
  return shipments;
}

std::vector<Route> Auction::near_routes(double margin) {
  std::vector<Route> routes;
  for (int i = 0; i < network.rows; ++i) {
    const double limit = cheapest(bidders_[i]) + margin;
    for (const Candidate& route : bidders_[i].routes)
      if (route.cost + prices_[route.column] <= limit || i == network.costs.rows || route.column == network.costs.cols)
        routes.push_back({i, route.column, route.cost});
  }
  return routes;
}

}  // namespace ssnproj
