// The reading of a matrix that should be symmetric.
#pragma once

#include "base/matrix.hpp"

namespace ssnproj {

// The symmetric matrix that a square one stands for, or null if there is none. An entry is compared with its mirror
// image, relative to the geometric mean of their diagonal entries. If they differ as single precision would make them,
// they are averaged. If only one triangle is given and is that small, it is mirrored. Where a diagonal entry is the
// rounding error of the largest, the entries beside it may be too.
MatrixPtr symmetrised(const MatrixPtr& a);

}  // namespace ssnproj
