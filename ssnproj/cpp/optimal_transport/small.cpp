#include "optimal_transport/small.hpp"

#include "optimal_transport/matching.hpp"
#include "optimal_transport/simplex.hpp"

namespace ssnproj {
namespace {

constexpr std::int64_t kMostCells = 125'000, kMostNodes = 2000, kLargestMatching = 512;
// The size limit for assignment with big-M costs. They take an auction many phases, but do not slow augmenting paths.
constexpr std::int64_t kLargestBigMMatching = 3000;

bool are_all_equal(VectorIn masses) { return masses.minCoeff() == masses.maxCoeff(); }

// Detects big-M costs: whether, in most sampled rows, the largest costs are far above all the others.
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
  std::vector<int> nodes;
  nodes.reserve(masses.size());
  for (int k = 0; k < length(masses); ++k)
    if (masses[k] > 0) nodes.push_back(k);
  return nodes;
}

// Copies a submatrix into `part`. If that has an extra row and column, they become the dummy nodes of partial
// transport.
void write_part(const DenseCosts& matrix, const std::vector<int>& row_ids, const std::vector<int>& col_ids,
                DenseCosts& part) {
  const int m = length(row_ids), n = length(col_ids);
  for (int i = 0; i < m; ++i)
    for (int j = 0; j < n; ++j) part.row(i)[j] = matrix.at(row_ids[i], col_ids[j]);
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

// Solves the balanced problem. The caller fills in `errors` and `objective`. `largest` bounds the finite costs.
std::optional<TransportSolution> solve_balanced(DenseCosts& costs, const Network& network, double largest,
                                                Clock& clock) {
  const int m = costs.rows, n = costs.cols;
  // Initial potentials by row reduction and then column reduction.
  const Vector zeros = Vector::Zero(m + costs.width);
  Vector y = zeros.head(m + n), minima = Vector::Constant(costs.width, kInfinity);
  std::vector<Arc> cheapest(m);
  for (int i = 0; i < m; ++i) {
    const Candidate arc = costs.cheapest(i, zeros.data());
    cheapest[i] = {i, arc.column, arc.cost};
    y[i] = arc.cost < kInfinity ? arc.cost : 0;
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
  const auto is_feasible = [&] { return simplex.residual().lpNorm<1>() <= kRounding * network.supply.sum(); };
  if (!is_feasible()) {
    simplex.build_basis(y, simplex.big_m(largest), clock);
    simplex.sweep(costs, clock);
    if (!is_feasible()) return {};
  }
  simplex.build_basis(y, 0, clock);
  simplex.sweep(costs, clock);
  // A costly arc with zero flow may still be basic and inflate the potentials. Rebuild the basis without it.
  if (simplex.has_large_potentials()) {
    simplex.build_basis(zeros.head(m + n), 0, clock);
    simplex.sweep(costs, clock);
  }
  if (simplex.tighten_tolerance()) {
    do simplex.optimise(clock);
    while (simplex.price(clock));
  }
  return TransportSolution{simplex.plan(), simplex.potentials(), 0, {}, simplex.pivots, simplex.is_certain()};
}

// Extends the potentials to nodes without mass by the c-transform. In partial transport they are capped at the
// potential of the unsaturated nodes.
Vector all_potentials(const DenseCosts& matrix, const Marginals& masses, const std::vector<int>& row_ids,
                      const std::vector<int>& col_ids, VectorIn found) {
  const auto f = found.head(length(row_ids)), g = found.segment(length(row_ids) + bool(masses.moved), length(col_ids));
  const auto capped = [&](double largest, double others) {
    return masses.moved ? std::min(largest, others) : largest < kInfinity ? largest : 0;
  };
  Vector y(matrix.rows + matrix.cols), prices = Vector::Constant(matrix.width, kInfinity);
  Vector minima = prices;
  prices(col_ids) = -g;
  y(row_ids) = f;
  const double top_row = f.maxCoeff(), top_column = g.maxCoeff();
  for (int i = 0; i < matrix.rows; ++i)
    if (masses.source[i] == 0) y[i] = capped(matrix.cheapest(i, prices.data()).value, top_row);
  if (length(col_ids) < matrix.cols) matrix.lower_to_columns(y.data(), minima.data());
  for (int j = 0; j < matrix.cols; ++j)
    y[matrix.rows + j] = masses.target[j] == 0 ? capped(minima[j], top_column) : -prices[j];
  return y;
}

}  // namespace

bool is_small(const Marginals& masses, const std::function<double(int, int)>& cost) {
  const std::int64_t rows = masses.source.size(), cols = masses.target.size();
  if (rows * cols <= kMostCells && rows + cols <= kMostNodes) return true;
  if (rows != cols || masses.moved || !are_all_equal(masses.source) || !are_all_equal(masses.target)) return false;
  return rows <= kLargestMatching || (rows <= kLargestBigMMatching && cost && has_huge_costs(int(rows), cost));
}

std::optional<TransportSolution> solve_small(DenseCosts& matrix, const Marginals& masses, Clock& clock) {
  const auto sums = totals(masses);
  const auto [least, most] = matrix.range();
  if (!sums || !(std::abs(least) < kInfinity)) return {};
  // Shifting all costs changes only the potentials. If they are within a factor of two of each other, subtracting the
  // least is exact (Sterbenz's lemma) and saves digits.
  const double offset = (0 < most && most <= 2 * least) || (2 * most <= least && least < 0) ? least : 0;
  if (offset != 0) matrix.subtract(offset);

  const std::vector<int> row_ids = with_mass(masses.source), col_ids = with_mass(masses.target);
  const int m = length(row_ids), n = length(col_ids), dummies = bool(masses.moved);
  Vector given(m + n + 2 * dummies);
  auto supply = given.head(m + dummies), demand = given.tail(n + dummies);
  supply.head(m) = masses.source(row_ids);
  demand.head(n) = masses.target(col_ids);
  auto [supplied, demanded] = *sums;
  if (dummies) {
    const double moved = std::min({*masses.moved, supplied, demanded});
    supply[m] = demanded - moved;
    demand[n] = supplied - moved;
    std::tie(supplied, demanded) = std::pair(total(supply), total(demand));
  }

  const bool is_whole = !dummies && m == matrix.rows && n == matrix.cols;
  std::optional<DenseCosts> part;
  if (!is_whole) write_part(matrix, row_ids, col_ids, part.emplace(m + dummies, n + dummies));
  DenseCosts& costs = is_whole ? matrix : *part;
  const Network network(costs, supply, demand * (supplied / demanded), 1);
  std::optional<TransportSolution> solution =
      solve_balanced(costs, network, std::max(most - offset, offset - least), clock);
  if (!solution) return {};

  std::vector<Shipment>& plan = solution->plan;
  const Vector residual = marginal_residual(plan, supply, demand);
  solution->errors = MarginalErrors(residual, given, masses.eps_abs, masses.eps_rel);
  for (const auto& [i, j, amount] : plan) {
    const double reduced_cost = costs.at(i, j) - solution->y[i] - solution->y[m + dummies + j];
    solution->dual_residual = std::max(solution->dual_residual, std::abs(reduced_cost));
    solution->duality_gap += amount * reduced_cost;
  }
  solution->duality_gap = std::abs(solution->duality_gap - solution->y.dot(residual));
  plan.erase(std::remove_if(plan.begin(), plan.end(), [&](const Shipment& s) { return s.row == m || s.column == n; }),
             plan.end());
  for (auto& [i, j, amount] : plan)
    solution->objective += amount * (matrix.at(i = row_ids[i], j = col_ids[j]) + offset);
  if (!is_whole) solution->y = all_potentials(matrix, masses, row_ids, col_ids, solution->y);
  solution->y.head(matrix.rows).array() += offset;
  return solution->y.allFinite() ? std::move(solution) : std::nullopt;
}

}  // namespace ssnproj
