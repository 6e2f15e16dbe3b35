// Passes over all the cells of a table, which are numbered row by row.
#pragma once

#include "algorithms/semismooth/pricing.hpp"
#include "optimal_transport/scanned.hpp"

namespace ssnproj {

// As price_columns, with the score f_i + g_j - cost_ij for y = (f, g). One scan serves both rows and columns.
// Numbers in `kept` beyond the last cell are passed on.
Priced price_by_scan(ScannedCosts& costs, VectorIn y, IndicesIn kept, int quota, double floor, int threads,
                     Clock& clock);

// The same, by searching the rows and then the columns.
Priced price_by_search(Costs& costs, Costs& transposed, VectorIn y, IndicesIn kept, int quota, double floor,
                       int threads, Clock& clock);

// The largest f with f_i + g_j <= cost_ij on all but rank - 1 routes of each row. Infinite in a row without any.
Vector c_transform(Costs& costs, VectorIn g, int rank, int threads, Clock& clock);

// The cells in which cost_ij < f_i + g_j, or the lowest `quota` of them in a row that has more.
Indices cells_below(Costs& costs, VectorIn f, VectorIn g, int quota, int threads, Clock& clock);

Vector costs_at(const Costs& costs, IndicesIn cells);

}  // namespace ssnproj
