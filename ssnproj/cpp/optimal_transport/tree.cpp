#include "optimal_transport/tree.hpp"

namespace ssnproj {
namespace {

// Minorants stay valid while prices rise, but get loose. Refitting costs about this many cost evaluations per column.
constexpr int kPairsBetweenFits = 60;
// Keeps the slope finite across a box whose points lie in a plane. Any slope gives a valid bound.
constexpr double kRidge = 1e-9;

// Gauss-Jordan inverse of a positive definite matrix. Eigen's would double this file's compile time.
template <class Square>
Square inverted(Square a) {
  for (int k = 0; k < a.rows(); ++k) {
    const double inverse = 1 / std::exchange(a(k, k), 1.0);
    for (int j = 0; j < a.cols(); ++j) a(k, j) *= inverse;
    for (int i = 0; i < a.rows(); ++i) {
      if (i == k) continue;
      const double factor = std::exchange(a(i, k), 0.0);
      for (int j = 0; j < a.cols(); ++j) a(i, j) -= factor * a(k, j);
    }
  }
  return a;
}

// A lower bound on cost + price from x to each box. A convex cost lies above its tangent at the box's centre.
template <int D, Metric kMetric>
SSNPROJ_VECTORISED void bound_boxes(const Branch<D>& branch, const double* x, double* bounds) {
#pragma omp simd
  for (int k = 0; k < Branch<D>::kBoxes; ++k) {
    double to_centre = 0, to_box = 0, tilt = 0;
#pragma GCC unroll 6
    for (int axis = 0; axis < D; ++axis) to_centre += std::pow(x[axis] - branch.centre[axis][k], 2);
    if constexpr (kMetric == Metric::kEuclidean) to_centre = std::sqrt(to_centre);
    const double steepness = kMetric == Metric::kSquared ? 2 : to_centre > 0 ? 1 / to_centre : 0;
#pragma GCC unroll 6
    for (int axis = 0; axis < D; ++axis) {
      const double offset = x[axis] - branch.centre[axis][k], half = branch.half[axis][k];
      const double nearest = clip(offset, -half, half), gap = offset - nearest, slope = branch.slope[axis][k];
      to_box += kMetric == Metric::kCityBlock ? std::abs(gap) : gap * gap;
      tilt += kMetric == Metric::kCityBlock ? slope * nearest : -half * std::abs(slope - steepness * offset);
    }
    if constexpr (kMetric == Metric::kEuclidean) to_box = std::sqrt(to_box);
    const double by_plane = (kMetric == Metric::kCityBlock ? to_box : to_centre) + branch.height[k] + tilt;
    const double plain = to_box + branch.least_price[k];
    bounds[k] = by_plane > plain ? by_plane : plain;
  }
}

template <int D, Metric kMetric>
SSNPROJ_VECTORISED void measure_leaf(const Leaf<D>& leaf, const double* x, double* costs) {
#pragma omp simd
  for (int k = 0; k < Leaf<D>::kPoints; ++k) {
    double sum = 0;
#pragma GCC unroll 6
    for (int axis = 0; axis < D; ++axis) {
      const double difference = x[axis] - leaf.y[axis][k];
      sum += kMetric == Metric::kCityBlock ? std::abs(difference) : difference * difference;
    }
    costs[k] = kMetric == Metric::kEuclidean ? std::sqrt(sum) : sum;
  }
}

}  // namespace

template <int D>
TreeCosts<D>::TreeCosts(PointsIn x, PointsIn y, Metric metric)
    : Costs(x.rows(), y.rows()), metric_(metric), x_(rows, Point::Zero()), y_(cols, Point::Zero()), place_(cols) {
  require(cols > 0 && x.cols() == y.cols() && x.cols() <= D, "sizes differ");
  const Indices order = spatial_order(y);
  column_.assign(order.begin(), order.end());
  for (int i = 0; i < rows; ++i) std::copy_n(x.row(i).data(), x.cols(), x_[i].data());
  for (int k = 0; k < cols; ++k) {
    std::copy_n(y.row(column_[k]).data(), y.cols(), y_[k].data());
    place_[column_[k]] = k;
  }
  int halvings = 0;
  while (std::int64_t(Leaf<D>::kPoints) << halvings < cols) ++halvings;
  root_ = grow(0, cols, halvings);
}

template <int D>
int TreeCosts<D>::grow(int begin, int end, int halvings) {
  if (halvings == 0) {
    Leaf<D>& leaf = leaves_.emplace_back();
    leaf.count = end - begin;
    for (int k = 0; k < leaf.count; ++k) {
      leaf.column[k] = column_[begin + k];
      for (int axis = 0; axis < D; ++axis) leaf.y[axis][k] = y_[begin + k][axis];
    }
    return ~(length(leaves_) - 1);
  }
  const int here = (halvings - 1) % Branch<D>::kHalvings + 1, count = 1 << here, branch = length(branches_);
  branches_.emplace_back().count = count;
  int cuts[Branch<D>::kBoxes + 1] = {begin};
  cuts[count] = end;
  for (int step = count / 2; step > 0; step /= 2)
    for (int k = step; k < count; k += 2 * step) cuts[k] = middle(cuts[k - step], cuts[k + step]);
  for (int box = 0; box < count; ++box) {
    describe(branch, box, cuts[box], cuts[box + 1]);
    const int child = grow(cuts[box], cuts[box + 1], halvings - here);
    branches_[branch].child[box] = child;
  }
  return branch;
}

template <int D>
void TreeCosts<D>::describe(int branch, int box, int begin, int end) {
  using Square = Eigen::Matrix<double, D, D>;
  Point low = y_[begin], high = low, mean = Point::Zero();
  for (int k = begin; k < end; ++k) {
    low = low.cwiseMin(y_[k]);
    high = high.cwiseMax(y_[k]);
  }
  const Point centre = low + (high - low) / 2;
  const Point half = (high - centre).cwiseMax(centre - low);  // Far from the origin, the centre is rounded.
  for (int axis = 0; axis < D; ++axis) {
    branches_[branch].centre[axis][box] = centre[axis];
    branches_[branch].half[axis][box] = half[axis];
  }
  for (int k = begin; k < end; ++k) mean += y_[k] - centre;
  mean /= end - begin;
  Square scatter = Square::Zero();
  for (int k = begin; k < end; ++k) {
    const Point offset = y_[k] - centre - mean;
    scatter += offset * offset.transpose();
  }
  const double size = scatter.trace();
  const Square inverse = inverted<Square>(scatter / size + kRidge * Square::Identity()) / size;
  regressions_.push_back({branch, box, begin, end, centre, mean, inverse.allFinite() ? inverse : Square::Zero()});
}

// The least-squares plane, lowered until it is under every point.
template <int D>
void TreeCosts<D>::fit(const Regression& regression, const Vector& prices, Vector& heights) {
  const auto& [branch, box, begin, end, centre, mean, inverse_scatter] = regression;
  Point moment = Point::Zero();
  for (int k = begin; k < end; ++k) {
    const Point offset = y_[k] - centre;
    heights[k] = prices[k] + (metric_ == Metric::kSquared ? offset.squaredNorm() : 0);
    moment += (heights[k] - heights[begin]) * (offset - mean);
  }
  Point slope = inverse_scatter * moment;
  if (!slope.allFinite()) slope.setZero();
  if (metric_ != Metric::kSquared) slope = slope.cwiseMax(-1).cwiseMin(1);  // No cost is steeper.
  double height = kInfinity;
  for (int k = begin; k < end; ++k) height = std::min(height, heights[k] - slope.dot(y_[k] - centre));
  for (int axis = 0; axis < D; ++axis) branches_[branch].slope[axis][box] = slope[axis];
  branches_[branch].height[box] = height;
  branches_[branch].least_price[box] = prices.segment(begin, end - begin).minCoeff();
}

template <int D>
void TreeCosts<D>::prepare(const double* prices, bool risen) {
  if (risen && pairs_ - pairs_at_fit_ < std::int64_t(kPairsBetweenFits) * cols) return;
  pairs_at_fit_ = pairs_;
  Vector ordered(cols), heights(cols);
  for (int k = 0; k < cols; ++k) ordered[k] = prices[column_[k]];
  for (const Regression& regression : regressions_) fit(regression, ordered, heights);
}

template <int D>
template <Metric kMetric>
int TreeCosts<D>::descend(int node, int i, const double* prices, Shortlist& list) const {
  if (node < 0) {
    const Leaf<D>& leaf = leaves_[~node];
    double costs[Leaf<D>::kPoints];
    measure_leaf<D, kMetric>(leaf, x_[i].data(), costs);
    int passed[Leaf<D>::kPoints], count = 0;  // Gathered without branches, which would be mispredicted.
    for (int k = 0; k < leaf.count; ++k) {
      passed[count] = k;
      count += costs[k] + prices[leaf.column[k]] < list.threshold;
    }
    std::for_each(passed, passed + count,
                  [&](int k) { list.insert(costs[k], prices[leaf.column[k]], leaf.column[k]); });
    return leaf.count;
  }
  const Branch<D>& branch = branches_[node];
  double bounds[Branch<D>::kBoxes];
  bound_boxes<D, kMetric>(branch, x_[i].data(), bounds);
  // Each row visits the boxes in its own order, so that rows do not all list the same tied columns.
  const int shuffle = static_cast<int>((i + 1u) * (node + 1u) * 2654435761u >> 16) & (branch.count - 1);
  int open[Branch<D>::kBoxes], count = 0, formed = 0;
  for (int k = 0; k < branch.count; ++k) {
    open[count] = k ^ shuffle;
    count += bounds[k ^ shuffle] < list.threshold;
  }
  while (count > 0) {
    int* best = std::min_element(open, open + count, [&](int a, int b) { return bounds[a] < bounds[b]; });
    if (!(bounds[*best] < list.threshold)) break;
    formed += descend<kMetric>(branch.child[*best], i, prices, list);
    *best = open[--count];
  }
  return formed;
}

template <int D>
std::int64_t TreeCosts<D>::fill(Tile& tile, const double* prices) const {
  auto search = &TreeCosts::descend<Metric::kSquared>;
  if (metric_ == Metric::kEuclidean) search = &TreeCosts::descend<Metric::kEuclidean>;
  if (metric_ == Metric::kCityBlock) search = &TreeCosts::descend<Metric::kCityBlock>;
  std::int64_t formed = 0;
  for (int k = 0; k < tile.count; ++k) formed += (this->*search)(root_, tile.rows[k], prices, tile.lists[k]);
  return formed;
}

template class TreeCosts<2>;
template class TreeCosts<3>;
template class TreeCosts<6>;

}  // namespace ssnproj
