// The units in which the KKT system is regularised, and its residuals are measured.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

// A typical size for each node's diagonal entry. In these "natural units", that is after division by its
// root, P has a unit diagonal and A has rows of unit norm.
Vector natural_units(const Problem& problem);

// The sizes of x and of the gradient in natural units, from the lowest decile of the data. Both are finite.
struct Typical {
  Typical() = default;
  Typical(const Problem& problem, const Vector& root_unit);
  double primal = 1, dual = 1;
};

}  // namespace ssnproj
