#include "optimal_transport/batch.hpp"

#include "optimal_transport/one_dimension.hpp"

namespace ssnproj {
namespace {

// Cells per thread: solving them takes a few times as long as starting one.
constexpr std::int64_t kThreadCells = 20'000;

Indices sorted_keys(VectorIn points) {
  Indices keys = sort_keys(points);
  std::sort(keys.begin(), keys.end());
  return keys;
}

std::optional<TransportSolution> solve_item(const double* first, const double* second, int dimensions,
                                            std::optional<Metric> metric, const Marginals& masses) {
  const int m = length(masses.source), n = length(masses.target);
  const Eigen::Map<const Points> x(first, m, dimensions), y(second, n, dimensions);
  if (!x.allFinite() || !y.allFinite()) return {};
  if (dimensions == 1 && !masses.moved) {
    const Eigen::Map<const Vector> from(first, m), to(second, n);
    return solve_sorted(from, to, sorted_keys(from), sorted_keys(to), *metric, masses);
  }
  if (!is_small(masses)) return {};
  Clock unlimited(kInfinity, nullptr);
  DenseCosts matrix = metric ? DenseCosts(x, y, *metric) : DenseCosts(first, m, n, n, 1);
  return solve_small(matrix, masses, unlimited);
}

}  // namespace

Plans solve_batch(PointsIn first, PointsIn second, std::optional<Metric> metric, PointsIn source, PointsIn target,
                  VectorIn moved, int threads, Clock& clock) {
  const std::int64_t items = source.rows(), m = source.cols(), n = target.cols();
  require(m > 0 && n > 0 && target.rows() == items && (moved.size() == 0 || moved.size() == items), "sizes differ");
  const int dimensions = metric ? static_cast<int>(first.cols() / m) : 0;
  require(first.rows() == items && first.cols() == m * (metric ? dimensions : n), "sizes differ");
  require(!metric || (dimensions > 0 && second.rows() == items && second.cols() == n * dimensions), "sizes differ");

  IndexRows cells = IndexRows::Zero(items, m + n);
  ValueRows amounts = ValueRows::Zero(items, m + n), y = amounts;
  Vector objectives = Vector::Constant(items, std::numeric_limits<double>::quiet_NaN());
  threads = static_cast<int>(std::min<std::int64_t>(threads, 1 + items * m * n / kThreadCells));
  parallel_for(items, threads, [&](std::int64_t item, int worker) {
    if (worker == 0) clock.tick(20.0 * m * n);
    // The totals may differ by single-precision rounding. A plan with a larger residual is rejected.
    const Marginals masses{source.row(item).transpose(), target.row(item).transpose(),
                           moved.size() ? std::optional(moved[item]) : std::nullopt, 0, 3 * kSinglePrecision};
    const auto solution =
        solve_item(first.row(item).data(), metric ? second.row(item).data() : nullptr, dimensions, metric, masses);
    if (!solution || !solution->is_certain || solution->errors.excess > 1) return;
    for (int k = 0; k < length(solution->plan); ++k) {
      cells(item, k) = solution->plan[k].row * n + solution->plan[k].column;
      amounts(item, k) = solution->plan[k].amount;
    }
    y.row(item) = solution->y;
    objectives[item] = solution->objective;
  });
  return {std::move(cells), std::move(amounts), std::move(y), std::move(objectives)};
}

}  // namespace ssnproj
