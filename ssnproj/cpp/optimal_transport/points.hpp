// Points, one to a row, and the distances between them.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

using Points = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using PointsIn = const Eigen::Ref<const Points>&;

enum class Metric { kSquared, kEuclidean, kCityBlock };

// Computed from the difference, which avoids cancellation for points that are close or far from the origin.
template <class Difference>
double distance(Metric metric, const Difference& difference) {
  if (metric == Metric::kCityBlock) return difference.template lpNorm<1>();
  return metric == Metric::kSquared ? difference.squaredNorm() : difference.norm();
}

// An upper bound on the distances from x to y, from their bounding boxes. NaN if a coordinate is not finite.
double largest_distance(PointsIn x, PointsIn y, Metric metric);

// Where the k-d tree splits the range [begin, end).
inline int middle(int begin, int end) { return begin + (end - begin) / 2; }

// The points in k-d tree order: each range is split at the median of its widest coordinate, down to single points.
Indices spatial_order(PointsIn points);

}  // namespace ssnproj
