// The extreme-point correction, by the three routes to a basis of the null space of A_F'.
#pragma once

#include "algorithms/semismooth/pivot.hpp"
#include "linalg/dense_gram.hpp"
#include "linalg/sparse_gram.hpp"

namespace ssnproj {

// For at most two entries a column: one null vector for each ungrounded component of the free graph.
Corrected correct_by_components(Dual& dual, const PivotRule& rule, Clock& clock);

// From the zero pivots of `gram`, which must hold the factors for dual.theta.
Corrected correct_by_ldl(Dual& dual, const SparseGram& gram, const PivotRule& rule, Clock& clock);

// Likewise, in dense blocks.
Corrected correct_by_blocks(Dual& dual, const DenseGram& gram, const PivotRule& rule, Clock& clock);

}  // namespace ssnproj
