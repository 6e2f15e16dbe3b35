// The matrices of a small dense problem, read in place. They serve any number of solves and threads.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

// The proximal weight with which a linear program's first point lies well beyond its limits.
double linear_weight(const Vectors& p, const double* row_norm);

class DenseData {
 public:
  // `p` is n x n, or null for the given diagonal, and each of `rows` points to n entries. They must outlive their
  // use. Returns false on anything unusual: entries that are not finite, or a P that is asymmetric or not convex.
  // A P of zeros needs the weight of a proximal term.
  bool read(int n, const double* p, const double* diagonal, const std::vector<const double*>& rows,
            double linear_weight = 0);

  // The zeros at either end of a row are skipped, so that limits given as rows cost little more than bounds.
  struct Row {
    const double* first;
    int begin, size;
  };

  // L L' is P, or P plus a proximal term if P is nearly singular. These solve with L and L' in place.
  void forward(double* v, int begin = 0) const;
  void backward(double* v) const;
  void add_curvature(const double* x, double* out) const;  // out += P x
  void multiply(const double* x, double* ax) const;
  bool is_diagonal() const { return !p_; }

  // The products that the checks need. See SparseProducts.
  void add_rows(const double* x, double* ax, double* activity) const;
  auto pull(const double* y) const {
    return [sum = combine_rows(y, false)](int j) { return sum[j]; };
  }
  auto pull_terms(const double* y) const {
    return [sum = combine_rows(y, true)](int j) { return sum[j]; };
  }
  void multiply(const double* x, const double* y, double* pull, double* ax, double* activity) const;
  void curvature(const double* x, Vector& px, Vector& terms) const;

  int n = 0, m = 0;
  std::vector<Row> rows;
  Vector diagonal, row_norm;
  Vector steepness;  // For each row and then each variable, about 1 over its length in the metric of P's inverse.
  bool is_proximal = false;

 private:
  bool read_hessian(const double* p);
  bool read_rows(const std::vector<const double*>& rows);
  Vector proximal_units(double linear_weight) const;
  bool factor(const Vector& raised, double least_pivot);
  void multiply_hessian(const double* x, double* px, double* terms) const;
  Vector combine_rows(const double* y, bool absolute) const;

  const double* p_ = nullptr;
  Vector l_, inverse_root_;  // Column j of L starts at j n, and is divided by its diagonal entry.
};

}  // namespace ssnproj
