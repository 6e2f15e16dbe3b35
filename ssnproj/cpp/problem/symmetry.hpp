// The reading of a matrix that should be symmetric.
#pragma once

#include "base/matrix.hpp"

namespace ssnproj {

// The symmetric matrix that a square one stands for, or null if there is none. An entry is judged by the geometric
// mean of its two diagonal entries. Within `rounding` of that it equals its mirror image. Within `asymmetry` the two
// are averaged, unless only one triangle is given, which is then mirrored. Where a diagonal entry is the rounding error
// of the largest, the entries beside it may be too.
MatrixPtr symmetrised(const MatrixPtr& a, double rounding, double asymmetry);

}  // namespace ssnproj
