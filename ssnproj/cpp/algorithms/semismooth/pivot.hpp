// One pivot of the extreme-point correction: the loop body of the paper's Algorithms 2 and 3.
#pragma once

#include "algorithms/semismooth/dual.hpp"
#include "base/clock.hpp"
#include "base/tolerances.hpp"

namespace ssnproj {

struct SparseVector {
  std::vector<int> index;
  std::vector<double> value;

  int size() const { return length(index); }
  void clear() {
    index.clear();
    value.clear();
  }
  void push(int i, double v) {
    index.push_back(i);
    value.push_back(v);
  }
};

struct PivotRule {
  bool monotone;          // Algorithm 3, as opposed to Algorithm 2.
  bool long_steps;        // Minimise along the null vector, past the first breakpoint (components only).
  double null_tolerance;  // v is rejected as a null vector if A_F'v exceeds this relative size.
  double budget;          // Arithmetic operations after which the correction gives up.
};

struct Corrected {
  int pivots = 0;
  int redundant = 0;     // Null vectors of the whole of A'.
  bool complete = true;  // Whether those are the only null vectors left.
  Vector ray;            // If not empty, phi is unbounded below along it: a Farkas certificate.
};

class Pivoter {
 public:
  static constexpr int kNone = -1;

  Pivoter(Dual& dual, const PivotRule& rule) : dual_(dual), rule_(rule) {}

  // Moves y along the null vector v until a column of z = A'v becomes free, and returns its position in z.
  // Only the first `candidates` entries of z may block. Returns kNone, and records why, if none does.
  int pivot(const SparseVector& v, const SparseVector& z, int candidates);

  // Minimises phi along v, which changes x. Returns false if the slope is zero or there is no minimum.
  bool long_step(const SparseVector& v, const SparseVector& z);

  // For a computed null vector: checks z = A'v on the free columns, puts the entries that may block first,
  // and pivots. `column_norm` holds the column norms of A with unit rows.
  int checked_pivot(const SparseVector& v, SparseVector& z, const Vector& column_norm);

  // Frees the columns that tied in a ratio test and are still on their bounds. That is deferred to the end because each
  // pivot can eliminate only one column from the null basis.
  Corrected finish();

  bool found_ray() const { return outcome.ray.size() > 0; }

  Corrected outcome;

 private:
  struct Slope {
    double value, noise;
    bool is_zero() const { return !(std::abs(value) > noise); }
  };
  Slope slope_along(const SparseVector& v) const;
  void spread_inconsistency(const SparseVector& v, double slope);

  Dual& dual_;
  const PivotRule& rule_;
  std::vector<std::pair<int, double>> ties_;  // A tied column, and its tolerance for being on the bound.
};

// The column norms of A once its rows are scaled to unit norm.
inline Vector column_norms(const Dual& dual) {
  const Vector weight = (dual.row_norm.array() > 0).select(dual.row_norm.array().square().inverse(), 1.0);
  return dual.matrix->transpose_times(weight, 2).cwiseSqrt();
}

}  // namespace ssnproj
