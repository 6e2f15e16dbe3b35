// Whether P is positive semidefinite, up to the rounding error of its entries.
#pragma once

#include "base/blas.hpp"
#include "base/clock.hpp"
#include "base/matrix.hpp"

namespace ssnproj {

// P is symmetric. It passes if adding `slack` times the 2-norm of its longest row makes it definite, at unit diagonal.
// Diagonal entries are raised by the rounding error of the largest first.
bool is_convex(const Matrix& p, VectorIn diagonal, double slack, const Blas& blas, Clock& clock);

}  // namespace ssnproj
