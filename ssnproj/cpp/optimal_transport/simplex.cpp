#include "optimal_transport/simplex.hpp"

#include "optimal_transport/ordinary.hpp"

namespace ssnproj {
namespace {

// Of the largest potential. A potential is a sum of costs along a path of the forest, which may have 10,000 arcs.
constexpr double kPathRounding = 5e-14;
// Of an ordinary cost: the most by which a route may be violated. Long sums aim further, to leave room for a review.
constexpr double kExactness = 1e-10, kAim = 1e-12;
constexpr double kLargestDrift = 1e-11;  // Of all the mass: what the roundings of bids and pivots can add up to.
constexpr int kQuota = 4;                // The most routes that one pricing adds to a row.
// The cells that a sweep reads for each pivot, at least and for each line. More find better pivots, and so fewer.
constexpr int kBlockCells = 64, kBlockCellsPerLine = 2;

}  // namespace

NetworkSimplex::NetworkSimplex(const Network& network, Auction& auction, double margin)
    : network_(network), first_plan_(auction.shipments()), routes_(auction.near_routes(margin)) {
  // The roundings of a million bids can add up to more than a line's mass. Pivots only place mass, so that comes off.
  Vector left = stranded();
  for (auto& [i, j, amount] : first_plan_) {
    double &row = left[i], &column = left[network.rows + j];
    const double over = std::max(-row - kDust * network.supply[i], -column - kDust * network.demand[j]);
    if (over > 0 && over < amount) {
      amount -= over;
      row += over;
      column += over;
    }
  }
}

void NetworkSimplex::plant(VectorIn y, double penalty, Clock& clock) {
  const int m = network_.rows, nodes = m + network_.cols;
  require(y.size() == nodes, "sizes differ");
  const std::vector<Shipment> plan = this->plan();
  const Vector left = penalty > 0 ? stranded() : Vector();
  is_penalised_ = penalty > 0;
  margin_ = kInfinity;
  std::vector<int> first(nodes, -1), next(2 * plan.size());  // Lists of the shipments' ends at each node.
  for (int k = 0; k < length(plan); ++k) {
    next[2 * k] = std::exchange(first[plan[k].row], 2 * k);
    next[2 * k + 1] = std::exchange(first[m + plan[k].column], 2 * k + 1);
  }

  Forest& forest = forest_.emplace(nodes);
  std::vector<char> is_hung(nodes), is_used(plan.size());
  std::vector<int> queue;
  queue.reserve(nodes);
  const auto hang = [&](int node, int parent, double rise, Forest::Arc arc) {
    forest.hang(node, parent, rise, arc);
    is_hung[node] = true;
    queue.push_back(node);
  };
  const auto hang_from_root = [&](int node, double flow) {
    const double level = node < m ? y[node] : -y[node];
    hang(node, forest.root, level + (flow >= 0 ? penalty : -penalty), {std::abs(flow), flow >= 0});
  };
  const auto grow = [&] {
    for (int k = 0; k < length(queue); ++k)
      for (int node = queue[k], end = first[node]; end >= 0; end = next[end]) {
        const Shipment& shipment = plan[end / 2];
        const int other = node < m ? m + shipment.column : shipment.row;
        if (is_hung[other]) continue;
        const double cost = network_.cost(shipment.row, shipment.column);
        hang(other, node, other < m ? cost : -cost, {shipment.amount, other < m});
        is_used[end / 2] = true;
      }
    queue.clear();
  };
  for (int node = 0; penalty > 0 && node < nodes; ++node)
    if (left[node] > kDust * mass(node)) hang_from_root(node, node < m ? left[node] : -left[node]);
  grow();
  for (int node = 0; node < nodes; ++node) {
    if (is_hung[node]) continue;
    hang_from_root(node, 0);
    grow();
  }

  for (int k = 0; k < length(plan); ++k) {
    if (is_used[k]) continue;  // The others close cycles.
    const auto [i, j, amount] = plan[k];
    pivot({i, j, network_.cost(i, j)}, amount, clock);
  }
}

void NetworkSimplex::pivot(Route route, double flow, Clock& clock) {
  const std::int64_t before = forest_->touched;
  forest_->pivot(route.row, network_.rows + route.column, route.cost, flow);
  ++pivots;
  clock.tick(10.0 * (forest_->touched - before));
}

inline double NetworkSimplex::noise() const { return kPathRounding * forest_->highest; }

// Block search: the most violated route of each block enters, until a whole round finds none.
void NetworkSimplex::optimise(Clock& clock) {
  require(forest_.has_value(), "there is no forest yet");
  const std::size_t size = routes_.size(), block = 1 + static_cast<std::size_t>(std::sqrt(size));
  const double *f = forest_->level.data(), *prices = f + network_.rows;
  do {
    const bool is_long = forest_->has_long_levels();
    for (std::size_t begin = 0, clean = 0; clean < size;) {
      const std::size_t end = std::min(begin + block, size);
      const Route *first = &routes_[begin], *last = first + (end - begin), *entering = nullptr;
      double worst = -noise();
      for (const Route* route = first; route != last; ++route) {
        const double reduced = route->cost - f[route->row] + prices[route->column];
        if (reduced < worst) {
          worst = reduced;
          entering = route;
        }
      }
      if (is_long && !entering) {
        const double screen = noise();
        worst = -margin_;
        for (const Route* route = first; route != last; ++route) {
          if (!(route->cost - f[route->row] + prices[route->column] < screen)) continue;
          const LongSum reduced = forest_->reduced(route->row, network_.rows + route->column, route->cost);
          if (reduced.value() + reduced.error < worst) {
            worst = reduced.value() + reduced.error;
            entering = route;
          }
        }
      }
      if (entering) pivot(*entering, 0, clock);
      clean = entering ? 0 : clean + (end - begin);
      begin = end == size ? 0 : end;
      clock.tick(static_cast<double>(block));
    }
  } while (review());
}

void NetworkSimplex::sweep(const DenseCosts& costs, Clock& clock) {
  const int m = costs.rows, block = 1 + (kBlockCells + kBlockCellsPerLine * (m + costs.cols)) / costs.width;
  const double *f = forest_->level.data(), *prices = f + m;
  for (double judged = kInfinity; noise() < judged / 2;) {
    for (int begin = 0, clean = 0; clean < m;) {
      const int end = std::min(begin + block, m), i = costs.most_violated(begin, end, f, prices, noise());
      if (i >= 0) {
        const Candidate route = costs.cheapest(i, prices);
        pivot({i, route.column, route.cost}, 0, clock);
      }
      clean = i >= 0 ? 0 : clean + (end - begin);
      begin = end == m ? 0 : end;
    }
    judged = noise();
    forest_->refresh();
  }
}

bool NetworkSimplex::review() {
  if (is_penalised_) return false;
  const bool is_long = forest_->has_long_levels();
  const double wanted = kExactness / 2 * ordinary_cost();
  if ((is_long ? margin_ : noise()) <= wanted) return false;
  forest_->refresh();
  if (!is_long && noise() <= wanted) return true;
  margin_ = kAim / kExactness * wanted;
  if (!is_long) forest_->keep_long_levels();
  return true;
}

// Of the forest's routes. A negative one of the working set counts too: it may be all that tells two plans apart.
double NetworkSimplex::ordinary_cost() const {
  OrdinarySize size;
  for (int node = 0; node < forest_->root; ++node)
    if (forest_->parent(node) != forest_->root) size.note(forest_->cost(node));
  for (const Route& route : routes_) size.note(std::min(route.cost, 0.0));
  return size.value();
}

std::int64_t NetworkSimplex::price(Clock& clock) {
  require(forest_.has_value(), "there is no forest yet");
  Costs& costs = network_.costs;
  const double* f = forest_->level.data();
  is_in_doubt_ = false;
  // Twice the margins of `optimise`, so that rounding cannot bring back a route which that has let pass.
  const auto open = [&](int i, Shortlist& list) {
    if (!forest_->has_long_levels()) return list.open(kQuota, f[i] - 2 * noise());
    list.open(kQuota, f[i] + noise() / 2);
    list.measure_by([this, i](double cost, int j) {
      const LongSum reduced = forest_->reduced(i, network_.rows + j, cost);
      if (reduced.value() - reduced.error < -kExactness / kAim * margin_) is_in_doubt_ = true;
      return reduced.value() + reduced.error + 2 * margin_;
    });
  };
  std::vector<std::vector<Candidate>> found(costs.rows);
  costs.search(all_below(costs.rows), f + network_.rows, false, network_.threads, clock, open,
               [&](int i, const Shortlist& list) { found[i] = list.routes; });
  const std::size_t before = routes_.size();
  for (int i = 0; i < costs.rows; ++i)
    for (const Candidate& route : found[i]) routes_.push_back({i, route.column, route.cost});
  return static_cast<std::int64_t>(routes_.size() - before);
}

inline bool NetworkSimplex::carries_mass(int node, double flow) const {
  const int parent = forest_->parent(node);
  return parent != forest_->root && !is_dust(flow, std::min(mass(node), mass(parent)), total_);
}

bool NetworkSimplex::is_wider_than(double factor) const {
  for (int node = 0; node < forest_->root; ++node)
    if (forest_->highest <= factor * std::abs(forest_->cost(node)) && carries_mass(node, forest_->arc(node).flow))
      return false;
  return forest_->highest > 0;
}

std::vector<Shipment> NetworkSimplex::plan() const {
  if (!forest_) return first_plan_;
  const int m = network_.rows;
  // The parts are joined by the arcs that carry mass. Each node gathers what is left over below it, where a column
  // counts negatively, and that is the flow of its arc.
  struct Below {
    Total surplus;
    int heaviest;
    bool is_joined;
  };
  const std::vector<int> order = forest_->from_the_top();
  std::vector<Below> below(order.size());
  for (const int node : order)
    below[node] = {{node < m ? mass(node) : -mass(node), 0}, node, carries_mass(node, forest_->arc(node).flow)};
  for (auto node = order.rbegin(); node != order.rend(); ++node) {
    const Below& own = below[*node];
    if (!own.is_joined) {
      for (int k = own.heaviest; k != *node; k = forest_->parent(k)) below[k].surplus.add(-own.surplus.value());
      continue;
    }
    Below& above = below[forest_->parent(*node)];
    above.surplus.add(own.surplus.high);
    above.surplus.low += own.surplus.low;
    if (mass(own.heaviest) > mass(above.heaviest)) above.heaviest = own.heaviest;
  }

  std::vector<Shipment> plan;
  plan.reserve(order.size());
  for (int node = 0; node < forest_->root; ++node) {
    if (!below[node].is_joined) continue;
    const int parent = forest_->parent(node);
    // A larger change is no rounding: the part has mass that it cannot place, and that stays where it is.
    const double kept = forest_->arc(node).flow, fresh = (node < m ? 1 : -1) * below[node].surplus.value();
    const double flow = std::abs(fresh - kept) <= kLargestDrift * total_ ? fresh : kept;
    if (carries_mass(node, flow)) plan.push_back({std::min(node, parent), std::max(node, parent) - m, flow});
  }
  return plan;
}

Vector NetworkSimplex::potentials() const {
  if (!forest_) return Vector::Zero(network_.rows + network_.cols);
  Vector y = Eigen::Map<const Vector>(forest_->level.data(), forest_->root);
  y.tail(network_.cols) *= -1;
  return y;
}

}  // namespace ssnproj
