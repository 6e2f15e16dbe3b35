#include "optimal_transport/stored.hpp"

namespace ssnproj {
namespace {

template <class Scalar>
SSNPROJ_VECTORISED void add_prices(int n, const Scalar* row, double sign, double offset, const double* prices,
                                   double* out) {
#pragma omp simd
  for (int j = 0; j < n; ++j) out[j] = sign * (row[j] - offset) + prices[j];
}

}  // namespace

template <class Scalar>
MatrixCosts<Scalar>::MatrixCosts(const Scalar* data, Indices row_offsets, Indices col_offsets, double sign,
                                 double offset)
    : ScannedCosts(row_offsets.size(), col_offsets.size()),
      data_(data),
      row_offsets_(std::move(row_offsets)),
      col_offsets_(std::move(col_offsets)),
      sign_(sign),
      offset_(offset) {
  for (int j = 0; j < cols; ++j) is_contiguous_ &= col_offsets_[j] == j;
}

template <class Scalar>
void MatrixCosts<Scalar>::bound(const Tile& tile, const double* prices, double* out, std::size_t stride) const {
  if (is_contiguous_) {
    for (int k = 0; k < tile.count; ++k)
      add_prices(cols, data_ + row_offsets_[tile.rows[k]], sign_, offset_, prices, out + k * stride);
    return;
  }
  // In a column-major matrix the tile's rows share cache lines, so they advance through the columns together.
  constexpr int kRun = 128;
  for (int first = 0; first < cols; first += kRun)
    for (int k = 0; k < tile.count; ++k) {
      const Scalar* row = data_ + row_offsets_[tile.rows[k]];
      const double sign = sign_, offset = offset_;
      for (int j = first, end = std::min(first + kRun, cols); j < end; ++j)
        out[k * stride + j] = sign * (row[col_offsets_[j]] - offset) + prices[j];
    }
}

template class MatrixCosts<float>;
template class MatrixCosts<double>;

SparseCosts::SparseCosts(int cols, IndicesIn start, IndicesIn column, VectorIn cost)
    : Costs(start.size() - 1, cols), start_(start), column_(column.cast<int>()), cost_(cost) {
  require(rows >= 0 && start[0] == 0 && start[rows] == cost.size() && column.size() == cost.size(), "sizes differ");
  require(std::is_sorted(start.begin(), start.end()), "the rows are out of order");
  require((column.array() >= 0 && column.array() < cols).all(), "a column is out of range");
}

double SparseCosts::at(int i, int j) const {
  const int *end = column_.data() + start_[i + 1], *found = std::lower_bound(column_.data() + start_[i], end, j);
  return found != end && *found == j ? cost_[found - column_.data()] : kInfinity;
}

std::int64_t SparseCosts::fill(Tile& tile, const double* prices) const {
  std::int64_t formed = 0;
  for (int k = 0; k < tile.count; ++k)
    for (auto p = start_[tile.rows[k]]; p < start_[tile.rows[k] + 1]; ++p, ++formed)
      tile.lists[k].insert(cost_[p], prices[column_[p]], column_[p]);
  return formed;
}

}  // namespace ssnproj
