// Distances in high dimensions. Blocks of them are computed in single precision, as in a matrix product, and reduced by
// a bound on their rounding error. The few arcs that pass this filter are then computed in double precision.
#pragma once

#include "optimal_transport/points.hpp"
#include "optimal_transport/scanned.hpp"

namespace ssnproj {

class BlockCosts : public ScannedCosts {
 public:
  BlockCosts(PointsIn x, PointsIn y, Metric metric);
  double at(int i, int j) const override { return distance(metric_, x_.row(i) - y_.row(j)); }

 private:
  void bound(const Tile& tile, const double* prices, double* out, std::size_t stride) const override;
  double row_work() const override { return cols * (1 + x_.cols() / 16.0); }

  Points x_, y_;
  Metric metric_;
  double unit_;                                  // The rounded points are centred, and divided by this.
  std::vector<float> rounded_x_, panels_;        // A panel is a chunk of columns, coordinate by coordinate.
  std::vector<float> row_terms_, column_terms_;  // Each point's squared norm, minus its error bound.
};

}  // namespace ssnproj
