#include "optimal_transport/line.hpp"

#include <cstring>

namespace ssnproj {
namespace {

std::int64_t tag_mask(std::int64_t size) {
  std::int64_t mask = 0;
  while (mask < size) mask = 2 * mask + 1;
  return mask;
}

struct Stop {
  double point, mass;
  int line;
};

// One side in order. It is gathered first, so that the loads overlap.
std::vector<Stop> stops(VectorIn points, VectorIn masses, IndicesIn tags) {
  const int size = length(points);
  require(masses.size() == size && tags.size() == size, "sizes differ");
  const std::int64_t mask = tag_mask(size);
  std::vector<Stop> side;
  side.reserve(size);
  for (const std::int64_t tag : tags) {
    const int line = std::min(static_cast<int>(tag & mask), size - 1);
    side.push_back({points[line], masses[line], line});
  }
  // Points that differ only in their last bits may still be out of order.
  for (int k = 1; k < size; ++k) {
    if (side[k - 1].point <= side[k].point) continue;
    const auto is_alike = [&, own = tags[k]](int other) { return (tags[other] | mask) == (own | mask); };
    int begin = k - 1;
    while (begin > 0 && is_alike(begin - 1)) --begin;
    while (k + 1 < size && is_alike(k + 1)) ++k;
    std::sort(&side[begin], &side[k] + 1, [](const Stop& a, const Stop& b) { return a.point < b.point; });
  }
  return side;
}

}  // namespace

Indices tagged(VectorIn points) {
  const std::int64_t mask = tag_mask(points.size());
  Indices tags(points.size());
  for (Eigen::Index k = 0; k < points.size(); ++k) {
    std::int64_t bits;
    std::memcpy(&bits, points.data() + k, sizeof bits);
    tags[k] = ((bits < 0 ? bits ^ std::numeric_limits<std::int64_t>::max() : bits) & ~mask) | k;
  }
  return tags;
}

std::optional<Answer> solve_in_order(VectorIn x, VectorIn y, IndicesIn x_tags, IndicesIn y_tags, Metric metric,
                                     const Masses& masses) {
  const auto sums = totals(masses);
  if (!sums || masses.moved) return {};
  const int m = length(x), n = length(y);
  const std::vector<Stop> rows = stops(x, masses.source, x_tags), columns = stops(y, masses.target, y_tags);
  const double all = sums->first, evening = all / sums->second;

  Answer answer;
  answer.plan.reserve(m + n);
  answer.y.resize(m + n);
  double *f = answer.y.data(), *g = f + m;
  Misses misses(all + sums->second, std::max(masses.source.maxCoeff(), masses.target.maxCoeff()), masses.eps_abs,
                masses.eps_rel);
  const Stop *row = rows.data(), *column = columns.data(), *last_row = &rows.back(), *last_column = &columns.back();
  const auto cost = [&] {
    const double gap = row->point - column->point;
    return metric == Metric::kSquared ? gap * gap : std::abs(gap);
  };
  // By how much the rows so far outweigh the columns so far. It is kept in two parts, or it would drift.
  Total lead{row->mass, 0};
  lead.add(-evening * column->mass);
  double price = cost(), f_here = price, g_here = 0, to_send = row->mass, to_bring = column->mass, objective = 0;
  for (double offered = std::min(row->mass, evening * column->mass);;) {
    if (!is_dust(offered, std::min(row->mass, column->mass), all)) {
      answer.plan.push_back({row->line, column->line, offered});
      objective += offered * price;
      to_send -= offered;
      to_bring -= offered;
    }
    const double ahead = lead.value();
    if (row != last_row && (ahead <= 0 || column == last_column)) {
      f[row->line] = f_here;
      misses.add(to_send, row->mass);
      to_send = (++row)->mass;
      offered = std::min(row->mass, -ahead);
      lead.add(row->mass);
      f_here = (price = cost()) - g_here;
    } else {
      g[column->line] = g_here;
      misses.add(to_bring, column->mass);
      if (column == last_column) break;
      to_bring = (++column)->mass;
      offered = std::min(evening * column->mass, ahead);
      lead.add(-evening * column->mass);
      g_here = (price = cost()) - f_here;
    }
  }
  f[row->line] = f_here;
  misses.add(to_send, row->mass);
  answer.objective = objective;
  answer.misses = misses;
  return answer;
}

}  // namespace ssnproj
