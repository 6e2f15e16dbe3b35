// LDL' in a fixed order, for semidefinite and quasi-definite matrices: right-looking on thin columns, and left-looking
// on supernodes. Unlike those in the libraries, it carries on past a zero pivot, and gives its null vector.
// The factors are the same on any number of threads.
#pragma once

#include "base/blas.hpp"
#include "linalg/thin.hpp"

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
  // The rows of a source from `top` to `bottom` are columns of the supernode that it updates.
  struct Update {
    int source, top, bottom;
  };
  struct Scratch {  // Of one thread.
    Vector scaled, product;
    std::vector<int> slot;  // Of each row, in the supernode at hand.
  };

  void list_updates();
  void share_out(int threads, Clock& clock);
  template <class Wait>
  void eliminate(int t, Scratch& scratch, Wait wait_for);
  void apply(const Update& update, const Supernode& target, Scratch& scratch);
  void factor_panel(int t, double* scaled);
  void scale_rows(const Supernode& node, int top, int rows, int begin, int end, int row_stride, int column_stride,
                  double* scaled) const;

  const Symbolic& symbolic_;
  Blas blas_;
  // D and its inverse are tridiagonal. The entry between columns k - 1 and k is at k, and is zero but within a pair.
  Vector pivot_, between_, inverse_pivot_, inverse_between_;
  mutable Vector local_;
  Vector gross_;  // For each row of each supernode: the sizes of the terms that it takes from that row's pivot.
  std::vector<std::size_t> gross_start_{0};
  std::vector<Update> updates_;  // By their targets, each of which takes them in this order on any number of threads.
  std::vector<int> update_start_;
  std::vector<double> flops_;  // Of each supernode, with the updates that it takes.
  std::vector<Scratch> scratch_;
  mutable std::vector<int> first_child_, next_sibling_;
};

}  // namespace ssnproj
