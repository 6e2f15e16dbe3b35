// The interface to the factorisations of the normal-equations matrix W = A diag(theta) A' + diag(shift).
#pragma once

#include "base/clock.hpp"
#include "base/matrix.hpp"

namespace ssnproj {

class Gram {
 public:
  virtual ~Gram() = default;

  // Factors W with its diagonal multiplied by 1 + guard, unless those factors are cached. A pivot below `tolerance`
  // times its diagonal entry counts as zero, and `solve` sets that unknown to zero. Returns the number of zero pivots.
  int factor(VectorIn theta, VectorIn shift, double tolerance, double guard, Clock& clock) {
    require(theta.size() == matrix_->cols() && shift.size() == matrix_->rows(), "sizes differ");
    if (!(tolerance == tolerance_ && guard == guard_ && theta == theta_ && shift == shift_)) {
      tolerance_ = -1;  // Invalidates the cache, in case the clock interrupts.
      compute(theta, shift, tolerance, guard, clock);
      theta_ = theta;
      shift_ = shift;
      tolerance_ = tolerance;
      guard_ = guard;
    }
    return nullity();
  }

  virtual Vector solve(VectorIn rhs) const = 0;
  virtual int nullity() const = 0;

 protected:
  explicit Gram(MatrixPtr matrix) : matrix_(std::move(matrix)) {}
  virtual void compute(VectorIn theta, VectorIn shift, double tolerance, double guard, Clock& clock) = 0;
  void require_factors(VectorIn rhs) const {
    require(tolerance_ >= 0 && rhs.size() == matrix_->rows(), "no factors for this right-hand side");
  }

  MatrixPtr matrix_;

 private:
  Vector theta_, shift_;
  double tolerance_ = -1, guard_ = 0;
};

}  // namespace ssnproj
