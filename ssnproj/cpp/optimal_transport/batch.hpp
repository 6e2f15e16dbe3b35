// A batch of small linear transport problems of one shape, solved in parallel.
#pragma once

#include "optimal_transport/points.hpp"
#include "optimal_transport/small.hpp"

namespace ssnproj {

// One row per item of the batch.
using IndexRows = Eigen::Matrix<std::int64_t, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using ValueRows = Points;

// The plans' cells and flows (padded with zeros), the potentials, and the objectives. The objective is NaN for an item
// that is too large, invalid, infeasible or not solved accurately: the caller solves it by the general path.
using Plans = std::tuple<IndexRows, ValueRows, ValueRows, Vector>;

// With a metric, `first` and `second` hold the two point clouds. Otherwise `first` holds the cost matrices. `moved` is
// empty unless the transport is partial.
Plans solve_batch(PointsIn first, PointsIn second, std::optional<Metric> metric, PointsIn source, PointsIn target,
                  VectorIn moved, int threads, Clock& clock);

}  // namespace ssnproj
