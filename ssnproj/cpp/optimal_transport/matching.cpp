#include "optimal_transport/matching.hpp"

namespace ssnproj {
namespace {

// Relaxes the arcs of one row, and returns the nearest column.
SSNPROJ_VECTORISED int relax(int width, const double* __restrict row, const double* __restrict prices, double base,
                             double* __restrict distances) {
  const Least least(width, [=](auto j) {
    const double distance = row[j] + prices[j] + base;
    return distances[j] = distance < distances[j] ? distance : distances[j];
  });
  return least.argmin(width, [=](auto j) { return distances[j]; });
}

class Matching {
 public:
  Matching(const DenseCosts& costs, VectorIn g)
      : column_of(costs.rows, -1), prices(Vector::Zero(costs.width)), costs_(costs), row_of_(costs.cols, -1) {
    prices.head(costs.cols) = -g;
    for (int i = 0; i < costs.rows; ++i)
      if (const Candidate arc = costs.cheapest(i, prices.data()); arc.value < kInfinity && row_of_[arc.column] < 0)
        row_of_[column_of[i] = arc.column] = i;
    for (int j = 0; j < costs.cols; ++j)
      if (row_of_[j] < 0) free_.push_back(j);
  }

  // Dijkstra's search from a row to the nearest free column. Returns how many rows it went through, or 0 if it failed.
  int augment(int start) {
    distances_.setConstant(costs_.width, kInfinity);
    visits_.clear();
    Visit visit{start, -1, 0, 0, 0};
    for (double last = -kInfinity;;) {
      visits_.push_back(visit);
      int j = relax(costs_.width, costs_.row(visit.row), prices.data(), visit.base, distances_.data());
      const double distance = distances_[j];
      if (!(std::abs(distance) < kInfinity)) return 0;
      if (distance <= std::exchange(last, distance)) j = free_among_ties(j);
      if (row_of_[j] < 0) return finish(j, distance);
      visit = {row_of_[j], j, distance - (costs_.at(row_of_[j], j) + prices[j]), distance, prices[j]};
      prices[j] = distances_[j] = kInfinity;  // That keeps the column out of the rest of the search.
    }
  }

  std::vector<int> column_of;
  Vector prices;

 private:
  // A row that the search has reached through its matched column.
  struct Visit {
    int row, column;
    double base, distance, price;  // The base is the row's distance less its potential.
  };

  int free_among_ties(int nearest) const {
    for (const int j : free_)
      if (distances_[j] == distances_[nearest]) return j;
    return nearest;
  }

  // Updates the prices and augments. The path is recovered backwards, which is cheaper than storing predecessors.
  int finish(int j, double distance) {
    *std::find(free_.begin(), free_.end(), j) = free_.back();
    free_.pop_back();
    for (int k = 1; k < length(visits_); ++k)
      prices[visits_[k].column] = visits_[k].price + (distance - visits_[k].distance);
    double price = prices[j];
    for (int end = length(visits_); end > 0;) {
      int k = 0;
      while (k + 1 < end && costs_.at(visits_[k].row, j) + price + visits_[k].base > distance) ++k;
      const Visit& visit = visits_[end = k];
      row_of_[column_of[visit.row] = j] = visit.row;
      std::tie(j, distance, price) = std::tie(visit.column, visit.distance, visit.price);
    }
    return length(visits_);
  }

  const DenseCosts& costs_;
  std::vector<int> row_of_, free_;
  std::vector<Visit> visits_;
  Vector distances_;
};

}  // namespace

std::vector<int> match(const DenseCosts& costs, Vector& y, Clock& clock) {
  const int n = costs.rows;
  Matching matching(costs, y.tail(n));
  for (int i = 0; i < n; ++i) {
    if (matching.column_of[i] >= 0) continue;
    const int visits = matching.augment(i);
    if (!visits) return {};
    clock.tick(double(visits) * n);
  }
  for (int i = 0; i < n; ++i) y[i] = costs.at(i, matching.column_of[i]) + matching.prices[matching.column_of[i]];
  y.tail(n) = -matching.prices.head(n);
  return matching.column_of;
}

}  // namespace ssnproj
