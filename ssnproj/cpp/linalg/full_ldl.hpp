// Dense LDL'. The matrix is assembled directly in the supernodal panels that `Ldl` factors.
#pragma once

#include "base/matrix.hpp"
#include "linalg/ldl.hpp"

namespace ssnproj {

class FullLdl {
 public:
  // Starts from the zero matrix. Row i of an added matrix maps to row place[i], or is dropped if that is negative.
  FullLdl(std::vector<int> place, int size, const Blas& blas);

  // Entry (r, c) is column(c)[r], for r >= c.
  double* column(int c) { return ldl.values.data() + symbolic_.diagonal(c) - c; }
  int size() const { return length(symbolic_.order); }

  void add(const Matrix& symmetric);
  void add_product(const Matrix& b, VectorIn weights, Clock& clock);  // b diag(weights) b', for weights >= 0.

  const std::vector<int> place;

 private:
  void add_block(const Eigen::MatrixXd& block, int count, Clock& clock);
  void add_rows(const Eigen::MatrixXd& packed, const std::vector<int>& rows, Clock& clock);

  Blas blas_;
  Symbolic symbolic_;

 public:
  Ldl ldl;
};

}  // namespace ssnproj
