// The full KKT system, by a sparse LDL'. The ordering decides whether variables or rows are eliminated first.
#pragma once

#include <optional>

#include "linalg/kkt.hpp"
#include "linalg/ldl.hpp"

namespace ssnproj {

// What the two precisions share: the ordered matrix, and where its entries go in the factor.
class OrderedKkt : public Kkt {
 public:
  double flops() const override { return symbolic_.flops; }
  double solve_flops() const override { return 4 * symbolic_.entries; }

 protected:
  // Analyses only as far as is needed to predict the cost.
  OrderedKkt(const Problem& problem, bool may_pair, Clock& clock);

  void lay_out(int thinnest_panel, Clock& clock);
  void set_signs(Pivots& pivots) const;
  // Fills in the matrix, and the sizes of its diagonal entries.
  template <class Scalar>
  void assemble(const Vector& diagonal, Scalar* values, Pivots& pivots) const;

  Symbolic symbolic_;

 private:
  bool reload(const Problem& problem) override;
  bool find_places(const Matrix& a, const Matrix* p);

  Graph graph_;
  int factorisations_ = 1;  // As expected. Without inequalities one is enough.
  bool is_laid_out_ = false;
  std::vector<Offset> places_;  // Of the entries of A, and then of those of P on and above its diagonal.
};

class SparseKkt final : public OrderedKkt {
 public:
  SparseKkt(const Problem& problem, const Blas& blas, Clock& clock) : OrderedKkt(problem, true, clock), blas_(blas) {}
  void solve(Vector& u, Clock& clock) override;

 private:
  bool compute(const Vector& diagonal, Clock& clock) override;

  Blas blas_;
  std::optional<Ldl> ldl_;
  Vector ordered_;
};

// The same in twice the precision, and so with next to no regularisation, at some ten times the cost. It is for
// systems that double precision cannot refine, which are mostly long chains with little fill.
class PreciseKkt final : public OrderedKkt {
 public:
  PreciseKkt(const Problem& problem, Clock& clock) : OrderedKkt(problem, false, clock) {}
  void solve(Vector& u, Clock& clock) override;

 private:
  bool compute(const Vector& diagonal, Clock& clock) override;

  Pivots pivots_;
  std::vector<DoubleDouble> values_;
  std::vector<DoubleDouble> ordered_;
};

}  // namespace ssnproj
