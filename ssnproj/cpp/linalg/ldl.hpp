// Sparse LDL' with static pivoting, for semidefinite and quasi-definite matrices: right-looking on thin columns (see
// symbolic.hpp), and left-looking on supernodes. Unlike library codes, it continues past a zero pivot and can return
// the null vector. The factors do not depend on the number of threads.
#pragma once

#include "base/blas.hpp"
#include "linalg/thin.hpp"

namespace ssnproj {

class Ldl {
 public:
  Ldl(const Symbolic& symbolic, const Blas& blas);

  // To factor: put the lower triangle in `values`, call `measure_diagonal` to set `pivots.gross` to the diagonal's
  // magnitudes, and call `factor`.
  void measure_diagonal();
  void factor(Clock& clock);
  void solve(double* x) const;  // In place, in the order of the factor.

  // Solves L'x = e_k into x, which must be zero, and lists the subtree of k, outside which x stays zero. Returns the
  // work done.
  double null_vector(int k, double* x, std::vector<int>& subtree) const;

  Vector values;
  Pivots pivots;  // All signs are positive unless the caller changes them.

 private:
  // An update from a descendant supernode, whose rows `top` to `bottom` are columns of the target.
  struct Update {
    int source, top, bottom;
  };
  struct Scratch {  // One per thread.
    Vector scaled, product;
    std::vector<int> slot;  // Each row's position in the current supernode.
  };

  void list_updates();
  void factor_in_parallel(int threads, Clock& clock);
  template <class Wait>
  void eliminate(int t, Scratch& scratch, Wait wait_for);
  void apply(const Update& update, const Supernode& target, Scratch& scratch);
  void factor_panel(int t, double* scaled);
  void scale_rows(const Supernode& node, int top, int rows, int begin, int end, int row_stride, int column_stride,
                  double* scaled) const;

  const Symbolic& symbolic_;
  Blas blas_;
  // D and its inverse. Entry (k - 1, k) is stored at index k, and is zero outside 2x2 pivots.
  Vector pivot_, subdiagonal_, inverse_pivot_, inverse_subdiagonal_;
  mutable Vector local_;
  Vector gross_;  // For each row of each supernode, its contribution to that row's `pivots.gross`.
  std::vector<std::size_t> gross_start_{0};
  std::vector<Update> updates_;  // Grouped by target, and applied in this order on any number of threads.
  std::vector<int> update_start_;
  std::vector<double> flops_;  // For each supernode, including the updates that it receives.
  std::vector<Scratch> scratch_;
  mutable std::vector<int> first_child_, next_sibling_;
};

}  // namespace ssnproj
