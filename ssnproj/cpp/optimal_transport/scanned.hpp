// Costs that are searched by a vectorised scan of whole rows.
#pragma once

#include "optimal_transport/costs.hpp"

namespace ssnproj {

class ScannedCosts : public Costs {
 public:
  using Costs::Costs;
  static constexpr int kChunk = 16;  // Columns that one comparison can rule out.

  int chunks() const { return (cols + kChunk - 1) / kChunk; }

  // Computes a lower bound on the value of each arc in the tile's rows, padded with infinity to whole chunks.
  void scan(Tile& tile, const double* prices) const;
  double* scanned(Tile& tile, int k) const { return &tile.values[std::size_t(k) * chunks() * kChunk]; }

 protected:
  // Writes the bounds of the tile's row k from out + k * stride.
  virtual void bound(const Tile& tile, const double* prices, double* out, std::size_t stride) const = 0;

 private:
  std::int64_t fill(Tile& tile, const double* prices) const override;
};

void chunk_minima(int chunks, const double* values, double* minima);

}  // namespace ssnproj
