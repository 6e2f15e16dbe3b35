// A balanced linear transport problem. An imbalance below kRounding times a node's mass is ignored.
//
// Partial transport is balanced by a dummy row and a dummy column, which absorb the mass that is not moved. Their arcs
// cost nothing, and there is no arc between the two.
#pragma once

#include "base/tolerances.hpp"
#include "optimal_transport/costs.hpp"

namespace ssnproj {

struct Arc {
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

  bool has_dummies() const { return rows > costs.rows; }
  double cost(int i, int j) const { return i == costs.rows || j == costs.cols ? 0 : costs.at(i, j); }

  Costs& costs;
  const Vector supply, demand;
  const int rows, cols, threads;
};

}  // namespace ssnproj
