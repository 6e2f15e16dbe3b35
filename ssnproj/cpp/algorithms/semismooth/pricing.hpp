// Pricing for column generation: one pass over all columns, to choose the next working set.
//
// A column outside the set is fixed at its lower bound. Its score s - lower is minus its scaled reduced cost, and is
// positive if it should enter. The new set is `kept`, plus each row's `quota` best other columns that score above
// `floor`.
#pragma once

#include "base/clock.hpp"
#include "base/matrix.hpp"

namespace ssnproj {

struct Priced {
  Indices columns;        // Increasing.
  std::int64_t violated;  // How many of the added columns have a positive score.
};

// For s = sigma c + d A'y. `kept` must increase.
Priced price_columns(const Matrix& a, VectorIn c, VectorIn d, VectorIn lower, double sigma, VectorIn y, IndicesIn kept,
                     int quota, double floor, Clock& clock);

}  // namespace ssnproj
