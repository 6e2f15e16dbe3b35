#include "optimal_transport/blocks.hpp"

namespace ssnproj {
namespace {

constexpr int kRows = Tile::kRows, kWidth = ScannedCosts::kChunk;
using Block = float[kRows][kWidth];

// Sums x y, or |x - y|, over the coordinates. `x` holds the tile's points coordinate by coordinate, as a panel does.
template <bool kAbsolute>
SSNPROJ_VECTORISED void form_block(int dimension, const float* x, const float* panel, Block& out) {
  constexpr int kHalf = kWidth / 2;
  const auto term = [](float a, float b) { return kAbsolute ? std::abs(a - b) : a * b; };
  Block sums = {};
  for (int axis = 0; axis < dimension; ++axis, x += kRows, panel += kWidth) {
#pragma GCC unroll 6
    for (int k = 0; k < kRows; ++k) {
#pragma omp simd
      for (int j = 0; j < kHalf; ++j) {
        sums[k][j] += term(x[k], panel[j]);
        sums[k][j + kHalf] += term(x[k], panel[j + kHalf]);
      }
    }
  }
  for (int k = 0; k < kRows; ++k)
#pragma omp simd
    for (int j = 0; j < kWidth; ++j) out[k][j] = sums[k][j];
}

// Converts a block to lower bounds on cost + price, for `count` rows and `width` columns.
SSNPROJ_VECTORISED void finish_block(Metric metric, double unit, const Block& block, int count, int width,
                                     const float* row_terms, const float* column_terms, const double* prices,
                                     double* out, std::size_t stride) {
  const float factor = metric == Metric::kCityBlock ? 1 : -2;
  for (int k = 0; k < count; ++k, out += stride) {
    float costs[kWidth];
#pragma omp simd
    for (int j = 0; j < kWidth; ++j) costs[j] = factor * block[k][j] + row_terms[k] + column_terms[j];
    if (metric == Metric::kEuclidean) {
#pragma omp simd
      for (int j = 0; j < kWidth; ++j) costs[j] = std::sqrt(costs[j] > 0 ? costs[j] : 0);
    }
    const auto write = [&](int n) {
#pragma omp simd
      for (int j = 0; j < n; ++j) out[j] = unit * costs[j] + prices[j];
    };
    width == kWidth ? write(kWidth) : write(width);
  }
}

}  // namespace

BlockCosts::BlockCosts(PointsIn x, PointsIn y, Metric metric)
    : ScannedCosts(x.rows(), y.rows()), x_(x), y_(y), metric_(metric) {
  require(x.size() > 0 && y.size() > 0 && x.cols() == y.cols(), "sizes differ");
  const std::size_t dimension = x.cols();
  const Eigen::RowVectorXd centre = y.colwise().mean();
  unit_ = std::max({(x.rowwise() - centre).cwiseAbs().maxCoeff(), (y.rowwise() - centre).cwiseAbs().maxCoeff(),
                    std::numeric_limits<double>::min()});
  // Error bound: d roundings for a sum of d terms, a few more before and after it, and underflow.
  const double error = (dimension + 16.0) * std::numeric_limits<float>::epsilon();
  const double underflow = 4.0 * dimension * std::numeric_limits<float>::min();
  const auto round = [&](const auto& point, float* out, int step) {
    const Eigen::RowVectorXd scaled = (point - centre) / unit_;
    for (std::size_t axis = 0; axis < dimension; ++axis) out[axis * step] = static_cast<float>(scaled[axis]);
    const double term = metric == Metric::kCityBlock ? -error * scaled.lpNorm<1>() : (1 - error) * scaled.squaredNorm();
    return static_cast<float>(term - underflow);
  };
  rounded_x_.resize(rows * dimension);
  panels_.resize(chunks() * dimension * kWidth);
  for (int i = 0; i < rows; ++i) row_terms_.push_back(round(x.row(i), &rounded_x_[i * dimension], 1));
  for (int j = 0; j < cols; ++j)
    column_terms_.push_back(round(y.row(j), &panels_[j / kWidth * dimension * kWidth + j % kWidth], kWidth));
  column_terms_.resize(std::size_t(chunks()) * kWidth);
}

void BlockCosts::bound(const Tile& tile, const double* prices, double* out, std::size_t stride) const {
  const int dimension = static_cast<int>(x_.cols());
  std::vector<float> x(std::size_t(dimension) * kRows);
  float row_terms[kRows];
  for (int k = 0; k < tile.count; ++k) {
    const float* point = &rounded_x_[std::size_t(tile.rows[k]) * dimension];
    for (int axis = 0; axis < dimension; ++axis) x[std::size_t(axis) * kRows + k] = point[axis];
    row_terms[k] = row_terms_[tile.rows[k]];
  }
  const double unit = metric_ == Metric::kSquared ? unit_ * unit_ : unit_;
  for (int first = 0; first < cols; first += kWidth) {
    const float* panel = &panels_[std::size_t(first) * dimension];
    Block block;
    if (metric_ == Metric::kCityBlock) {
      form_block<true>(dimension, x.data(), panel, block);
    } else {
      form_block<false>(dimension, x.data(), panel, block);
    }
    finish_block(metric_, unit, block, tile.count, std::min(kWidth, cols - first), row_terms, &column_terms_[first],
                 prices + first, out + first, stride);
  }
}

}  // namespace ssnproj
