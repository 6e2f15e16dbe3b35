// LDL' in a fixed order, for semidefinite and quasi-definite matrices: right-looking on thin columns, and left-looking
// on supernodes. Unlike those in the libraries, it carries on past a zero pivot, and gives its null vector.
#pragma once

#include "base/blas.hpp"
#include "linear/thin.hpp"

namespace ssnproj {

class Ldl {
 public:
  Ldl(const Symbolic& symbolic, const Blas& blas);

  // Factors the matrix whose lower triangle the caller has put into `values`, with the sizes of its diagonal
  // entries in `pivots.gross`, as `measure_diagonal` leaves them.
  void measure_diagonal();
  void factor(Clock& clock);
  void solve(double* x) const;  // In place, in the order of the factor.

  // Solves L'x = e_k into x, which must be zero, and lists the subtree of k, outside which x stays zero. Returns the
  // work done.
  double null_vector(int k, double* x, std::vector<int>& subtree) const;

  Vector values;
  Pivots pivots;  // All signs are positive unless the caller changes them.

 private:
  void eliminate(int t, Clock& clock);
  void update(const Supernode& target, const Supernode& source, int top, int bottom);
  void factor_panel(const Supernode& node);
  void scale_rows(const Supernode& node, int top, int rows, int begin, int end, int row_stride, int column_stride);
  void enqueue(int t, int row);

  const Symbolic& symbolic_;
  Blas blas_;
  // D and its inverse are tridiagonal. The entry between columns k - 1 and k is at k, and is zero but within a pair.
  Vector pivot_, between_, inverse_pivot_, inverse_between_, scaled_, product_;
  mutable Vector local_;
  std::vector<int> slot_;
  // A finished supernode waits in the list of the next supernode that it updates, from its row `progress`.
  std::vector<int> waiting_, next_waiting_, progress_;
  mutable std::vector<int> first_child_, next_sibling_;
};

}  // namespace ssnproj
