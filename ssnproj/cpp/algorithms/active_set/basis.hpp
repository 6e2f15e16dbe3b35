// An updated QR factorisation of independent columns, and the orthogonal decomposition of one candidate column:
//     candidate = Q within + outside.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

class Basis {
 public:
  void reset(int n, int most);
  int size() const { return size_; }

  // Takes the candidate from `outside`, which is zero beyond the given range, and splits it.
  void split(int begin, int count);
  double squared_distance() const;  // |outside|^2
  // Appends the candidate, whose squared distance this is.
  void append(double squared);
  // Removes the k-th column, and updates `within` and `outside`.
  void remove(int k);

  void solve(double* v) const;                                     // In place, with R.
  void solve_transposed(double* v) const;                          // With R'.
  void add_combination(const double* weights, double* out) const;  // out += Q weights

  Vector within, outside;

 private:
  double* q(int k) { return &q_[std::size_t(k) * n_]; }
  double* r(int k) { return &r_[std::size_t(k) * most_]; }

  int n_ = 0, most_ = 0, size_ = 0;
  Vector q_, r_, scratch_;  // Q by columns, and R by rows.
};

}  // namespace ssnproj
