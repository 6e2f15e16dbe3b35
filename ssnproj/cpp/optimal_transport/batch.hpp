// Many small linear problems of one shape, on threads.
#pragma once

#include "optimal_transport/points.hpp"
#include "optimal_transport/small.hpp"

namespace ssnproj {

// Each has a row for each item.
using IndexRows = Eigen::Matrix<std::int64_t, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using ValueRows = Points;

// The cells and the amounts of the plans, which are padded with zeros, the potentials, and the objectives. An objective
// is NaN if its item is too large, or has anything that must be explained to the caller.
using Plans = std::tuple<IndexRows, ValueRows, ValueRows, Vector>;

// With a metric, `first` and `second` hold the two clouds. Otherwise `first` holds the table. `moved` is empty unless
// the transport is partial.
Plans solve_batch(PointsIn first, PointsIn second, std::optional<Metric> metric, PointsIn source, PointsIn target,
                  VectorIn moved, int threads, Clock& clock);

}  // namespace ssnproj
