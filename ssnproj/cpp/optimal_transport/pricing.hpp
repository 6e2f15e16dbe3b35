// Pricing and other passes over all arcs. Arc (i, j) is cell i * cols + j.
#pragma once

#include "algorithms/semismooth/pricing.hpp"
#include "optimal_transport/scanned.hpp"

namespace ssnproj {

// As price_columns, with the score f_i + g_j - cost_ij for y = (f, g). One scan serves both rows and columns. Entries
// of `kept` beyond the last cell are slack columns, and are passed through.
Priced price_by_scan(ScannedCosts& costs, VectorIn y, IndicesIn kept, int quota, double floor, int threads,
                     Clock& clock);

// The same, by searching the rows and then the columns.
Priced price_by_search(Costs& costs, Costs& transposed, VectorIn y, IndicesIn kept, int quota, double floor,
                       int threads, Clock& clock);

// The c-transform f_i = min_j cost_ij - g_j, or for rank > 1 the rank-th smallest. Infinite in a row without arcs.
Vector c_transform(Costs& costs, VectorIn g, int rank, int threads, Clock& clock);

// The cells in which cost_ij < f_i + g_j, or the lowest `quota` of them in a row that has more.
Indices cells_below(Costs& costs, VectorIn f, VectorIn g, int quota, int threads, Clock& clock);

Vector costs_at(const Costs& costs, IndicesIn cells);

}  // namespace ssnproj
