#include "linalg/sliced_matrix.hpp"

#include <numeric>

namespace ssnproj {

void SlicedMatrix::reshape(const std::vector<int>& lengths, int least) {
  const int most = std::accumulate(lengths.begin(), lengths.end(), 0, [](int a, int b) { return std::max(a, b); });
  std::vector<int> next(most + 2);
  for (const int count : lengths)
    if (count >= least) ++next[most - count + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  nodes_.resize(next.back());
  row_of_.resize(lengths.size());
  for (int i = 0; i < length(lengths); ++i)
    if (lengths[i] >= least) nodes_[row_of_[i] = next[most - lengths[i]]++] = i;

  start_.assign(1, 0);
  for (int row = 0; row < length(nodes_); row += kLanes)
    start_.push_back(start_.back() + std::size_t{kLanes} * lengths[nodes_[row]]);
  index_.assign(start_.back(), 0);
  value_.assign(start_.back(), 0);
  diagonal.setZero(kLanes * (length(start_) - 1));
}

void SlicedMatrix::multiply(const Vector& v, Vector& out) const {
  const double* in = v.data();
  for (int slice = 0; slice + 1 < length(start_); ++slice) {
    double sum[kLanes];
    for (int lane = 0, row = kLanes * slice; lane < kLanes; ++lane) sum[lane] = diagonal[row + lane] * in[row + lane];
    for (std::size_t q = start_[slice]; q < start_[slice + 1]; q += kLanes)
      for (int lane = 0; lane < kLanes; ++lane) sum[lane] += value_[q + lane] * in[index_[q + lane]];
    std::copy_n(sum, kLanes, out.data() + kLanes * slice);
  }
}

}  // namespace ssnproj
