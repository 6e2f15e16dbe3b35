#include "optimal_transport/points.hpp"

namespace ssnproj {
namespace {

void halve(PointsIn points, std::int64_t* order, int begin, int end) {
  if (end - begin <= 1) return;
  int widest = 0;
  double width = 0;
  for (int axis = 0; axis < points.cols(); ++axis) {
    double low = kInfinity, high = -kInfinity;
    for (int k = begin; k < end; ++k) {
      low = std::min(low, points(order[k], axis));
      high = std::max(high, points(order[k], axis));
    }
    if (high - low > width) {
      width = high - low;
      widest = axis;
    }
  }
  if (width == 0) return;
  const int cut = middle(begin, end);
  std::nth_element(order + begin, order + cut, order + end,
                   [&](auto a, auto b) { return points(a, widest) < points(b, widest); });
  halve(points, order, begin, cut);
  halve(points, order, cut, end);
}

}  // namespace

double largest_distance(PointsIn x, PointsIn y, Metric metric) {
  require(x.size() > 0 && y.size() > 0 && x.cols() == y.cols(), "sizes differ");
  const auto flat = [](PointsIn points) { return Eigen::Map<const Vector>(points.data(), points.size()); };
  require((x.rows() == 1 || x.outerStride() == x.cols()) && (y.rows() == 1 || y.outerStride() == y.cols()),
          "not contiguous");
  if (first_invalid(flat(x), true) >= 0 || first_invalid(flat(y), true) >= 0) return std::nan("");
  Vector reach(x.cols());
  if (x.cols() == 1)
    reach[0] = std::max(flat(x).maxCoeff() - flat(y).minCoeff(), flat(y).maxCoeff() - flat(x).minCoeff());
  else
    reach = (x.colwise().maxCoeff() - y.colwise().minCoeff()).cwiseMax(y.colwise().maxCoeff() - x.colwise().minCoeff());
  return distance(metric, reach);
}

Indices spatial_order(PointsIn points) {
  Indices order = Indices::LinSpaced(points.rows(), 0, points.rows() - 1);
  halve(points, order.data(), 0, length(order));
  return order;
}

}  // namespace ssnproj
