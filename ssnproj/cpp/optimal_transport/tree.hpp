// Distances in few dimensions, searched through a k-d tree of the columns so that most pairs are never formed.
//
// Near the answer, prices fall as fast as costs rise, so the least cost in a box plus its least price bounds nothing.
// Each box therefore holds a plane under its prices, and the two slopes cancel before the box's width multiplies them.
// For squared distances the plane lies under price + |y - centre|^2, since the rest of the value is linear in y.
#pragma once

#include "optimal_transport/costs.hpp"
#include "optimal_transport/points.hpp"

namespace ssnproj {

// Three halvings of a run of points. Boxes and points are stored coordinate by coordinate, for vector instructions.
template <int D>
struct Branch {
  static constexpr int kHalvings = 3, kBoxes = 1 << kHalvings;
  double centre[D][kBoxes], half[D][kBoxes], slope[D][kBoxes];
  double height[kBoxes], least_price[kBoxes];  // The plane is height + slope'(y - centre).
  int count, child[kBoxes];                    // A child is a branch, or the complement of a leaf.
};

template <int D>
struct Leaf {
  static constexpr int kPoints = 16;
  double y[D][kPoints];
  int count, column[kPoints];
};

// Points with fewer than D coordinates are padded with zeros.
template <int D>
class TreeCosts : public Costs {
 public:
  TreeCosts(PointsIn x, PointsIn y, Metric metric);
  double at(int i, int j) const override { return distance(metric_, x_[i] - y_[place_[j]]); }

 private:
  using Point = Eigen::Matrix<double, D, 1>;
  // What it takes to fit the plane of a box.
  struct Regression {
    int branch, box, begin, end;
    Point centre, mean;  // The mean is that of y - centre.
    Eigen::Matrix<double, D, D> inverse_scatter;
  };

  int grow(int begin, int end, int halvings);
  void describe(int branch, int box, int begin, int end);
  void fit(const Regression& regression, const Vector& prices, Vector& heights);
  template <Metric kMetric>
  int descend(int node, int i, const double* prices, Shortlist& list) const;

  void prepare(const double* prices, bool risen) override;
  std::int64_t fill(Tile& tile, const double* prices) const override;
  double row_work() const override { return 2000.0 * D; }

  Metric metric_;
  std::vector<Point> x_, y_;         // y_ is in the order of the tree.
  std::vector<int> column_, place_;  // From that order, and to it.
  std::vector<Branch<D>> branches_;
  std::vector<Leaf<D>> leaves_;
  std::vector<Regression> regressions_;
  int root_;
  std::int64_t pairs_at_fit_ = 0;
};

}  // namespace ssnproj
