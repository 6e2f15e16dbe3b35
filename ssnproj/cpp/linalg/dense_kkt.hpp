// The KKT system as dense normal equations. One block must be diagonal, and is eliminated:
//     on the variables,  P + diag(d_x) + A' diag(1 / d_y) A;      on the rows,  diag(d_y) + A diag(1 / (P + d_x)) A'.
// Dropped nodes are left out, so few free variables or active rows are cheap. A few equalities border the matrix:
// their d_y is only the regularisation, whose inverse would drown the small eigenvalues of P.
#pragma once

#include <optional>

#include "linalg/full_ldl.hpp"
#include "linalg/kkt.hpp"

namespace ssnproj {

class DenseKkt final : public Kkt {
 public:
  DenseKkt(const Problem& problem, bool on_variables, const Blas& blas);

  void solve(Vector& u, Clock& clock) override;
  double flops() const override;
  double solve_flops() const override { return 4.0 * a_->entries() + 2.0 * nodes_.size() * nodes_.size(); }

 private:
  bool compute(const Vector& diagonal, Clock& clock) override;
  void set_values(MatrixPtr a) override;
  void find_singletons();
  void find_border(const Problem& problem);
  void add_border();
  void add_squares(Clock& clock);

  Blas blas_;
  bool on_variables_;
  std::vector<int> nodes_;  // Those of this side, and then the border.
  MatrixPtr coupling_;      // A row for each node of this side, and a column for each of the other.
  // On the rows, those with one entry are eliminated first, into the diagonal entries of their variables.
  struct Singleton {
    int node, column;
    double value, theta;
  };
  std::vector<Singleton> singletons_;
  // Least-squares rows have the same weight 1 / compliance in every system. `base_` is P plus their A'WA.
  Vector square_weight_;
  MatrixPtr base_;
  Vector theta_;
  std::optional<FullLdl> full_;
};

}  // namespace ssnproj
