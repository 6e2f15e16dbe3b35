#include "optimal_transport/simplex.hpp"

#include "optimal_transport/typical_magnitude.hpp"

namespace ssnproj {
namespace {

// The largest violation allowed, relative to the typical cost. Triple-double pivoting aims lower, because the typical
// cost may fall as the basis changes.
constexpr double kExactness = 1e-10, kAim = 1e-12;
constexpr int kQuota = 4;  // The most arcs that one pricing pass adds per row.

}  // namespace

NetworkSimplex::NetworkSimplex(const Network& network, Auction& auction, double margin)
    : network_(network), first_plan_(auction.shipments()), arcs_(auction.arcs_within(margin)) {
  // Over many bids, rounding can leave a node with more flow than mass. Pivots cannot remove that, so do it here.
  Vector left = residual();
  for (auto& [i, j, amount] : first_plan_) {
    double &row = left[i], &column = left[network.rows + j];
    const double over = std::max(-row - kRounding * network.supply[i], -column - kRounding * network.demand[j]);
    if (over > 0 && over < amount) {
      amount -= over;
      row += over;
      column += over;
    }
  }
}

double NetworkSimplex::big_m(double largest_cost) const {
  constexpr double kLargest = 1e300;  // Leaves room to add a few without overflow.
  return std::min(4.0 * (network_.rows + network_.cols) * (largest_cost > 0 ? largest_cost : 1), kLargest);
}

void NetworkSimplex::build_basis(VectorIn y, double penalty, Clock& clock) {
  const int m = network_.rows, nodes = m + network_.cols;
  require(y.size() == nodes, "sizes differ");
  const std::vector<Shipment> plan = this->plan();
  const Vector left = penalty > 0 ? residual() : Vector();
  is_penalised_ = penalty > 0;
  margin_ = kInfinity;
  std::vector<int> first(nodes, -1), next(2 * plan.size());  // Lists of the shipments' ends at each node.
  for (int k = 0; k < length(plan); ++k) {
    next[2 * k] = std::exchange(first[plan[k].row], 2 * k);
    next[2 * k + 1] = std::exchange(first[m + plan[k].column], 2 * k + 1);
  }

  Forest& forest = forest_.emplace(nodes);
  std::vector<char> in_forest(nodes), is_used(plan.size());
  std::vector<int> queue;
  queue.reserve(nodes);
  const auto add_leaf = [&](int node, int parent, double rise, Forest::TreeArc arc) {
    forest.add_leaf(node, parent, rise, arc);
    in_forest[node] = true;
    queue.push_back(node);
  };
  const auto attach_to_root = [&](int node, double flow) {
    const double potential = node < m ? y[node] : -y[node];
    add_leaf(node, forest.root, potential + (flow >= 0 ? penalty : -penalty), {std::abs(flow), flow >= 0});
  };
  const auto grow = [&] {
    for (int k = 0; k < length(queue); ++k)
      for (int node = queue[k], end = first[node]; end >= 0; end = next[end]) {
        const Shipment& shipment = plan[end / 2];
        const int other = node < m ? m + shipment.column : shipment.row;
        if (in_forest[other]) continue;
        const double cost = network_.cost(shipment.row, shipment.column);
        add_leaf(other, node, other < m ? cost : -cost, {shipment.amount, other < m});
        is_used[end / 2] = true;
      }
    queue.clear();
  };
  for (int node = 0; penalty > 0 && node < nodes; ++node)
    if (left[node] > kRounding * mass(node)) attach_to_root(node, node < m ? left[node] : -left[node]);
  grow();
  for (int node = 0; node < nodes; ++node) {
    if (in_forest[node]) continue;
    attach_to_root(node, 0);
    grow();
  }

  for (int k = 0; k < length(plan); ++k) {
    if (is_used[k]) continue;  // The others close cycles.
    const auto [i, j, amount] = plan[k];
    pivot({i, j, network_.cost(i, j)}, amount, clock);
  }
}

void NetworkSimplex::pivot(Arc arc, double flow, Clock& clock) {
  const std::int64_t before = forest_->touched;
  forest_->pivot(arc.row, network_.rows + arc.column, arc.cost, flow);
  ++pivots;
  clock.tick(10.0 * (forest_->touched - before));
}

// Half the rounding error allowed for a potential, which is a sum of costs along a path.
inline double NetworkSimplex::noise() const { return kSumRounding / 2 * forest_->max_potential; }

// Block search pivot rule: the most violated arc of each block enters, until a full cycle of blocks finds none.
void NetworkSimplex::optimise(Clock& clock) {
  require(forest_.has_value(), "there is no basis yet");
  const std::size_t size = arcs_.size(), block = 1 + static_cast<std::size_t>(std::sqrt(size));
  const double *f = forest_->potential.data(), *prices = f + network_.rows;
  do {
    const bool is_precise = forest_->is_precise();
    for (std::size_t begin = 0, clean = 0; clean < size;) {
      const std::size_t end = std::min(begin + block, size);
      const Arc *first = &arcs_[begin], *last = first + (end - begin), *entering = nullptr;
      double worst = -noise();
      for (const Arc* arc = first; arc != last; ++arc) {
        const double reduced_cost = arc->cost - f[arc->row] + prices[arc->column];
        if (reduced_cost < worst) {
          worst = reduced_cost;
          entering = arc;
        }
      }
      if (is_precise && !entering) {
        const double screen = noise();
        worst = -margin_;
        for (const Arc* arc = first; arc != last; ++arc) {
          if (!(arc->cost - f[arc->row] + prices[arc->column] < screen)) continue;
          const TripleSum reduced_cost = forest_->reduced_cost(arc->row, network_.rows + arc->column, arc->cost);
          if (reduced_cost.value() + reduced_cost.error < worst) {
            worst = reduced_cost.value() + reduced_cost.error;
            entering = arc;
          }
        }
      }
      if (entering) pivot(*entering, 0, clock);
      clean = entering ? 0 : clean + (end - begin);
      begin = end == size ? 0 : end;
      clock.tick(static_cast<double>(block));
    }
  } while (tighten_tolerance());
}

void NetworkSimplex::sweep(const DenseCosts& costs, Clock& clock) {
  // A block of rows has about two cells per node, so that pricing it costs about as much as a pivot.
  const int m = costs.rows, block = 1 + 2 * (m + costs.cols) / costs.width;
  const double *f = forest_->potential.data(), *prices = f + m;
  for (double last_noise = kInfinity; noise() < last_noise / 2;) {
    for (int begin = 0, clean = 0; clean < m;) {
      const int end = std::min(begin + block, m), i = costs.most_violated(begin, end, f, prices, noise());
      if (i >= 0) {
        const Candidate arc = costs.cheapest(i, prices);
        pivot({i, arc.column, arc.cost}, 0, clock);
      }
      clean = i >= 0 ? 0 : clean + (end - begin);
      begin = end == m ? 0 : end;
    }
    last_noise = noise();
    forest_->refresh_max_potential();
  }
}

bool NetworkSimplex::tighten_tolerance() {
  if (is_penalised_) return false;
  const bool is_precise = forest_->is_precise();
  const double wanted = kExactness / 2 * typical_cost();
  if ((is_precise ? margin_ : noise()) <= wanted) return false;
  forest_->refresh_max_potential();
  if (!is_precise && noise() <= wanted) return true;
  margin_ = kAim / kExactness * wanted;
  if (!is_precise) forest_->use_precise_potentials();
  return true;
}

// The typical magnitude of the basic costs. Negative costs in the working set count too, as they may be all that
// distinguishes two plans.
double NetworkSimplex::typical_cost() const {
  TypicalMagnitude size;
  for (int node = 0; node < forest_->root; ++node)
    if (forest_->parent(node) != forest_->root) size.add(forest_->cost(node));
  for (const Arc& arc : arcs_) size.add(std::min(arc.cost, 0.0));
  return size.value();
}

std::int64_t NetworkSimplex::price(Clock& clock) {
  require(forest_.has_value(), "there is no basis yet");
  Costs& costs = network_.costs;
  const double* f = forest_->potential.data();
  is_uncertain_ = false;
  // Use twice the tolerances of `optimise`, so that rounding cannot add an arc which that has already accepted.
  const auto open = [&](int i, Shortlist& list) {
    if (!forest_->is_precise()) return list.open(kQuota, f[i] - 2 * noise());
    list.open(kQuota, f[i] + noise() / 2);
    list.measure_by([this, i](double cost, int j) {
      const TripleSum reduced_cost = forest_->reduced_cost(i, network_.rows + j, cost);
      if (reduced_cost.value() - reduced_cost.error < -kExactness / kAim * margin_) is_uncertain_ = true;
      return reduced_cost.value() + reduced_cost.error + 2 * margin_;
    });
  };
  std::vector<std::vector<Candidate>> found(costs.rows);
  costs.search(all_below(costs.rows), f + network_.rows, false, network_.threads, clock, open,
               [&](int i, const Shortlist& list) { found[i] = list.arcs; });
  const std::size_t before = arcs_.size();
  for (int i = 0; i < costs.rows; ++i)
    for (const Candidate& arc : found[i]) arcs_.push_back({i, arc.column, arc.cost});
  return static_cast<std::int64_t>(arcs_.size() - before);
}

inline bool NetworkSimplex::carries_mass(int node, double flow) const {
  const int parent = forest_->parent(node);
  return parent != forest_->root && !is_negligible_flow(flow, std::min(mass(node), mass(parent)), total_);
}

bool NetworkSimplex::has_large_potentials() const {
  for (int node = 0; node < forest_->root; ++node)
    if (2 * noise() <= kExactness * std::abs(forest_->cost(node)) && carries_mass(node, forest_->arc(node).flow))
      return false;
  return forest_->max_potential > 0;
}

std::vector<Shipment> NetworkSimplex::plan() const {
  if (!forest_) return first_plan_;
  const int m = network_.rows;
  // Recompute the flows from the masses, in each component of the arcs with flow. The flow on a node's arc is the net
  // supply of its subtree.
  struct Subtree {
    CompensatedSum surplus;
    int heaviest;
    bool is_joined;
  };
  const std::vector<int> order = forest_->top_down_order();
  std::vector<Subtree> subtree(order.size());
  for (const int node : order)
    subtree[node] = {{node < m ? mass(node) : -mass(node), 0}, node, carries_mass(node, forest_->arc(node).flow)};
  for (auto node = order.rbegin(); node != order.rend(); ++node) {
    const Subtree& own = subtree[*node];
    if (!own.is_joined) {
      for (int k = own.heaviest; k != *node; k = forest_->parent(k)) subtree[k].surplus.add(-own.surplus.value());
      continue;
    }
    Subtree& above = subtree[forest_->parent(*node)];
    above.surplus.add(own.surplus.high);
    above.surplus.low += own.surplus.low;
    if (mass(own.heaviest) > mass(above.heaviest)) above.heaviest = own.heaviest;
  }

  std::vector<Shipment> plan;
  plan.reserve(order.size());
  for (int node = 0; node < forest_->root; ++node) {
    if (!subtree[node].is_joined) continue;
    const int parent = forest_->parent(node);
    // A larger change is not rounding but a real imbalance of the component, so keep the old flow.
    const double kept = forest_->arc(node).flow, fresh = (node < m ? 1 : -1) * subtree[node].surplus.value();
    const double flow = std::abs(fresh - kept) <= kCancelled * total_ ? fresh : kept;
    if (carries_mass(node, flow)) plan.push_back({std::min(node, parent), std::max(node, parent) - m, flow});
  }
  return plan;
}

Vector NetworkSimplex::potentials() const {
  if (!forest_) return Vector::Zero(network_.rows + network_.cols);
  Vector y = Eigen::Map<const Vector>(forest_->potential.data(), forest_->root);
  y.tail(network_.cols) *= -1;
  return y;
}

}  // namespace ssnproj
