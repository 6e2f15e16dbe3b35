#include "optimal_transport/pricing.hpp"

#include "algorithms/semismooth/shortlists.hpp"

namespace ssnproj {
namespace {

constexpr int kChunk = ScannedCosts::kChunk;

// For each chunk, the least value, and a margin that is positive if some score f - value exceeds its column's
// threshold.
SSNPROJ_VECTORISED void flag_chunks(int chunks, double f, const double* values, const double* thresholds, double* least,
                                    double* margin) {
  for (int k = 0; k < chunks; ++k, values += kChunk, thresholds += kChunk) {
    double low = kInfinity, lowest_sum = kInfinity;
#pragma omp simd reduction(min : low, lowest_sum)
    for (int j = 0; j < kChunk; ++j) {
      low = values[j] < low ? values[j] : low;
      lowest_sum = values[j] + thresholds[j] < lowest_sum ? values[j] + thresholds[j] : lowest_sum;
    }
    least[k] = low;
    margin[k] = f - lowest_sum;
  }
}

// The kept cells in compressed form: for each row (or column), the sorted indices along it.
struct KeptCells {
  KeptCells(IndicesIn columns, int m, int n, bool by_column) : start((by_column ? n : m) + 2), indices(columns.size()) {
    require(std::is_sorted(columns.begin(), columns.end()) && (columns.array() >= 0).all(), "the cells must increase");
    const auto kept = columns.head((columns.array() < std::int64_t(m) * n).count());
    for (const auto cell : kept) ++start[(by_column ? cell % n : cell / n) + 2];
    std::partial_sum(start.begin(), start.end(), start.begin());
    for (const auto cell : kept)
      indices[start[(by_column ? cell % n : cell / n) + 1]++] = static_cast<int>(by_column ? cell / n : cell % n);
  }
  const int* begin(int node) const { return indices.data() + start[node]; }
  const int* end(int node) const { return begin(node + 1); }

