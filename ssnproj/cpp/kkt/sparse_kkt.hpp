// The system as it stands, by a sparse LDL'. The ordering finds the cheaper side, or a mixture of the two.
#pragma once

#include <optional>

#include "kkt/kkt.hpp"
#include "linear/ldl.hpp"

namespace ssnproj {

// The ordered matrix, and where its entries go in the factor.
class KktPattern {
 public:
  KktPattern(const Program& program, Clock& clock);  // Only as far as is needed to predict the cost.

  void lay_out(const Matrix& a, const Matrix* p, int thinnest_panel);
  void set_signs(Pivots& pivots) const;
  // Fills in the matrix, and the sizes of its diagonal entries.
  template <class Scalar>
  void assemble(const Vector& diagonal, Scalar* values, Pivots& pivots) const {
    std::fill_n(values, symbolic.storage, Scalar(0));
    for (const Entry& entry : entries_) values[entry.place] = entry.value;
    for (int k = 0; k < length(symbolic.order); ++k) {
      Scalar& entry = values[symbolic.diagonal(k)];
      const double added = pivots.sign[k] * diagonal[symbolic.order[k]];
      pivots.gross[k] = std::abs(double(entry) + added);
      entry -= -added;
    }
  }

  Symbolic symbolic;

 private:
  struct Entry {
    Offset place;
    double value;
  };
  int variables_;
  Graph graph_;
  std::vector<Entry> entries_;
};

class SparseKkt final : public Kkt {
 public:
  SparseKkt(const Program& program, const Blas& blas, Clock& clock);

  void solve(Vector& u) const override;
  double flops() const override { return pattern_.symbolic.flops; }
  double solve_flops() const override { return 4 * pattern_.symbolic.entries; }

 private:
  bool compute(const Vector& diagonal, Clock& clock) override;

  Blas blas_;
  KktPattern pattern_;
  std::optional<Ldl> ldl_;
  mutable Vector ordered_;
};

// The same in twice the precision, and so with next to no regularisation, at some ten times the cost. It is for
// systems that double precision cannot refine, which are mostly long chains with little fill.
class PreciseKkt final : public Kkt {
 public:
  PreciseKkt(const Program& program, Clock& clock);

  void solve(Vector& u) const override;
  double flops() const override { return pattern_.symbolic.flops; }
  double solve_flops() const override { return 4 * pattern_.symbolic.entries; }

 private:
  bool compute(const Vector& diagonal, Clock& clock) override;

  KktPattern pattern_;
  Pivots pivots_;
  std::vector<DoubleDouble> values_;
  mutable std::vector<DoubleDouble> ordered_;
};

}  // namespace ssnproj
