// Items with a diagonal P and hard rows that share no variable, such as boxes and simplices. Each row has one
// multiplier to find, so the work is linear in the size, where the dense engine's is cubic.
#pragma once

#include <optional>

#include "algorithms/semismooth/breakpoints.hpp"
#include "problem/dense.hpp"
#include "termination/residuals.hpp"

namespace ssnproj {

// The rows must also lie one after the other.
bool is_separable(const DenseData& data);

class Separable {
 public:
  // Whether it found a point that passes the check.
  bool solve(const DenseData& data, Vectors p, const Tolerance& tolerance);

  Vector x, y;
  std::optional<Residuals> residuals;

 private:
  void meet(const DenseData::Row& row, int i, const Vectors& p);

  Vector s_;
  Breakpoints breakpoints_;
};

// As `solve_on_faces`, for one item. False if a row that is held has no free variable.
bool solve_on_separable_face(const DenseData& data, const std::int8_t* rank, const double* force, const double* given,
                             double* move, double* response);

}  // namespace ssnproj
