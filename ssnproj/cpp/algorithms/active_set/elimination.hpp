// Solves equalities for one variable each, so that all variables follow from the few that stay free:  x = x0 + Z z.
//
// Only equalities that can be ordered triangularly are eliminated, such as the dynamics of a control problem or the
// residuals of a fit. The others stay rows.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

class Elimination {
 public:
  explicit Elimination(const Problem& p);  // Only chooses the pivots.
  bool form();  // Computes `z`. Returns false if that grows too much to be of use, as with unstable dynamics.

  void substitute(const double* values, Vector& x) const;  // Completes x, so that the solved rows have these values.
  // Chooses the multipliers of the solved rows, so that gradient - A'y vanishes on the variables that they determine.
  void balance(const double* gradient, Vector& y) const;
  RowMajor curvature(const Problem& p) const;  // Z'PZ

  struct Span {
    int begin, end;
  };
  struct Pivot {
    int row, column;
    double value;
  };
  std::vector<Pivot> pivots;    // Each variable depends only on those of later pivots, and on free ones.
  std::vector<int> free, rows;  // The variables and the rows that are left.
  RowMajor z;                   // Z, and below it the rows that are left times Z.

 private:
  void choose_pivots(const Vectors& vectors);

  MatrixPtr a_;
  std::vector<char> is_equality_;  // For each variable and then each row.
  std::vector<Span> spans_;        // Of the entries in each row of `z`.
};

}  // namespace ssnproj
