// Explicitly stored costs: a submatrix of a dense matrix, read in place, or a sparse matrix.
#pragma once

#include "optimal_transport/scanned.hpp"

namespace ssnproj {

// cost(i, j) = sign * (data[row_offsets[i] + col_offsets[j]] - offset)
template <class Scalar>
class MatrixCosts : public ScannedCosts {
 public:
  MatrixCosts(const Scalar* data, Indices row_offsets, Indices col_offsets, double sign, double offset);
  double at(int i, int j) const override { return sign_ * (data_[row_offsets_[i] + col_offsets_[j]] - offset_); }

 private:
  void bound(const Tile& tile, const double* prices, double* out, std::size_t stride) const override;
  double row_work() const override { return cols; }

  const Scalar* data_;
  Indices row_offsets_, col_offsets_;
  double sign_, offset_;
  bool is_contiguous_ = true;
};

// CSR with sorted columns.
class SparseCosts : public Costs {
 public:
  SparseCosts(int cols, IndicesIn start, IndicesIn column, VectorIn cost);
  double at(int i, int j) const override;
  bool is_sparse() const override { return true; }

 private:
  std::int64_t fill(Tile& tile, const double* prices) const override;
  double row_work() const override { return 20.0 * cost_.size() / std::max(rows, 1); }  // Most arcs are listed.

  Indices start_;
  Eigen::VectorXi column_;
  Vector cost_;
};

}  // namespace ssnproj
