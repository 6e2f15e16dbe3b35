#include "optimal_transport/scanned.hpp"

#include "algorithms/semismooth/shortlists.hpp"

namespace ssnproj {

SSNPROJ_VECTORISED void chunk_minima(int chunks, const double* values, double* minima) {
  constexpr int kLanes = 4;
  for (int k = 0; k < chunks; ++k, values += ScannedCosts::kChunk) {
    double least[kLanes];
#pragma omp simd
    for (int j = 0; j < kLanes; ++j)
      least[j] =
          std::min(std::min(values[j], values[j + kLanes]), std::min(values[j + 2 * kLanes], values[j + 3 * kLanes]));
    minima[k] = std::min(std::min(least[0], least[2]), std::min(least[1], least[3]));
  }
}

void ScannedCosts::scan(Tile& tile, const double* prices) const {
  const std::size_t stride = std::size_t(chunks()) * kChunk;
  if (tile.values.size() < tile.count * stride) tile.values.resize(tile.count * stride, kInfinity);
  tile.minima.resize(chunks());
  bound(tile, prices, tile.values.data(), stride);
}

std::int64_t ScannedCosts::fill(Tile& tile, const double* prices) const {
  scan(tile, prices);
  for (int k = 0; k < tile.count; ++k) {
    const int i = tile.rows[k];
    const double* values = scanned(tile, k);
    Shortlist& list = tile.lists[k];
    chunk_minima(chunks(), values, tile.minima.data());
    // Each row starts at the diagonal, so that rows with many ties list different columns.
    const int diagonal = static_cast<int>(std::int64_t(i) * chunks() / rows);
    scatter(chunks(), diagonal, [&](int chunk) {
      if (!(tile.minima[chunk] < list.threshold)) return;
      for (int j = chunk * kChunk; j < (chunk + 1) * kChunk; ++j)
        if (values[j] < list.threshold) list.insert(at(i, j), prices[j], j);
    });
  }
  return std::int64_t(tile.count) * cols;
}

}  // namespace ssnproj
