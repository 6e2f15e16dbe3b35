// Lists of rows and variables, for messages.
#pragma once

#include <string>

#include "base/vector.hpp"

namespace ssnproj {

// The name and the height of each block of rows, in order.
using Blocks = std::vector<std::pair<std::string, std::int64_t>>;

// For example "0-5, 8". The indices increase. Runs beyond the first `most` are only counted.
std::string ranges(IndicesIn indices, int most);

// For example "rows 0-5, 8 of A and row 1 of G", for the entries of y that are not zero.
std::string name_rows(const Blocks& blocks, View y);

// For example "row 3 of G".
std::string name_row(const Blocks& blocks, std::int64_t row);

// The rows of a certificate. If there are many, those with the largest weights lead.
std::string name_certificate(const Blocks& blocks, const Vector& weights);

constexpr int kListedRuns = 8;
constexpr int kLeading = 4;  // The members of a certificate that a message picks out.

}  // namespace ssnproj
