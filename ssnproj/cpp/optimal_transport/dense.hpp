// A small cost matrix, copied into contiguous double-precision rows that are padded with infinity.
#pragma once

#include "optimal_transport/lanes.hpp"
#include "optimal_transport/network.hpp"
#include "optimal_transport/points.hpp"
#include "optimal_transport/scanned.hpp"

namespace ssnproj {

class DenseCosts : public ScannedCosts {
 public:
  // Leaves the entries uninitialised.
  DenseCosts(int rows, int cols);
  DenseCosts(PointsIn x, PointsIn y, Metric metric);
  // The strides count entries.
  template <class Scalar>
  DenseCosts(const Scalar* data, int rows, int cols, std::int64_t row_stride, std::int64_t col_stride)
      : DenseCosts(rows, cols) {
    for (int i = 0; i < rows; ++i, data += row_stride)
      if (col_stride == 1)
        std::copy_n(data, cols, row(i));
      else
        for (int j = 0; j < cols; ++j) row(i)[j] = data[j * col_stride];
  }

  double* row(int i) { return values_.data() + std::size_t(i) * width; }
  const double* row(int i) const { return values_.data() + std::size_t(i) * width; }
  double at(int i, int j) const override { return row(i)[j]; }

  // The least cost, which is minus infinity if there is a NaN, and the largest finite one.
  std::pair<double, double> range() const;
  void subtract(double constant) { values_.array() -= constant; }

  // The arc of least cost + price in row i. `prices` must be padded to `width`, and not with NaN.
  Candidate cheapest(int i, const double* prices) const;
  // The row in [begin, end) with the most negative reduced cost, if that is below -margin. Otherwise -1.
  int most_violated(int begin, int end, const double* f, const double* prices, double margin) const;
  // minima[j] = min(minima[j], min_i cost(i, j) - f[i]). `minima` must be padded to `width`.
  void lower_to_columns(const double* f, double* minima) const;

  const int width;

 private:
  void bound(const Tile& tile, const double* prices, double* out, std::size_t stride) const override;
  double row_work() const override { return cols; }

  Vector values_;
};

}  // namespace ssnproj
