// W as a sparse matrix, for one pattern of columns that is analysed once and factored many times.
//
// A long column would fill W, so the columns named in `border` get a node of their own instead. With B for
// those columns times sqrt(theta), W is the Schur complement in the quasi-definite matrix [W_short, B; B',
// -I].
#pragma once

#include <optional>

#include "linear/gram.hpp"
#include "linear/ldl.hpp"

namespace ssnproj {

class SparseGram final : public Gram {
 public:
  // Later values of theta must be zero wherever `pattern` is.
  SparseGram(MatrixPtr matrix, VectorIn pattern, IndicesIn border, const Blas& blas, Clock& clock);

  Vector solve(VectorIn rhs) const override;
  int nullity() const override { return ldl_ ? length(ldl_->zero_pivots) : 0; }
  double flops() const { return symbolic_.flops; }

  // Appends the k-th null vector, without a border. `scratch` is zero before and after. Returns the work
  // done.
  double null_vector(int k, std::vector<double>& scratch, std::vector<int>& index, std::vector<double>& value) const;

 private:
  void compute(VectorIn theta, VectorIn shift, double tolerance, double guard, Clock& clock) override;
  void build_graph(Clock& clock);
  void build_terms();

  Blas blas_;
  std::vector<int> columns_, border_;  // The short columns of the pattern, and the long ones.
  MatrixPtr by_row_;                   // The transpose of the short columns.
  Graph graph_;
  Symbolic symbolic_;
  std::optional<Ldl> ldl_;

  // Column k of the ordered matrix is a sum of terms: `weight` times theta (its root, in the border) of a
  // column of A, times the entries from `begin` to `end`. These are the columns of A, sorted in the order of
  // the factor.
  struct Term {
    int column, begin, end;
    double weight;
  };
  struct Entry {
    int row;
    double value;
  };
  std::vector<Entry> entries_;
  std::vector<Term> terms_;
  std::vector<int> term_start_;
  std::vector<char> in_border_;
};

}  // namespace ssnproj
