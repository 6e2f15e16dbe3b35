// Items with a diagonal P and hard rows with disjoint supports, such as boxes and simplices. Each row is a continuous
// quadratic knapsack problem with one multiplier, so the work is linear where the dense solver's is cubic.
#pragma once

#include <optional>

#include "algorithms/semismooth/breakpoints.hpp"
#include "problem/factor.hpp"
#include "termination/residuals.hpp"

namespace ssnproj {

// The rows' supports must also be in increasing order.
bool is_separable(const DenseData& data);

class Separable {
 public:
  // Returns whether the solution passes the termination check.
  bool solve(const DenseData& data, Vectors p, const Tolerance& tolerance);

  Vector x, y;
  std::optional<Residuals> residuals;

 private:
  void solve_row(const DenseData::Row& row, int i, const Vectors& p);

  Vector s_;
  Breakpoints breakpoints_;
};

// As `solve_on_active_sets`, for one item. Returns false if an active row has no free variable.
bool solve_on_separable_face(const DenseData& data, const std::int8_t* rank, const double* f, const double* s,
                             double* u_out, double* r);

}  // namespace ssnproj
