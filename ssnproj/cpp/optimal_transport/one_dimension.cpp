#include "optimal_transport/one_dimension.hpp"

#include <cstring>

namespace ssnproj {
namespace {

std::int64_t index_mask(std::int64_t size) {
  std::int64_t mask = 0;
  while (mask < size) mask = 2 * mask + 1;
  return mask;
}

struct Atom {
  double point, mass;
  int index;
};

// The points and masses of one side, sorted. Gathering them first lets the loads overlap.
std::vector<Atom> sorted_atoms(VectorIn points, VectorIn masses, IndicesIn keys) {
  const int size = length(points);
  require(masses.size() == size && keys.size() == size, "sizes differ");
  const std::int64_t mask = index_mask(size);
  std::vector<Atom> side;
  side.reserve(size);
  for (const std::int64_t key : keys) {
    const int index = std::min(static_cast<int>(key & mask), size - 1);
    side.push_back({points[index], masses[index], index});
  }
  // Points that differ only in their last bits may still be out of order.
  for (int k = 1; k < size; ++k) {
    if (side[k - 1].point <= side[k].point) continue;
    const auto is_alike = [&, own = keys[k]](int other) { return (keys[other] | mask) == (own | mask); };
    int begin = k - 1;
    while (begin > 0 && is_alike(begin - 1)) --begin;
    while (k + 1 < size && is_alike(k + 1)) ++k;
    std::sort(&side[begin], &side[k] + 1, [](const Atom& a, const Atom& b) { return a.point < b.point; });
  }
  return side;
}

}  // namespace

Indices sort_keys(VectorIn points) {
  const std::int64_t mask = index_mask(points.size());
  Indices keys(points.size());
  for (Eigen::Index k = 0; k < points.size(); ++k) {
    std::int64_t bits;
    std::memcpy(&bits, points.data() + k, sizeof bits);
    keys[k] = ((bits < 0 ? bits ^ std::numeric_limits<std::int64_t>::max() : bits) & ~mask) | k;
  }
  return keys;
}

std::optional<TransportSolution> solve_sorted(VectorIn x, VectorIn y, IndicesIn x_keys, IndicesIn y_keys, Metric metric,
                                              const Marginals& masses) {
  const auto sums = totals(masses);
  if (!sums || masses.moved) return {};
  const int m = length(x), n = length(y);
  const std::vector<Atom> rows = sorted_atoms(x, masses.source, x_keys),
                          columns = sorted_atoms(y, masses.target, y_keys);
  const double all = sums->first, rescale = all / sums->second;

  TransportSolution solution;
  solution.plan.reserve(m + n);
  solution.y.resize(m + n);
  double *f = solution.y.data(), *g = f + m;
  MarginalErrors errors(all + sums->second, std::max(masses.source.maxCoeff(), masses.target.maxCoeff()),
                        masses.eps_abs, masses.eps_rel);
  const Atom *row = rows.data(), *column = columns.data(), *last_row = &rows.back(), *last_column = &columns.back();
  const auto cost = [&] {
    const double gap = row->point - column->point;
    return metric == Metric::kSquared ? gap * gap : std::abs(gap);
  };
  // Cumulative supply minus cumulative demand, compensated so that it does not drift.
  CompensatedSum surplus{row->mass, 0};
  surplus.add(-rescale * column->mass);
  double arc_cost = cost(), f_here = arc_cost, g_here = 0, to_send = row->mass, to_bring = column->mass, objective = 0;
  for (double flow = std::min(row->mass, rescale * column->mass);;) {
    if (!is_negligible_flow(flow, std::min(row->mass, column->mass), all)) {
      solution.plan.push_back({row->index, column->index, flow});
      objective += flow * arc_cost;
      solution.dual_residual = std::max(solution.dual_residual, std::abs(arc_cost - f_here - g_here));
      to_send -= flow;
      to_bring -= flow;
    }
    const double ahead = surplus.value();
    if (row != last_row && (ahead <= 0 || column == last_column)) {
      f[row->index] = f_here;
      errors.add(to_send, row->mass);
      to_send = (++row)->mass;
      flow = std::min(row->mass, -ahead);
      surplus.add(row->mass);
      f_here = (arc_cost = cost()) - g_here;
    } else {
      g[column->index] = g_here;
      errors.add(to_bring, column->mass);
      if (column == last_column) break;
      to_bring = (++column)->mass;
      flow = std::min(rescale * column->mass, ahead);
      surplus.add(-rescale * column->mass);
      g_here = (arc_cost = cost()) - f_here;
    }
  }
  f[row->index] = f_here;
  errors.add(to_send, row->mass);
  solution.objective = objective;
  solution.duality_gap = std::abs(objective - View(f, m).dot(masses.source) - View(g, n).dot(masses.target));
  solution.errors = errors;
  return solution;
}

}  // namespace ssnproj
