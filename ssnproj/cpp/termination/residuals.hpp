// The judge: the optimality conditions of the standard form at (x, y), as a function of the data and that point.
//
// Bounds and the signs of multipliers must hold exactly. Each row, and each column of Px + q - A'y, is an equation
// with a constant and a sum of absolute terms, and is allowed the residual
//
//     abs + rel (|constant| + min(typical, terms + kShare largest)) + kRounding terms.
//
// `largest` is what its terms would be at the largest entry of the point, for equations whose own terms vanish.
// `typical` is what they would be at the lowest decile of the data, so that nothing large elsewhere excuses anything.
// Rows have no compliance here: the user's data never has any.
#pragma once

#include "problem/sizes.hpp"
#include "termination/tolerance.hpp"

namespace ssnproj {

class Residuals {
 public:
  static constexpr double kRounding = 1e-13;

  template <class Products>
  Residuals(const Vectors& p, const Products& products, VectorIn row_norm, const double* x, const double* y);

  // Each is the worst residual over what the tolerance allows it, and so at most 1 if met.
  double primal(const Tolerance& t) const { return worst(rows_, t); }
  double dual(const Tolerance& t) const { return worst(columns_, t); }
  double gap(const Tolerance& t) const;
  double error(const Tolerance& t) const { return std::max({primal(t), dual(t), gap(t)}); }

  Vector w;                           // A'y - Px - q where x is at the bound that this sign calls for, and 0 elsewhere.
  double objective = 0, penalty = 0;  // The second is the part of the first that soft rows add.
  double violation = 0;               // Of the hard rows, in the 2-norm.
  double shift = 0;                   // The largest part of its size by which a row would have to move to be met.
  // Whether the terms of the objective are so far beyond the data that rounding could hide any error.
  bool has_run_off = false;

 private:
  static constexpr double kShare = 1e-3;
  static constexpr double kExact = 1e-15;  // A residual below this part of its terms needs no closer look.

  struct Miss {
    int index;
    double residual, scale, terms;
  };
  struct Equations {
    std::vector<Miss> misses;
    double rest = 0;  // The largest residual of the others.
  };
  struct Sums {
    double quadratic, linear, gap, terms, held, slope, curvature, outside, largest, rest;
  };

  static Sums sum_columns(const Vectors& p, const double* x, const double* px, const double* px_terms, double* w);
  void list_columns(const Vectors& p, const double* x, const Vector& px_terms);
  void judge_rows(const Vectors& p, const double* y, const Vector& ax, const Vector& terms);
  void scale_columns(const Vectors& p, const double* y, const Vector& column_norm);
  void judge_gap(const Vectors& p, const double* x);
  double worst(const Equations& equations, const Tolerance& t) const;
  double typical(const Vectors& p);
  double largest(const Vectors& p);

  const double* row_norm_;  // Valid during construction.
  Equations rows_, columns_;
  Sums sums_;
  double typical_ = 0, reached_ = 0, dual_terms_ = 0, gap_scale_ = 0, gap_terms_ = 0;
  bool valid_ = true;  // x and y are within their bounds, and all is finite.
};

// The entries with no finite value between their bounds.
Indices crossed_bounds(VectorIn lower, VectorIn upper);

template <class Products>
Residuals::Residuals(const Vectors& p, const Products& products, VectorIn row_norm, const double* x, const double* y)
    : w(p.n), row_norm_(row_norm.data()) {
  Vector px, px_terms, ax = Vector::Zero(p.m), terms = ax;
  products.curvature(x, px, px_terms);
  products.multiply(x, y, w.data(), ax.data(), terms.data());
  sums_ = sum_columns(p, x, px.size() ? px.data() : nullptr, px_terms.data(), w.data());
  list_columns(p, x, px_terms);
  judge_rows(p, y, ax, terms);
  judge_gap(p, x);
  if (!valid_) shift = kInfinity;
  if (columns_.misses.empty()) return;

  const auto pull_terms = products.pull_terms(y);
  for (Miss& miss : columns_.misses) miss.terms += pull_terms(miss.index);
  terms.setOnes();
  scale_columns(p, y,
                Vector::NullaryExpr(p.n, [&, norm = products.pull_terms(terms.data())](int j) { return norm(j); }));
}

}  // namespace ssnproj
