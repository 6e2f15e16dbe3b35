// The system on one of its sides, as a full matrix. The other side must be diagonal, and is eliminated:
//     on the variables,  P + diag(d_x) + A' diag(1 / d_y) A;      on the rows,  diag(d_y) + A diag(1 / (P + d_x)) A'.
// Dropped nodes are left out, so a small face is cheap.
#pragma once

#include <optional>

#include "kkt/kkt.hpp"
#include "linear/full_ldl.hpp"

namespace ssnproj {

class DenseKkt final : public Kkt {
 public:
  DenseKkt(const Program& program, bool on_variables, const Blas& blas);

  void solve(Vector& u) const override;
  double flops() const override;
  double solve_flops() const override { return 4.0 * a_->entries() + 2.0 * size_ * size_; }

 private:
  bool compute(const Vector& diagonal, Clock& clock) override;
  void add_squares(Clock& clock);

  Blas blas_;
  bool on_variables_;
  int first_, size_, first_other_;  // The nodes of this side, and where those of the other begin.
  MatrixPtr coupling_;              // A column for each node of the other side.
  // Rows that are plain squares have the same weight in every system. `base_` is P with their product added once.
  Vector square_weight_;
  MatrixPtr base_;
  Vector theta_;
  std::optional<FullLdl> full_;
};

}  // namespace ssnproj
