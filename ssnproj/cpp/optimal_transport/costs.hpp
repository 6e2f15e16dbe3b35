// The interface to the costs of a transport problem. Its main operation finds the arcs of least value in a row, where
// value(i, j) = cost(i, j) + price(j), and price = -g.
#pragma once

#include <array>

#include "base/clock.hpp"
#include "base/threads.hpp"
#include "optimal_transport/shortlist.hpp"

namespace ssnproj {

// A few rows that are searched together, and so share each load of a column's data.
struct Tile {
  static constexpr int kRows = 6;  // With two vectors of columns, their sums fill the registers of AVX2.
  int count = 0;
  std::array<int, kRows> rows;
  std::array<Shortlist, kRows> lists;
  std::vector<double> values, minima;  // Workspace.
};

class Costs {
 public:
  Costs(Eigen::Index rows, Eigen::Index cols) : rows(static_cast<int>(rows)), cols(static_cast<int>(cols)) {}
  virtual ~Costs() = default;

  // Infinite if the arc is forbidden.
  virtual double at(int i, int j) const = 0;

  // Whether rows have so few arcs that a shortlist can hold them all.
  virtual bool is_sparse() const { return false; }

  // For each row i in `which`: calls open(i, list), fills the list, and calls close(i, list). The callbacks run on
  // several threads at once. `risen` promises that no price has fallen since the last search.
  template <class Open, class Close>
  void search(const std::vector<int>& which, const double* prices, bool risen, int threads, Clock& clock, Open open,
              Close close) {
    prepare(prices, risen);
    const int count = length(which);
    threads = threads_for(count, threads);
    std::vector<Tile> tiles(threads);
    parallel_for((count + kTask - 1) / kTask, threads, [&](std::int64_t task, int worker) {
      Tile& tile = tiles[worker];
      const int begin = static_cast<int>(task) * kTask, end = std::min(begin + kTask, count);
      for (int first = begin; first < end; first += Tile::kRows) {
        tile.count = std::min(Tile::kRows, end - first);
        for (int k = 0; k < tile.count; ++k) open(tile.rows[k] = which[first + k], tile.lists[k]);
        const std::int64_t formed = fill(tile, prices);
        for (int k = 0; k < tile.count; ++k) close(tile.rows[k], tile.lists[k]);
        pairs_ += formed;
        if (worker == 0) clock.tick(static_cast<double>(formed));
      }
    });
  }

  // How many of `threads` are worth starting for `count` rows.
  int threads_for(int count, int threads) const {
    return static_cast<int>(clip(count * row_work() / kThreadWork, 1, std::max(threads, 1)));
  }

  const int rows, cols;

 protected:
  virtual void prepare(const double* /*prices*/, bool /*risen*/) {}
  // Inserts into each list every arc that could be below its threshold. Returns the number of costs evaluated.
  virtual std::int64_t fill(Tile& tile, const double* prices) const = 0;
  // The time to search a row, in units of reading one stored cost.
  virtual double row_work() const = 0;

  std::atomic<std::int64_t> pairs_{0};  // Costs evaluated by all searches so far.

 private:
  static constexpr int kTask = 2 * Tile::kRows;
  static constexpr double kThreadWork = 2e5;  // A few times the cost of starting a thread.
};

inline std::vector<int> all_below(int count) {
  std::vector<int> all(count);
  for (int k = 0; k < count; ++k) all[k] = k;
  return all;
}

}  // namespace ssnproj
