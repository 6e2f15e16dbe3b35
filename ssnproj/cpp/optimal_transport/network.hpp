// A linear transport problem with equal totals.
//
// Partial transport has one more row and one more column than its costs. These spares take up the mass that stays
// where it is: their routes are free, but there is none from one spare to the other.
#pragma once

#include "optimal_transport/costs.hpp"

namespace ssnproj {

// Less than this share of a row's or a column's mass is rounding error, and is left where it is.
constexpr double kDust = 1e-14;

struct Route {
  int row, column;
  double cost;
};

struct Shipment {
  int row, column;
  double amount;
};

struct Network {
  Network(Costs& costs, VectorIn supply, VectorIn demand, int threads)
      : costs(costs), supply(supply), demand(demand), rows(length(supply)), cols(length(demand)), threads(threads) {
    require(rows - costs.rows == cols - costs.cols && (rows == costs.rows || rows == costs.rows + 1), "sizes differ");
  }

  bool has_spares() const { return rows > costs.rows; }
  double cost(int i, int j) const { return i == costs.rows || j == costs.cols ? 0 : costs.at(i, j); }

  Costs& costs;
  const Vector supply, demand;
  const int rows, cols, threads;
};

}  // namespace ssnproj
