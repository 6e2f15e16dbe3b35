// Costs that the caller has stored: some rows and columns of a table, read where they lie, or a sparse pattern.
#pragma once

#include "optimal_transport/scanned.hpp"

namespace ssnproj {

// cost(i, j) = sign * (data[down[i] + across[j]] - offset)
template <class Scalar>
class TableCosts : public ScannedCosts {
 public:
  TableCosts(const Scalar* data, Indices down, Indices across, double sign, double offset);
  double at(int i, int j) const override { return sign_ * (data_[down_[i] + across_[j]] - offset_); }

 private:
  void bound(const Tile& tile, const double* prices, double* out, std::size_t stride) const override;
  double row_work() const override { return cols; }

  const Scalar* data_;
  Indices down_, across_;
  double sign_, offset_;
  bool is_contiguous_ = true;
};

// Compressed rows, each with increasing columns.
class RouteCosts : public Costs {
 public:
  RouteCosts(int cols, IndicesIn start, IndicesIn column, VectorIn cost);
  double at(int i, int j) const override;
  bool is_sparse() const override { return true; }

 private:
  std::int64_t fill(Tile& tile, const double* prices) const override;
  double row_work() const override { return 20.0 * cost_.size() / std::max(rows, 1); }  // Most are offered.

  Indices start_;
  Eigen::VectorXi column_;
  Vector cost_;
};

}  // namespace ssnproj
