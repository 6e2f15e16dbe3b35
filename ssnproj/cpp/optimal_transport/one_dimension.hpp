// Transport between points on the real line. Each metric is convex in x - y, so the sorted cost matrix is Monge: the
// north-west corner rule is optimal, and the potentials that make its arcs tight are dual feasible.
#pragma once

#include "optimal_transport/points.hpp"
#include "optimal_transport/solution.hpp"

namespace ssnproj {

// Integer keys that sort as the points do, with each point's index in the low bits. Sorting them is much faster than an
// indirect sort.
Indices sort_keys(VectorIn points);

// The keys must be sorted. Returns nothing if the marginals are invalid.
std::optional<TransportSolution> solve_sorted(VectorIn x, VectorIn y, IndicesIn x_keys, IndicesIn y_keys, Metric metric,
                                              const Marginals& masses);

}  // namespace ssnproj
