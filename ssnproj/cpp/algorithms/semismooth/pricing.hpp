// One pass over all the columns, to choose a working set.
//
// A column outside the set rests at its lower bound, and its score is s - lower: positive if it should leave.
// The new set is `kept`, with the `quota` best other columns of each row that score above `floor`.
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