  std::vector<std::int64_t> start;
  std::vector<int> indices;
};

}  // namespace

Priced price_by_scan(ScannedCosts& costs, VectorIn y, IndicesIn kept, int quota, double floor, int threads,
                     Clock& clock) {
  const int m = costs.rows, n = costs.cols, chunks = costs.chunks();
  require(y.size() == m + n, "sizes differ");
  const Vector prices = -y.tail(n);
  const KeptCells kept_cells(kept, m, n, false);
  std::vector<int> tiles;
  scatter((m + Tile::kRows - 1) / Tile::kRows, 0, [&](int tile) { tiles.push_back(tile); });

  // Each share of the rows has its own lists, so that the result does not depend on thread timing.
  const int shares = costs.threads_for(m, threads);
  std::vector<Shortlists> found;
  for (int share = 0; share < shares; ++share) {
    found.emplace_back(m + n, floor, quota);
    found.back().threshold.conservativeResizeLike(Vector::Zero(m + chunks * kChunk));
  }
  std::vector<Tile> workspaces(shares);
  const auto price_tile = [&](int first, Tile& tile, Shortlists& lists) {
    tile.count = std::min(Tile::kRows, m - first);
    std::iota(tile.rows.begin(), tile.rows.end(), first);
    costs.scan(tile, prices.data());
    Vector margin(chunks);
    for (int i = first; i < first + tile.count; ++i) {
      double* values = costs.scanned(tile, i - first);
      std::for_each(kept_cells.begin(i), kept_cells.end(i), [&](int j) { values[j] = kInfinity; });
      flag_chunks(chunks, y[i], values, lists.threshold.data() + m, tile.minima.data(), margin.data());
      scatter(chunks, 0, [&](int chunk) {
        if (!(y[i] - tile.minima[chunk] > lists.threshold[i] || margin[chunk] > 0)) return;
        for (int j = chunk * kChunk, end = std::min(j + kChunk, n); j < end; ++j) {
          if (!(y[i] - values[j] > std::min(lists.threshold[i], lists.threshold[m + j]))) continue;
          const double score = y[i] - (costs.at(i, j) + prices[j]);
          lists.insert(i, score, std::int64_t(i) * n + j);
          lists.insert(m + j, score, std::int64_t(i) * n + j);
        }
      });
    }
  };
  // The clock is read between batches, since no thread can be stopped within a share.
  constexpr double kBatchCells = 2e7;
  const int batch = shares * static_cast<int>(1 + kBatchCells / Tile::kRows / n);
  for (int begin = 0; begin < length(tiles); begin += batch) {
    const int end = std::min(begin + batch, length(tiles));
    parallel_for(shares, shares, [&](std::int64_t share, int) {
      for (auto t = begin + share; t < end; t += shares)
        price_tile(tiles[t] * Tile::kRows, workspaces[share], found[share]);
    });
    clock.tick(double(end - begin) * Tile::kRows * n);
  }
  for (int share = 1; share < shares; ++share) found[0].absorb(found[share]);
  return found[0].merge(kept);
}

Priced price_by_search(Costs& costs, Costs& transposed, VectorIn y, IndicesIn kept, int quota, double floor,
                       int threads, Clock& clock) {
  const int m = costs.rows, n = costs.cols;
  require(y.size() == m + n && transposed.rows == n && transposed.cols == m, "sizes differ");
  Shortlists lists(m + n, floor, quota);
  for (const bool by_column : {false, true}) {
    Costs& side = by_column ? transposed : costs;
    const int first = by_column ? m : 0;
    const Vector prices = -y.segment(by_column ? 0 : m, side.cols);
    const KeptCells kept_cells(kept, m, n, by_column);
    const auto open = [&](int node, Shortlist& list) {
      list.open(quota, y[first + node] - floor);
      list.exclude(kept_cells.begin(node), kept_cells.end(node));
    };
    const auto close = [&](int node, const Shortlist& list) {
      for (const Candidate& arc : list.arcs) {
        const std::int64_t i = by_column ? arc.column : node, j = by_column ? node : arc.column;
        lists.insert(first + node, y[first + node] - arc.value, i * n + j);
      }
    };
    side.search(all_below(side.rows), prices.data(), false, threads, clock, open, close);
  }
  return lists.merge(kept);
}

Vector c_transform(Costs& costs, VectorIn g, int rank, int threads, Clock& clock) {
  require(g.size() == costs.cols && rank > 0, "sizes differ");
  const Vector prices = -g;
  Vector f(costs.rows);
  const auto open = [&](int, Shortlist& list) { list.open(rank, kInfinity); };
  const auto close = [&](int i, const Shortlist& list) {
    const auto worst = std::max_element(list.arcs.begin(), list.arcs.end(), kLessValue);
    f[i] = worst == list.arcs.end() ? kInfinity : worst->value;
  };
  costs.search(all_below(costs.rows), prices.data(), false, threads, clock, open, close);
  return f;
}

Indices cells_below(Costs& costs, VectorIn f, VectorIn g, int quota, int threads, Clock& clock) {
  require(f.size() == costs.rows && g.size() == costs.cols && quota > 0, "sizes differ");
  const Vector prices = -g;
  std::vector<std::vector<int>> found(costs.rows);
  const auto open = [&](int i, Shortlist& list) { list.open(quota, f[i]); };
  const auto close = [&](int i, const Shortlist& list) {
    for (const Candidate& arc : list.arcs) found[i].push_back(arc.column);
  };
  costs.search(all_below(costs.rows), prices.data(), false, threads, clock, open, close);
  std::vector<std::int64_t> cells;
  for (int i = 0; i < costs.rows; ++i)
    for (const int j : found[i]) cells.push_back(std::int64_t(i) * costs.cols + j);
  return Eigen::Map<const Indices>(cells.data(), cells.size());
}

Vector costs_at(const Costs& costs, IndicesIn cells) {
  return cells.unaryExpr([&](std::int64_t cell) {
    require(0 <= cell && cell < std::int64_t(costs.rows) * costs.cols, "no such cell");
    return costs.at(static_cast<int>(cell / costs.cols), static_cast<int>(cell % costs.cols));
  });
}

}  // namespace ssnproj
