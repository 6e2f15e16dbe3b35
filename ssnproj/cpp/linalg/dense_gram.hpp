// W as a dense matrix, factored by LAPACK's pivoted Cholesky after scaling it to a unit diagonal.
#pragma once

#include "base/blas.hpp"
#include "linalg/gram.hpp"

namespace ssnproj {

class DenseGram final : public Gram {
 public:
  DenseGram(MatrixPtr matrix, const Blas& blas) : Gram(std::move(matrix)), blas_(blas) {}

  Vector solve(VectorIn rhs) const override;
  int nullity() const override { return matrix_->rows() - rank_; }
  Eigen::MatrixXd null_basis() const;
  const Blas& blas() const { return blas_; }

 private:
  void compute(VectorIn theta, VectorIn shift, double tolerance, double guard, Clock& clock) override;
  void accumulate(const Vector& weights, double sign, Clock& clock);
  void assemble(VectorIn theta, Clock& clock);

  Blas blas_;
  Eigen::MatrixXd product_, factor_;   // Lower triangles of A diag(assembled_) A' and of its factor.
  Vector assembled_, peak_, scaling_;  // `peak_` is the largest diagonal of product_ since it was last rebuilt.
  std::vector<int> order_;
  int rank_ = 0;
};

}  // namespace ssnproj
