// Distances in low dimensions, searched by branch and bound on a k-d tree of the columns' points.
//
// Near the optimum, prices fall as fast as costs rise, so min cost + min price over a box is a weak bound. Each box
// therefore stores an affine minorant of its prices, whose slope cancels that of the cost. For squared distances it is
// a minorant of price + |y - centre|^2, since the rest of cost + price is affine in y.
#pragma once

#include "optimal_transport/costs.hpp"
#include "optimal_transport/points.hpp"

namespace ssnproj {

// Three levels of the k-d tree in one node. Boxes and points are stored coordinate by coordinate, for vectorisation.
template <int D>
struct Branch {
  static constexpr int kHalvings = 3, kBoxes = 1 << kHalvings;
  double centre[D][kBoxes], half[D][kBoxes], slope[D][kBoxes];
  double height[kBoxes], least_price[kBoxes];  // The minorant is height + slope'(y - centre).
  int count, child[kBoxes];                    // A child is a branch's index, or ~index of a leaf.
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
  // The data for the least-squares fit of a box's minorant.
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
  std::vector<int> column_, place_;  // Tree order to column, and its inverse.
  std::vector<Branch<D>> branches_;
  std::vector<Leaf<D>> leaves_;
  std::vector<Regression> regressions_;
  int root_;
  std::int64_t pairs_at_fit_ = 0;
};

}  // namespace ssnproj
