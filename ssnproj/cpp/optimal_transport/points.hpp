// Points, one to a row, and the distances between them.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

using Points = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using PointsIn = const Eigen::Ref<const Points>&;

enum class Metric { kSquared, kEuclidean, kCityBlock };

// From differences, so that neither a far origin nor a near neighbour costs digits.
template <class Difference>
double distance(Metric metric, const Difference& difference) {
  if (metric == Metric::kCityBlock) return difference.template lpNorm<1>();
  return metric == Metric::kSquared ? difference.squaredNorm() : difference.norm();
}

// A bound on the distances from x to y, by the boxes around them. It is NaN if a coordinate is not finite.
double largest_distance(PointsIn x, PointsIn y, Metric metric);

// Where the run of points from `begin` to `end` is halved.
inline int middle(int begin, int end) { return begin + (end - begin) / 2; }

// The order of a k-d tree: each run is halved across its widest side, down to single points.
Indices spatial_order(PointsIn points);

}  // namespace ssnproj
