// The products that the checks need, from sparse matrices. `dense/data.hpp` has the same for dense ones.
#pragma once

#include "base/program.hpp"

namespace ssnproj {

class SparseProducts {
 public:
  explicit SparseProducts(const Program& program) : p_(program), a_(*program.A) {}

  // Adds A x and |A| |x|.
  void add_rows(const double* x, double* ax, double* activity) const {
    for (int j = 0; j < p_.n; ++j)
      if (x[j] != 0) a_.add_column(j, x[j], ax, activity);
  }
  // Functions of j: entry j of A'y, and of |A'| |y|.
  auto pull(const double* y) const {
    return [this, y](int j) { return a_.column_dot(j, y); };
  }
  auto pull_terms(const double* y) const {
    return [this, y](int j) { return a_.column_terms(j, y); };
  }
  // Entry j of P x, and of |P| |x|.
  std::pair<double, double> curvature(int j, const double* x) const {
    if (!p_.P) return {p_.diagonal[j] * x[j], 0};
    return {p_.P->column_dot(j, x), p_.P->column_terms(j, x)};
  }

 private:
  const Program& p_;
  const Matrix& a_;
};

}  // namespace ssnproj
