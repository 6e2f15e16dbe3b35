// A square matrix in sliced ELLPACK form, for the many products of a Krylov method. Rows are sorted by length and
// interleaved kLanes at a time, so that a product runs independent sums in loops of predictable length.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

class SlicedMatrix {
 public:
  // Makes room for `lengths[i]` entries beside the diagonal in the row of node i, and leaves out the nodes with fewer
  // than `least`. All entries start at zero.
  void reshape(const std::vector<int>& lengths, int least);
  // The k-th entry of a row, in the column of a node.
  void set(int row, int k, int node, double value) {
    const std::size_t q = start_[row / kLanes] + row % kLanes + std::size_t{kLanes} * k;
    index_[q] = row_of_[node];
    value_[q] = value;
  }
  void multiply(const Vector& v, Vector& out) const;

  const std::vector<int>& nodes() const { return nodes_; }  // Of each row.
  int row_of(int node) const { return row_of_[node]; }
  double entries() const { return static_cast<double>(value_.size() + nodes_.size()); }

  Vector diagonal;  // It and the vectors of a product are padded with zeros to whole slices.

 private:
  static constexpr int kLanes = 4;

  std::vector<int> nodes_, row_of_, index_;
  std::vector<std::size_t> start_;
  std::vector<double> value_;
};

}  // namespace ssnproj
