// The products that the checks need, from sparse matrices. `dense/data.hpp` has the same for dense ones.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

class SparseProducts {
 public:
  explicit SparseProducts(const Problem& problem) : p_(problem), a_(*problem.A) {}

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
  // Sets `pull` to A'y, and adds A x and |A| |x|, in one pass.
  void multiply(const double* x, const double* y, double* pull, double* ax, double* activity) const {
    for (int j = 0; j < p_.n; ++j) {
      pull[j] = a_.column_dot(j, y);
      if (a_.count(j) <= 2 || x[j] != 0) a_.add_column(j, x[j], ax, activity);  // The test costs more than two terms.
    }
  }
  // P x and |P| |x|. They stay empty if P is diagonal.
  void curvature(const double* x, Vector& px, Vector& terms) const {
    if (!p_.P) return;
    px.setZero(p_.n);
    terms.setZero(p_.n);
    for (int j = 0; j < p_.n; ++j)
      if (x[j] != 0) p_.P->add_column(j, x[j], px.data(), terms.data());
  }

 private:
  const Problem& p_;
  const Matrix& a_;
};

}  // namespace ssnproj
