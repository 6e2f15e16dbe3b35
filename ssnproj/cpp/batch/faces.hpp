// The linearised optimality conditions of each item of a batch. batches/faces.py states the system.
#pragma once

#include "batch/items.hpp"

namespace ssnproj {

// Constraints are the rows and then the bounds. One of positive rank is held, unless it depends on those of higher
// rank or before it. Items with unusual matrices, or with vectors that are not finite, are left as they are.
void solve_on_faces(const Matrices& matrices, const Field<const std::int8_t>& rank, const Input& force,
                    const Input& given, int threads, Clock& clock, const Output& move, const Output& response);

}  // namespace ssnproj
