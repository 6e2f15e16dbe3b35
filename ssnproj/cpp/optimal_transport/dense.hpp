// A small table, copied so that its rows are contiguous, in double precision, and padded with infinity.
#pragma once

#include "optimal_transport/lanes.hpp"
#include "optimal_transport/network.hpp"
#include "optimal_transport/points.hpp"
#include "optimal_transport/scanned.hpp"

namespace ssnproj {

class DenseCosts : public ScannedCosts {
 public:
  // The entries are yet to be written.
  DenseCosts(int rows, int cols);
  DenseCosts(PointsIn x, PointsIn y, Metric metric);
  // The strides count entries.
  template <class Scalar>
  DenseCosts(const Scalar* data, int rows, int cols, std::int64_t down, std::int64_t across) : DenseCosts(rows, cols) {
    for (int i = 0; i < rows; ++i, data += down)
      if (across == 1)
        std::copy_n(data, cols, row(i));
      else
        for (int j = 0; j < cols; ++j) row(i)[j] = data[j * across];
  }

  double* row(int i) { return values_.data() + std::size_t(i) * width; }
  const double* row(int i) const { return values_.data() + std::size_t(i) * width; }
  double at(int i, int j) const override { return row(i)[j]; }

  // The least cost, which is minus infinity if there is a NaN, and the largest finite one.
  std::pair<double, double> range() const;
  void subtract(double constant) { values_.array() -= constant; }

  // The route of least value in a row. The prices are padded with finite numbers.
  Candidate cheapest(int i, const double* prices) const;
  // Of the rows from `begin` to `end`, the one in which a value is furthest below f, if that is by more than `margin`.
  // Otherwise -1.
  int most_violated(int begin, int end, const double* f, const double* prices, double margin) const;
  // Lowers each of the padded `minima` to cost - f in any row where that is less.
  void lower_to_columns(const double* f, double* minima) const;

  const int width;

 private:
  void bound(const Tile& tile, const double* prices, double* out, std::size_t stride) const override;
  double row_work() const override { return cols; }

  Vector values_;
};

}  // namespace ssnproj
