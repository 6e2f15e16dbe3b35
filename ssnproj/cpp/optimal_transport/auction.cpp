#include "optimal_transport/auction.hpp"

namespace ssnproj {
namespace {

// The most epsilons that one bid adds to a price. It matters if a row's second best arc is very costly or missing.
constexpr double kLargestRaise = 64;
// Stale shortlists rebuilt together: enough to share among threads, and few enough that they seldom list the same
// columns.
constexpr int kBatch = 192;
// A search is much faster given the list's width, the range of values that it will span. The row's previous width is
// used, times kWidening if that list was not full, and at least kLeastWidth epsilons.
constexpr double kWidening = 1.5, kLeastWidth = 4;
constexpr int kSampleEvery = 8;
// Bids per node between infeasibility checks. On an infeasible problem, rows would outbid each other for ever.
constexpr int kBidsBetweenChecks = 16;
// A new bid is merged with the row's earlier one if that is among the first so many. A duplicate is harmless.
constexpr int kMergeDepth = 32;

// Bids per node before the first global price update on sparse costs. Assignment problems seldom need so many. Later
// updates come after one bid per node, which costs about as much as an update.
constexpr int kBidsBeforeUpdates = 3;
constexpr int kAhead = 12;                 // How many bids ahead data is prefetched.
constexpr int kFetched = 16, kRivals = 3;  // Arcs, and rival bids, prefetched for each.
constexpr int kCachedRows = 20000;         // With more rows, their data no longer fits in the core's cache.

constexpr int kLongestScanned = 64;  // Longer shortlists are kept as heaps.

struct ValueAt {
  const double* prices;
  double operator()(const Candidate& arc) const { return arc.cost + prices[arc.column]; }
};

// Refreshes cached values in a lazy min-heap until the top of the subheap at `place` is current, and returns its value.
// Values can only have risen.
template <class Item, class Value>
double refresh_top(std::vector<Item>& heap, int place, Value value_of) {
  if (place >= length(heap)) return kInfinity;
  for (Item& top = heap[place];; sift_down(heap, place, kLessValue)) {
    const double value = value_of(top);
    if (!(value > top.value)) return top.value;
    top.value = value;
  }
}

}  // namespace

Auction::Auction(const Network& network, VectorIn g, int quota, double slack, Clock& clock)
    : network(network),
      quota_(quota),
      is_scattered_(network.costs.is_sparse() && network.rows > kCachedRows),
      slack_(slack),
      mean_demand_(network.demand.head(network.costs.cols).mean()),
      prices_(-g),
      bidders_(network.rows),
      columns_(network.cols) {
  require(g.size() == network.cols && quota > 0 && slack > 1, "sizes differ");
  // Search a sample of the rows first, and use their list widths as estimates for the others.
  std::vector<int> sampled, others;
  for (int i = 0; i < network.costs.rows; ++i) (i % kSampleEvery ? others : sampled).push_back(i);
  search(sampled, 0, false, clock);
  for (const int i : others) bidders_[i].width = bidders_[i - i % kSampleEvery].width;
  search(others, 0, true, clock);
  if (network.has_dummies()) {
    std::vector<Candidate>& arcs = bidders_.back().arcs;
    for (int j = 0; j < network.costs.cols; ++j) arcs.push_back({prices_[j], 0, j});
    std::make_heap(arcs.begin(), arcs.end(), kGreaterValue);
  }
  reset_flow();
}

void Auction::search(const std::vector<int>& rows, double slack, bool risen, Clock& clock) {
  const int dummy = network.costs.cols;
  const auto open = [&](int i, Shortlist& list) {
    if (network.costs.is_sparse()) return list.open(network.cols + 1, kInfinity);
    // A row with a large supply fills many columns, and needs a longer list.
    const double columns = std::min<double>(2 * network.supply[i] / mean_demand_, network.cols);
    const double width = std::max(bidders_[i].width, kLeastWidth * slack);
    list.open(quota_ + static_cast<int>(columns), kInfinity, width > 0 ? width : kInfinity, slack);
  };
  const auto close = [&](int i, const Shortlist& list) {
    Bidder& bidder = bidders_[i];
    bidder.threshold = list.threshold;
    if (!list.arcs.empty()) {
      const double best = std::min_element(list.arcs.begin(), list.arcs.end(), kLessValue)->value;
      bidder.width = (list.threshold + slack - best) * (list.is_full() ? 1 : kWidening);
    }
    bidder.arcs.reserve(list.arcs.size() + network.has_dummies());
    bidder.arcs.assign(list.arcs.begin(), list.arcs.end());
    if (network.has_dummies()) bidder.arcs.push_back({prices_[dummy], 0, dummy});
    if (length(bidder.arcs) > kLongestScanned) std::make_heap(bidder.arcs.begin(), bidder.arcs.end(), kGreaterValue);
    cheapest(bidder);
  };
  network.costs.search(rows, prices_.data(), risen, network.threads, clock, open, close);
  searches_ += length(rows);
}

void Auction::reset_flow() {
  waiting_.clear();
  stale_.clear();
  column_start_.clear();
  excess_ = Vector::Zero(network.rows);
  row_potentials_ = Vector::Constant(network.rows, -kInfinity);
  for (int i = 0; i < network.rows; ++i) {
    bidders_[i].is_waiting = false;
    add_excess(i, network.supply[i]);
  }
  unfilled_columns_ = 0;
  for (int j = 0; j < network.cols; ++j) {
    Column& target = columns_[j];
    target.bids.clear();
    target.room = network.demand[j];
    target.tolerance = kRounding * target.room;
    unfilled_columns_ += target.room > target.tolerance;
  }
}

bool Auction::run(double epsilon, std::int64_t most_bids, std::int64_t most_searches, Clock& clock) {
  const std::int64_t nodes = network.rows + network.cols;
  const std::int64_t last_bid = bids_ + most_bids, last_search = searches_ + most_searches;
  std::int64_t next_check = bids_ + kBidsBetweenChecks * nodes, next_update = bids_ + kBidsBeforeUpdates * nodes;
  while (unfilled_columns_ > 0) {
    if (length(stale_) >= kBatch || waiting_.empty()) {
      if (stale_.empty()) break;
      if (searches_ >= last_search) return false;
      search(stale_, epsilon, true, clock);
      waiting_.insert(waiting_.begin(), stale_.begin(), stale_.end());
      stale_.clear();
    }
    if (bids_++ >= last_bid) return false;
    if (bids_ >= next_check) {
      if (hall_violator().any()) break;
      next_check = bids_ + kBidsBetweenChecks * nodes;
    }
    if (bids_ >= next_update && network.costs.is_sparse()) {
      update_prices(epsilon);
      next_update = bids_ + nodes;
      clock.tick(100.0 * network.rows);
    }
    const int i = waiting_.front();
    waiting_.pop_front();
    if (length(waiting_) >= kAhead) prefetch_bids();
    if (!bid(i, epsilon)) stale_.push_back(i);
    clock.tick(100);
  }
  return true;
}

// Prefetches for the next bids. A bid follows four pointers, each a cache miss in a large problem. On sparse costs a
// row's best arc has usually changed since its last bid, so that is found ahead too.
void Auction::prefetch_bids() {
  const auto next = waiting_.begin();
  const auto column_of = [&](int i) { return bidders_[i].arcs.empty() ? 0 : bidders_[i].arcs[0].column; };
  const int farthest = next[kAhead - 1];
  prefetch(&bidders_[farthest]);
  prefetch(&row_potentials_[farthest]);
  prefetch(&excess_[farthest]);
  prefetch(&network.supply.coeffRef(farthest));
  const std::vector<Candidate>& coming = bidders_[next[8]].arcs;
  for (int k = 0; k < std::min(length(coming), kFetched); k += 2) prefetch(&coming[k]);
  if (is_scattered_) {
    const std::vector<Candidate>& nearer = bidders_[next[6]].arcs;
    for (int k = 0; k < std::min(length(nearer), kFetched); ++k) prefetch(&prices_[nearer[k].column]);
    cheapest(bidders_[next[4]]);
    const std::vector<Bid>& rivals = columns_[column_of(next[1])].bids;
    for (int k = 0; k < std::min(length(rivals), kRivals); ++k) {
      prefetch(&row_potentials_[rivals[k].row]);
      prefetch(&excess_[rivals[k].row]);
      prefetch(&bidders_[rivals[k].row].is_waiting);
      prefetch(&network.supply.coeffRef(rivals[k].row));
    }
  }
  const int column = column_of(next[4]);
  prefetch(&columns_[column]);
  prefetch(&prices_[column]);
  const std::vector<Bid>& bids = columns_[column_of(next[2])].bids;
  for (int k = 0; k <= std::min(length(bids), kRivals); k += 2) prefetch(bids.data() + k);
}

// Moves the best arc to the front, and returns its value. A short list is scanned, which is faster than a heap because
// it has no branches and its loads overlap.
inline double Auction::cheapest(Bidder& bidder) const {
  std::vector<Candidate>& arcs = bidder.arcs;
  const int size = length(arcs);
  if (size > kLongestScanned || size == 0) return refresh_top(arcs, 0, ValueAt{prices_.data()});
  double least = kInfinity, other = kInfinity;
  for (int k = 0; k < size; k += 2) {
    Candidate &first = arcs[k], &second = arcs[std::min(k + 1, size - 1)];
    least = std::min(least, first.value = first.cost + prices_[first.column]);
    other = std::min(other, second.value = second.cost + prices_[second.column]);
  }
  least = std::min(least, other);
  int best = 0;
  while (best + 1 < size && arcs[best].value > least) ++best;
  std::swap(arcs[0], arcs[best]);
  return least;
}

// The least value among all arcs but the first.
inline double Auction::next_cheapest(Bidder& bidder) const {
  std::vector<Candidate>& arcs = bidder.arcs;
  const ValueAt value{prices_.data()};
  if (length(arcs) > kLongestScanned) return std::min(refresh_top(arcs, 1, value), refresh_top(arcs, 2, value));
  double least = kInfinity;
  for (int k = 1; k < length(arcs); ++k) least = std::min(least, value(arcs[k]));
  return least;
}

// One bid by row i. Returns false if its shortlist is stale.
inline bool Auction::bid(int i, double epsilon) {
  Bidder& bidder = bidders_[i];
  if (bidder.arcs.empty()) return true;  // The row has no arcs, so its excess remains.
  const double limit = bidder.threshold + slack_ * epsilon, potential = row_potentials_[i] - kTie * epsilon;
  // Any arc with a value below the row's potential is admissible, and usually the previous best still is.
  double best = bidder.arcs[0].cost + prices_[bidder.arcs[0].column];
  if (best > potential && (best = cheapest(bidder)) > limit) return false;
  const Candidate arc = bidder.arcs[0];
  bidder.is_waiting = false;
  if (push(i, arc, std::exchange(excess_[i], 0.0)) >= (1 - kRounding) * network.supply[i]) {
    // With all its supply in one column, the row can bid up to the value of its second best arc.
    const double second = std::min({next_cheapest(bidder), limit, best + kLargestRaise * epsilon});
    row_potentials_[i] = std::max(row_potentials_[i], second);
  } else if (best > potential) {
    row_potentials_[i] = best + epsilon;
  }
  evict(arc.column, epsilon);
  return true;
}

// Adds flow to an arc, and returns the flow of the bid that holds it.
inline double Auction::push(int i, const Candidate& arc, double amount) {
  Column& target = columns_[arc.column];
  unfilled_columns_ -= target.room > target.tolerance && target.room - amount <= target.tolerance;
  target.room -= amount;
  const auto end = target.bids.begin() + std::min(length(target.bids), kMergeDepth);
  const auto earlier = std::find_if(target.bids.begin(), end, [&](const Bid& bid) { return bid.row == i; });
  if (earlier != end) return earlier->amount += amount;
  target.bids.push_back({std::max(row_potentials_[i], arc.value) - arc.cost, arc.cost, amount, i});
  std::push_heap(target.bids.begin(), target.bids.end(), kGreaterValue);
  return amount;
}

// Evicts the lowest bids of an overfull column, and keeps a full column's price above its lowest bid.
inline void Auction::evict(int j, double epsilon) {
  Column& target = columns_[j];
  while (target.room <= target.tolerance && !target.bids.empty()) {
    const double lowest_bid =
        refresh_top(target.bids, 0, [&](const Bid& bid) { return row_potentials_[bid.row] - bid.cost; });
    if (prices_[j] < lowest_bid + kTie * epsilon) prices_[j] = lowest_bid + epsilon;
    if (target.room >= -target.tolerance) return;
    Bid& lowest = target.bids.front();
    const bool stays = lowest.amount + target.room > target.tolerance;
    const double amount = stays ? -target.room : lowest.amount;
    add_excess(lowest.row, amount);
    target.room += amount;
    lowest.amount -= amount;
    if (stays) return;
    lowest = target.bids.back();
    target.bids.pop_back();
    if (!target.bids.empty()) sift_down(target.bids, 0, kLessValue);
  }
}

inline void Auction::add_excess(int i, double amount) {
  excess_[i] += amount;
  if (bidders_[i].is_waiting || !(excess_[i] > kRounding * network.supply[i])) return;
  bidders_[i].is_waiting = true;
  waiting_.push_back(i);
}

Vector Auction::hall_violator() const {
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
    if (bidder.threshold < kInfinity) return reached.setZero();
    for (const Candidate& arc : bidder.arcs) {
      const Column& target = columns_[arc.column];
      if (target.room > target.tolerance) return reached.setZero();
      if (std::exchange(reached[m + arc.column], 1.0)) continue;
      for (const Bid& bid : target.bids) reach(bid.row);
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
  for (int i = 0; i < network.rows; ++i) y[i] = bidders_[i].arcs.empty() ? 0 : cheapest(bidders_[i]);
  y.tail(network.cols) = -prices_;
  return y;
}

double Auction::cost() const {
  double total = 0;
  for (const Column& target : columns_)
    for (const Bid& bid : target.bids) total += bid.cost * bid.amount;
  return total;
}

std::vector<Shipment> Auction::shipments() const {
  std::vector<Shipment> shipments;
  for (int j = 0; j < network.cols; ++j)
    for (const Bid& bid : columns_[j].bids) shipments.push_back({bid.row, j, bid.amount});
  return shipments;
}

std::vector<Arc> Auction::arcs_within(double margin) {
  std::vector<Arc> arcs;
  for (int i = 0; i < network.rows; ++i) {
    const double limit = cheapest(bidders_[i]) + margin;
    for (const Candidate& arc : bidders_[i].arcs)
      if (arc.cost + prices_[arc.column] <= limit || i == network.costs.rows || arc.column == network.costs.cols)
        arcs.push_back({i, arc.column, arc.cost});
  }
  return arcs;
}

}  // namespace ssnproj
