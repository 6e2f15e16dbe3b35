// The system by MINRES, for graphs whose factors fill in, as random and three-dimensional ones do. Such graphs are well
// connected, and so their systems are often well conditioned. Any that is not goes to the factors after all.
#pragma once

#include "linalg/kkt.hpp"
#include "linalg/minres.hpp"

namespace ssnproj {

class IterativeKkt final : public Kkt {
 public:
  IterativeKkt(const Problem& problem, Kkt& factors) : Kkt(problem), factors_(factors) {}

  void solve(Vector& u, Clock& clock) override;
  bool attempt(Vector& u, Clock& clock) override;
  double flops() const override { return is_factored_ ? factors_.flops() : 0; }
  double solve_flops() const override { return factors_.solve_flops(); }

 private:
  bool compute(const Vector& diagonal, Clock& clock) override;
  void assemble(const Vector& diagonal);
  bool iterate(Vector& u, double budget, Clock& clock);

  Kkt& factors_;
  bool is_factored_ = false;
  double steps_ = 0, budget_ = 0;           // MINRES steps on this matrix: taken, and equal in cost to factoring.
  int failures_ = 0, systems_to_skip_ = 0;  // For the back-off in `compute`.

  // The matrix on the nodes that are not dropped, scaled from both sides.
  Vector scale_;
  SlicedMatrix matrix_;
};

}  // namespace ssnproj
