// A left-looking supernodal LDL' without pivoting, for semidefinite and quasi-definite matrices. Unlike those
// in the libraries, it carries on past a zero pivot, reports it, and gives the null vector that belongs to
// it.
#pragma once

#include "base/blas.hpp"
#include "linear/symbolic.hpp"

namespace ssnproj {

class Ldl {
 public:
  // Nodes from `positive` on have negative pivots, of size at least 1.
  Ldl(const Symbolic& symbolic, int positive, const Blas& blas);

  // `assemble(k, slot, column)` adds entry (i, k) of the ordered matrix to column[slot[i]], for each i >= k.
  template <class Assemble>
  void factor(Assemble assemble, double tolerance, Clock& clock) {
    zero_pivots.clear();
    std::fill(waiting_.begin(), waiting_.end(), -1);
    for (int t = 0; t < length(symbolic_.supernodes); ++t) {
      const Supernode& node = symbolic_.supernodes[t];
      double* panel = &values_[node.values];
      std::fill_n(panel, std::size_t(node.height) * node.width, 0.0);
      for (int r = 0; r < node.height; ++r) slot_[symbolic_.rows[node.rows + r]] = r;
      for (int c = 0; c < node.width; ++c) {
        double* column = panel + std::size_t(c) * node.height;
        assemble(node.first + c, slot_.data(), column);
        pivot_[node.first + c] = tolerance * column[c];  // The threshold, until the pivot replaces it.
      }
      eliminate(t, clock);
    }
  }

  void solve(double* x) const;  // In place, in the order of the factor.

  // Solves L'x = e_k into x, which must be zero, along the subtree of k. Returns the work done.
  double null_vector(int k, double* x) const;

  std::vector<int> zero_pivots;

 private:
  void eliminate(int t, Clock& clock);
  void update(const Supernode& target, const Supernode& source, int top, int bottom);
  void factor_panel(const Supernode& node);
  void enqueue(int t, int row);

  const Symbolic& symbolic_;
  int positive_;
  Blas blas_;
  Vector values_, pivot_, inverse_pivot_, scaled_, product_;
  std::vector<int> slot_;
  // A finished supernode waits in the list of the next supernode that it updates, from its row `progress`.
  std::vector<int> waiting_, next_waiting_, progress_;
};

}  // namespace ssnproj
