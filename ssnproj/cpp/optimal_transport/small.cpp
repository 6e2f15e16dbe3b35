#include "optimal_transport/small.hpp"

#include "optimal_transport/matching.hpp"
#include "optimal_transport/simplex.hpp"

namespace ssnproj {
namespace {

constexpr std::int64_t kMostCells = 125'000, kMostLines = 2000, kLargestMatching = 512;
// An auction must bid its way up to a huge cost, and down again to the others. A path gets there in one step.
constexpr std::int64_t kLargestGatedMatching = 3000;
constexpr double kWidest = 1000;  // Potentials so many times the costs of the plan still leave ten digits.

bool are_all_equal(VectorIn masses) { return masses.minCoeff() == masses.maxCoeff(); }

// Whether, in most of a few rows, the largest costs stand far above all the others.
bool has_huge_costs(int side, const std::function<double(int, int)>& cost) {
  constexpr int kRows = 8;
  constexpr double kAlike = 4, kFar = 1000;
  int count = 0;
  Eigen::ArrayXd sizes(side);
  for (int k = 0; k < kRows; ++k) {
    for (int j = 0; j < side; ++j) sizes[j] = std::abs(cost(k * (side / kRows), j));
    const double most = (sizes < kInfinity).select(sizes, 0.0).maxCoeff();
    count += most > kFar * (kAlike * sizes < most).select(sizes, 0.0).maxCoeff();
  }
  return 2 * count > kRows;
}

std::vector<int> with_mass(VectorIn masses) {
  std::vector<int> lines;
  lines.reserve(masses.size());
  for (int k = 0; k < length(masses); ++k)
    if (masses[k] > 0) lines.push_back(k);
  return lines;
}

// Some rows and columns. The spares of partial transport are written out, and so are lines like any other.
void write_part(const DenseCosts& table, const std::vector<int>& down, const std::vector<int>& across,
                DenseCosts& part) {
  const int m = length(down), n = length(across);
  for (int i = 0; i < m; ++i)
    for (int j = 0; j < n; ++j) part.row(i)[j] = table.at(down[i], across[j]);
  if (part.rows == m) return;
  for (int i = 0; i < m; ++i) part.row(i)[n] = 0;
  std::fill_n(part.row(m), n, 0.0);
  part.row(m)[n] = kInfinity;
}

// Each row in turn fills its cheapest columns that have room.
std::vector<Shipment> greedy(const DenseCosts& costs, const Network& network, Vector prices) {
  std::vector<Shipment> plan;
  plan.reserve(costs.rows + costs.cols);
  Vector room = network.demand;
  for (int i = 0; i < costs.rows; ++i)
    for (double left = network.supply[i]; left > 0;) {
      const auto [value, cost, j] = costs.cheapest(i, prices.data());
      if (!(value < kInfinity)) break;
      const double amount = std::min(left, room[j]);
      if (amount > 0) plan.push_back({i, j, amount});
      left -= amount;
      if ((room[j] -= amount) <= 0) prices[j] = kInfinity;
    }
  return plan;
}

// Solves the balanced problem, and leaves `misses` and `objective` to the caller. `largest` bounds the finite costs.
std::optional<Answer> solve_balanced(DenseCosts& costs, const Network& network, double largest, Clock& clock) {
  const int m = costs.rows, n = costs.cols;
  // The start is what remains when each row, and then each column, has lost its least cost.
  const Vector zeros = Vector::Zero(m + costs.width);
  Vector y = zeros.head(m + n), minima = Vector::Constant(costs.width, kInfinity);
  std::vector<Route> cheapest(m);
  for (int i = 0; i < m; ++i) {
    const Candidate route = costs.cheapest(i, zeros.data());
    cheapest[i] = {i, route.column, route.cost};
    y[i] = route.cost < kInfinity ? route.cost : 0;
  }
  costs.lower_to_columns(y.data(), minima.data());
  minima = (minima.array() < kInfinity).select(minima, 0.0);
  y.tail(n) = minima.head(n);

  std::vector<Shipment> plan;
  if (m == n && are_all_equal(network.supply) && are_all_equal(network.demand)) {
    const std::vector<int> columns = match(costs, y, clock);
    if (columns.empty()) return {};
    plan.resize(m);
    for (int i = 0; i < m; ++i) plan[i] = {i, columns[i], network.supply[i]};
  } else {
    plan = greedy(costs, network, -minima);
    y.setZero();
  }

  NetworkSimplex simplex(network, std::move(plan), std::move(cheapest));
  const auto is_placed = [&] { return simplex.stranded().lpNorm<1>() <= kDust * network.supply.sum(); };
  if (!is_placed()) {
    simplex.plant(y, std::min(4.0 * (m + n) * (largest > 0 ? largest : 1), 1e300), clock);
    simplex.sweep(costs, clock);
    if (!is_placed()) return {};
  }
  simplex.plant(y, 0, clock);
  simplex.sweep(costs, clock);
  // A dear route that the plan has left may still be in the forest, and hold the potentials apart.
  if (simplex.is_wider_than(kWidest)) {
    simplex.plant(zeros.head(m + n), 0, clock);
    simplex.sweep(costs, clock);
  }
  if (simplex.review()) {
    do simplex.optimise(clock);
    while (simplex.price(clock));
  }
  return Answer{simplex.plan(), simplex.potentials(), 0, {}, simplex.pivots, simplex.is_decided()};
}

// A line without mass gets the largest potential that leaves it empty, up to that of the lines which are not full.
Vector all_potentials(const DenseCosts& table, const Masses& masses, const std::vector<int>& down,
                      const std::vector<int>& across, VectorIn found) {
  const auto f = found.head(length(down)), g = found.segment(length(down) + bool(masses.moved), length(across));
  const auto capped = [&](double largest, double others) {
    return masses.moved ? std::min(largest, others) : largest < kInfinity ? largest : 0;
  };
  Vector y(table.rows + table.cols), prices = Vector::Constant(table.width, kInfinity);
  Vector minima = prices;
  prices(across) = -g;
  y(down) = f;
  const double top_row = f.maxCoeff(), top_column = g.maxCoeff();
  for (int i = 0; i < table.rows; ++i)
    if (masses.source[i] == 0) y[i] = capped(table.cheapest(i, prices.data()).value, top_row);
  if (length(across) < table.cols) table.lower_to_columns(y.data(), minima.data());
  for (int j = 0; j < table.cols; ++j)
    y[table.rows + j] = masses.target[j] == 0 ? capped(minima[j], top_column) : -prices[j];
  return y;
}

}  // namespace

bool is_small(const Masses& masses, const std::function<double(int, int)>& cost) {
  const std::int64_t rows = masses.source.size(), cols = masses.target.size();
  if (rows * cols <= kMostCells && rows + cols <= kMostLines) return true;
  if (rows != cols || masses.moved || !are_all_equal(masses.source) || !are_all_equal(masses.target)) return false;
  return rows <= kLargestMatching || (rows <= kLargestGatedMatching && cost && has_huge_costs(int(rows), cost));
}

std::optional<Answer> solve_small(DenseCosts& table, const Masses& masses, Clock& clock) {
  const auto sums = totals(masses);
  const auto [least, most] = table.range();
  if (!sums || !(std::abs(least) < kInfinity)) return {};
  // A constant changes only the potentials. Within a factor of two it comes off exactly, and saves its digits.
  const double offset = (0 < most && most <= 2 * least) || (2 * most <= least && least < 0) ? least : 0;
  if (offset != 0) table.subtract(offset);

  const std::vector<int> down = with_mass(masses.source), across = with_mass(masses.target);
  const int m = length(down), n = length(across), spares = bool(masses.moved);
  Vector given(m + n + 2 * spares);
  auto supply = given.head(m + spares), demand = given.tail(n + spares);
  supply.head(m) = masses.source(down);
  demand.head(n) = masses.target(across);
  auto [supplied, demanded] = *sums;
  if (spares) {
    const double moved = std::min({*masses.moved, supplied, demanded});
    supply[m] = demanded - moved;
    demand[n] = supplied - moved;
    std::tie(supplied, demanded) = std::pair(total(supply), total(demand));
  }

  const bool is_whole = !spares && m == table.rows && n == table.cols;
  std::optional<DenseCosts> part;
  if (!is_whole) write_part(table, down, across, part.emplace(m + spares, n + spares));
  DenseCosts& costs = is_whole ? table : *part;
  const Network network(costs, supply, demand * (supplied / demanded), 1);
  std::optional<Answer> answer = solve_balanced(costs, network, std::max(most - offset, offset - least), clock);
  if (!answer) return {};

  std::vector<Shipment>& plan = answer->plan;
  answer->misses = Misses(shortfall(plan, supply, demand), given, masses.eps_abs, masses.eps_rel);
  plan.erase(std::remove_if(plan.begin(), plan.end(), [&](const Shipment& s) { return s.row == m || s.column == n; }),
             plan.end());
  for (auto& [i, j, amount] : plan) answer->objective += amount * (table.at(i = down[i], j = across[j]) + offset);
  if (!is_whole) answer->y = all_potentials(table, masses, down, across, answer->y);
  answer->y.head(table.rows).array() += offset;
  return answer->y.allFinite() ? std::move(answer) : std::nullopt;
}

}  // namespace ssnproj
