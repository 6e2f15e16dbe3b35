#include "optimal_transport/dense.hpp"

namespace ssnproj {
namespace {

// The distances from x to all points y, which are stored coordinate by coordinate and padded to `width`.
SSNPROJ_VECTORISED void measure_row(Metric metric, int dimensions, int width, const double* x, const double* y,
                                    double* __restrict out) {
  std::fill_n(out, width, 0.0);
  for (int axis = 0; axis < dimensions; ++axis, y += width) {
    const double from = x[axis];
    if (metric == Metric::kCityBlock)
      for (int j = 0; j < width; ++j) out[j] += std::abs(from - y[j]);
    else
      for (int j = 0; j < width; ++j) out[j] += (from - y[j]) * (from - y[j]);
  }
  if (metric == Metric::kEuclidean)
    for (int j = 0; j < width; ++j) out[j] = std::sqrt(out[j]);
}

SSNPROJ_VECTORISED std::pair<double, double> range_of(int size, const double* values) {
  const Least least(size, [=](auto k) { return values[k] > -kInfinity ? values[k] : -kInfinity; });
  const Least most(size, [=](auto k) { return values[k] < kInfinity ? -values[k] : kInfinity; });
  return {least.value(), -most.value()};
}

SSNPROJ_VECTORISED int cheapest_in(int width, const double* row, const double* prices) {
  const auto value = [=](auto j) { return row[j] + prices[j]; };
  return Least(width, value).argmin(width, value);
}

SSNPROJ_VECTORISED int most_violated_in(int begin, int end, int width, const double* row, const double* f,
                                        const double* prices, double margin) {
  int worst = -1;
  for (int i = begin; i < end; ++i, row += width) {
    const double violation = f[i] - Least(width, [=](auto j) { return row[j] + prices[j]; }).value();
    worst = violation > margin ? i : worst;
    margin = violation > margin ? violation : margin;
  }
  return worst;
}

SSNPROJ_VECTORISED void lower_to(int rows, int width, const double* row, const double* f, double* __restrict minima) {
  for (int i = 0; i < rows; ++i, row += width)
    for (int j = 0; j < width; ++j) minima[j] = row[j] - f[i] < minima[j] ? row[j] - f[i] : minima[j];
}

SSNPROJ_VECTORISED void add_prices(int size, const double* row, const double* prices, double* __restrict out) {
  for (int j = 0; j < size; ++j) out[j] = row[j] + prices[j];
}

}  // namespace

DenseCosts::DenseCosts(int rows, int cols)
    : ScannedCosts(rows, cols), width(padded(cols)), values_(std::int64_t(rows) * width) {
  for (int i = 0; i < rows; ++i) std::fill_n(row(i) + width - kStep, kStep, kInfinity);
}

DenseCosts::DenseCosts(PointsIn x, PointsIn y, Metric metric) : DenseCosts(int(x.rows()), int(y.rows())) {
  Points coordinates = Points::Constant(y.cols(), width, kInfinity);
  coordinates.leftCols(cols) = y.transpose();
  for (int i = 0; i < rows; ++i)
    measure_row(metric, int(x.cols()), width, &x.coeffRef(i, 0), coordinates.data(), row(i));
}

std::pair<double, double> DenseCosts::range() const { return range_of(length(values_), values_.data()); }

Candidate DenseCosts::cheapest(int i, const double* prices) const {
  const int j = std::min(cheapest_in(width, row(i), prices), cols - 1);
  return {row(i)[j] + prices[j], row(i)[j], j};
}

int DenseCosts::most_violated(int begin, int end, const double* f, const double* prices, double margin) const {
  return most_violated_in(begin, end, width, row(begin), f, prices, margin);
}

void DenseCosts::lower_to_columns(const double* f, double* minima) const { lower_to(rows, width, row(0), f, minima); }

void DenseCosts::bound(const Tile& tile, const double* prices, double* out, std::size_t stride) const {
  for (int k = 0; k < tile.count; ++k) add_prices(cols, row(tile.rows[k]), prices, out + k * stride);
}

}  // namespace ssnproj
