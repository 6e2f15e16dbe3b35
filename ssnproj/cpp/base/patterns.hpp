// Finds structure in a matrix.
#pragma once

#include "base/matrix.hpp"

namespace ssnproj {

// Whether a square matrix equals its transpose, to within `rounding` of each entry's geometric mean of diagonals.
bool is_symmetric(const Matrix& a, double rounding);
Vector diagonal_of(const Matrix& a);

// A number for each row, from its entries outside the ignored columns. Rows that are each other's negatives get
// numbers that are too, exactly. Others do only by a coincidence, which the final check of an answer would expose.
Vector fingerprints(const Matrix& a, IndicesIn ignored);

// Disjoint pairs of positions whose values are each other's negatives. Zeros have no partner.
std::pair<Indices, Indices> opposite_pairs(VectorIn values);

}  // namespace ssnproj
