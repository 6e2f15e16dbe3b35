// Points on a line. Every metric is convex there, so the north-west corner rule on the sorted table is optimal, and the
// potentials that make its staircase tight violate no route.
#pragma once

#include "optimal_transport/answer.hpp"
#include "optimal_transport/points.hpp"

namespace ssnproj {

// Whole numbers in the order of the points, each with its point's index for its last bits. Sorting these is far quicker
// than sorting indices by their points.
Indices tagged(VectorIn points);

// The tags of x and y come sorted. Nothing, if the masses are at fault.
std::optional<Answer> solve_in_order(VectorIn x, VectorIn y, IndicesIn x_tags, IndicesIn y_tags, Metric metric,
                                     const Masses& masses);

}  // namespace ssnproj
