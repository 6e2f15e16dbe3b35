// The extreme-point correction (the paper's Algorithms 2 and 3). It moves y along null vectors of A_F', where F is the
// set of free columns, until A_F has the rank of A. The three versions differ in how they find the null vectors.
#pragma once

#include "algorithms/semismooth/pivot.hpp"
#include "linalg/dense_gram.hpp"
#include "linalg/sparse_gram.hpp"

namespace ssnproj {

// For at most two entries per column: null vectors from the connected components of the graph of A_F.
Corrected correct_by_components(Dual& dual, const PivotRule& rule, Clock& clock);

// From the zero pivots of `gram`, which must hold the factors for dual.theta.
Corrected correct_by_ldl(Dual& dual, const SparseGram& gram, const PivotRule& rule, Clock& clock);

// Likewise, in dense blocks.
Corrected correct_by_blocks(Dual& dual, const DenseGram& gram, const PivotRule& rule, Clock& clock);

}  // namespace ssnproj
