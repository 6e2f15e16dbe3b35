#include "tables/simplex.hpp"

namespace ssnproj {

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

NetworkSimplex::NetworkSimplex(const Network& network, IndicesIn rows, IndicesIn columns, VectorIn amounts)
    : network_(network) {
  require(rows.size() == amounts.size() && columns.size() == amounts.size() && !network.has_spares(), "sizes differ");
  for (int k = 0; k < length(amounts); ++k) {
    require(0 <= rows[k] && rows[k] < network.rows && 0 <= columns[k] && columns[k] < network.cols, "no such route");
    first_plan_.push_back({static_cast<int>(rows[k]), static_cast<int>(columns[k]), amounts[k]});
  }
}

void NetworkSimplex::plant(VectorIn y, double penalty, Clock& clock) {
  const int m = network_.rows, nodes = m + network_.cols;
  require(y.size() == nodes, "sizes differ");
  const std::vector<Shipment> plan = shipments();
  const Vector left = stranded();
  std::vector<int> first(nodes, -1), next(2 * plan.size());  // Lists of the shipments' ends at each node.
  for (int k = 0; k < length(plan); ++k) {
    next[2 * k] = std::exchange(first[plan[k].row], 2 * k);
    next[2 * k + 1] = std::exchange(first[m + plan[k].column], 2 * k + 1);
  }

  Forest& forest = forest_.emplace(nodes);
  std::vector<char> is_hung(nodes), is_used(plan.size());
  std::vector<int> queue;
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
  for (int node = 0; penalty > 0 && node < nodes; ++node) {
    const double mass = node < m ? network_.supply[node] : network_.demand[node - m];
    if (left[node] > kDust * mass) hang_from_root(node, node < m ? left[node] : -left[node]);
  }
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

// Block search: the most violated route of each block enters, until a whole sweep finds none.
void NetworkSimplex::optimise(double rounding, Clock& clock) {
  require(forest_.has_value(), "there is no forest yet");
  const std::size_t size = routes_.size(), block = 1 + static_cast<std::size_t>(std::sqrt(size));
  const double *f = forest_->level.data(), *prices = f + network_.rows;
  for (std::size_t begin = 0, clean = 0; clean < size;) {
    const std::size_t end = std::min(begin + block, size);
    double worst = -rounding * forest_->highest;
    const Route* entering = nullptr;
    for (const Route *route = &routes_[begin], *last = route + (end - begin); route != last; ++route) {
      const double reduced = route->cost - f[route->row] + prices[route->column];
      if (reduced < worst) {
        worst = reduced;
        entering = route;
      }
    }
    if (entering) pivot(*entering, 0, clock);
    clean = entering ? 0 : clean + (end - begin);
    begin = end == size ? 0 : end;
    clock.tick(static_cast<double>(block));
  }
}

std::int64_t NetworkSimplex::price(double rounding, int quota, Clock& clock) {
  require(forest_.has_value() && quota > 0, "there is no forest yet, or no quota");
  Costs& costs = network_.costs;
  // Twice the margin of `optimise`, so that rounding cannot bring back a route which that has let pass.
  const double *f = forest_->level.data(), margin = 2 * rounding * forest_->highest;
  std::vector<std::vector<Candidate>> found(costs.rows);
  costs.search(
      all_below(costs.rows), f + network_.rows, false, network_.threads, clock,
      [&](int i, Shortlist& list) { list.open(quota, f[i] - margin); },
      [&](int i, const Shortlist& list) { found[i] = list.routes; });
  const std::size_t before = routes_.size();
  for (int i = 0; i < costs.rows; ++i)
    for (const Candidate& route : found[i]) routes_.push_back({i, route.column, route.cost});
  return static_cast<std::int64_t>(routes_.size() - before);
}

std::vector<Shipment> NetworkSimplex::shipments() const {
  if (!forest_) return first_plan_;
  std::vector<Shipment> plan;
  for (int node = 0; node < forest_->root; ++node) {
    const int parent = forest_->parent(node);
    const double flow = forest_->arc(node).flow;
    if (parent != forest_->root && flow > 0)
      plan.push_back({std::min(node, parent), std::max(node, parent) - network_.rows, flow});
  }
  return plan;
}

std::tuple<Indices, Indices, Vector> NetworkSimplex::plan() const {
  const std::vector<Shipment> plan = shipments();
  Indices rows(plan.size()), columns(plan.size());
  Vector amounts(plan.size());
  for (int k = 0; k < length(plan); ++k) {
    rows[k] = plan[k].row;
    columns[k] = plan[k].column;
    amounts[k] = plan[k].amount;
  }
  return {rows, columns, amounts};
}

Vector NetworkSimplex::potentials() const {
  if (!forest_) return Vector::Zero(network_.rows + network_.cols);
  Vector y = Eigen::Map<const Vector>(forest_->level.data(), forest_->root);
  y.tail(network_.cols) *= -1;
  return y;
}

Vector NetworkSimplex::stranded() const {
  Vector left(network_.rows + network_.cols);
  left << network_.supply, network_.demand;
  for (const auto& [i, j, amount] : shipments()) {
    left[i] -= amount;
    left[network_.rows + j] -= amount;
  }
  return left;
}

}  // namespace ssnproj
