#include "tables/points.hpp"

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

Indices spatial_order(PointsIn points) {
  Indices order = Indices::LinSpaced(points.rows(), 0, points.rows() - 1);
  halve(points, order.data(), 0, length(order));
  return order;
}

}  // namespace ssnproj
