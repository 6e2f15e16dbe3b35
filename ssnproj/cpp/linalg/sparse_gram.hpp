// Sparse LDL' of W. The ordering and symbolic analysis are done once, for a fixed set of columns of A.
#pragma once

#include <optional>

#include "linalg/gram.hpp"
#include "linalg/ldl.hpp"

namespace ssnproj {

class SparseGram final : public Gram {
 public:
  // Later values of theta must be zero wherever `pattern` is.
  SparseGram(MatrixPtr matrix, VectorIn pattern, const Blas& blas, Clock& clock);

  Vector solve(VectorIn rhs) const override;
  int nullity() const override { return length(zero_pivots_); }
  double flops() const { return symbolic_.flops; }

  // Appends the k-th null vector. `scratch` is zero before and after. Returns the work done.
  double null_vector(int k, std::vector<double>& scratch, std::vector<int>& index, std::vector<double>& value) const;

 private:
  void compute(VectorIn theta, VectorIn shift, double tolerance, double guard, Clock& clock) override;
  void build_graph(Clock& clock);
  void build_terms();

  Blas blas_;
  std::vector<int> columns_;  // The columns where `pattern` is nonzero.
  MatrixPtr by_row_;          // Their transpose.
  Graph graph_;
  Symbolic symbolic_;
  std::optional<Ldl> ldl_;
  std::vector<int> zero_pivots_;

  // Column k of the permuted W is a sum of terms weight * theta[column] * entries_[begin, end). `entries_` holds the
  // columns of A, with their rows in the order of the factor.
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
  // Where the entries of each column of W go in the factor.
  struct Place {
    int row;
    Offset offset;
  };
  std::vector<Place> places_;
  std::vector<int> term_start_, place_start_;
};

}  // namespace ssnproj
