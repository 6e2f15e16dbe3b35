// The products that the termination check needs, from sparse matrices. DenseMatrices has the same members.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

class SparseProducts {
 public:
  explicit SparseProducts(const Problem& problem) : p_(problem), a_(*problem.A) {}

  // ax += A x and terms += |A| |x|.
  void add_product(const double* x, double* ax, double* terms) const {
    for (int j = 0; j < p_.n; ++j)
      if (x[j] != 0) a_.add_column(j, x[j], ax, terms);
  }
  // Functions of j that give entry j of A'y, and of |A'| |y|.
  auto transpose_times(const double* y) const {
    return [this, y](int j) { return a_.column_dot(j, y); };
  }
  auto transpose_terms(const double* y) const {
    return [this, y](int j) { return a_.column_terms(j, y); };
  }
  // aty = A'y and `add_product`, in one pass over A.
  void multiply_both(const double* x, const double* y, double* aty, double* ax, double* terms) const {
    for (int j = 0; j < p_.n; ++j) {
      aty[j] = a_.column_dot(j, y);
      if (a_.count(j) <= 2 || x[j] != 0) a_.add_column(j, x[j], ax, terms);  // The test costs more than two terms.
    }
  }
  // px = P x and terms = |P| |x|. If P is diagonal, it does nothing and returns false.
  bool hessian_times(const double* x, double* px, double* terms) const {
    if (!p_.P) return false;
    std::fill_n(px, p_.n, 0.0);
    std::fill_n(terms, p_.n, 0.0);
    for (int j = 0; j < p_.n; ++j)
      if (x[j] != 0) p_.P->add_column(j, x[j], px, terms);
    return true;
  }
  const double* row_norms() const { return a_.row_norms().data(); }

 private:
  const Problem& p_;
  const Matrix& a_;
};

}  // namespace ssnproj
