// The optimality conditions of the standard form at (x, y), as a function of the data and that point alone.
//
// Bounds and the signs of multipliers must hold exactly. Each row, and each entry of Px + q - A'y + w, is an equation
// with a constant and a sum of absolute terms, and is allowed the residual
//
//     abs + rel (|constant| + min(typical, terms + kShare largest)) + kSumRounding terms.
//
// `largest` is what its terms would be at the largest entry of the point, for equations whose own terms vanish.
// `typical` is what they would be at the lowest decile of the data, so that nothing large elsewhere excuses anything.
// Rows have no compliance here: the user's data never has any.
//
// A cone's multiplier must lie in it. A slack b - Ax that does not is held to the tangent plane that faces it, as a
// row. The product of the two is then not negative, and is a part of the duality gap.
//
// The last term grows with x, so a point far enough along a ray would pass whatever the problem. `distance` tells.
#pragma once

#include "base/tolerances.hpp"
#include "problem/sizes.hpp"

namespace ssnproj {

class Residuals {
 public:
  template <class Products>
  Residuals(const Vectors& p, const Products& products, const double* x, const double* y);

  // Each is the worst residual over what the tolerance allows it, and so at most 1 if met.
  double primal(const Tolerance& t) const { return worst(rows_, t); }
  double dual(const Tolerance& t) const { return worst(columns_, t); }
  double gap(const Tolerance& t) const;
  double error(const Tolerance& t) const { return std::max({primal(t), dual(t), gap(t)}); }

  Vector w;                           // A'y - Px - q where x is at the bound that this sign calls for, and 0 elsewhere.
  double objective = 0, penalty = 0;  // The second is the part of the first that soft rows add.
  // Absolute: the largest violation of a hard limit, the largest entry of Px + q - A'y + w, and the gap.
  double primal_residual = 0, dual_residual = 0, duality_gap = 0;
  double violation = 0;  // Of the hard rows, in the 2-norm.
  double shift = 0;      // The largest part of its size by which a row would have to move to be met.
  // Above 1, x is far: the terms of an entry of Ax or Px + q dwarf its value, and what they would be if every
  // variable had the median size of the data. That size is only computed for a point that may be far.
  double distance = 0, data_size = 0;

 private:
  static constexpr double kShare = 1e-3;
  static constexpr double kExact = kRounding / 10;  // A residual below this part of its terms needs no closer look.

  struct Equation {
    int index;
    double residual, scale, terms, y_terms = 0;
  };
  struct Equations {
    std::vector<Equation> inexact;
    double rest = 0;  // The largest residual of the others.
  };
  // Over the variables.
  struct Sums {
    double quadratic, linear, gap;  // x'Px, q'x, and x'(Px + q - A'y + w).
    double terms;                   // |x|'(|P| |x| + |q|).
    double slope, curvature;        // |q_j| and P_jj over the variables that are at no active bound.
    double outside;                 // The violations of the bounds.
    double largest, rest;           // Maxima: of |x_j|, and of the residuals that are exact.
    double cancelled;               // The least size of the data at which x would not be far. The rows add to it.
    bool may_drift;                 // Unless P is a positive diagonal.
  };

  static Sums sum_columns(const Vectors& p, const double* x, const double* px, const double* px_terms, double* w);
  void check_columns(const Vectors& p, const double* x, const double* px_terms);
  void check_rows(const Vectors& p, const double* y, const double* ax, const double* terms);
  void check_cones(const Vectors& p, const double* y, const double* ax, const double* terms);
  void check_row(const Vectors& p, int i, double residual, double limit, double norm, double terms, double constants);
  void check_gap(const Vectors& p);
  void measure_distance(const Vectors& p);
  void scale_columns(const Vectors& p, const double* x, const double* y, const double* px, const Vector& column_norm);
  double worst(const Equations& equations, const Tolerance& t) const;
  double typical(const Vectors& p);
  double largest(const Vectors& p);

  const double* row_norm_;  // Valid during construction.
  Equations rows_, columns_;
  Sums sums_;
  DataSizes sizes_{};  // Computed on first use.
  double gap_scale_ = 0, gap_terms_ = 0;
  double hidden_ = 0;  // The rounding error of the gap in cones far beyond the data, over a millionth of the objective.
  double active_size_ = 0;  // The mean distance of the active rows from the origin, weighted by their multipliers.
  bool valid_ = true;       // x and y are within their bounds, and all is finite.
};

template <class Products>
Residuals::Residuals(const Vectors& p, const Products& products, const double* x, const double* y)
    : w(p.n), row_norm_(products.row_norms()) {
  Vector work(2 * (Eigen::Index{p.m} + p.n));
  double *ax = work.data(), *terms = ax + p.m, *px = terms + p.m, *px_terms = px + p.n;
  std::fill(ax, px, 0.0);
  if (!products.hessian_times(x, px, px_terms)) px = px_terms = nullptr;
  products.multiply_both(x, y, w.data(), ax, terms);
  sums_ = sum_columns(p, x, px, px_terms, w.data());
  check_columns(p, x, px_terms);
  check_rows(p, y, ax, terms);
  if (p.cones) check_cones(p, y, ax, terms);
  check_gap(p);
  measure_distance(p);
  if (!valid_) shift = kInfinity;
  if (columns_.inexact.empty()) return;

  const auto aty_terms = products.transpose_terms(y);
  for (Equation& column : columns_.inexact) column.y_terms = aty_terms(column.index);
  std::fill_n(terms, p.m, 1.0);
  const auto norm = products.transpose_terms(terms);
  scale_columns(p, x, y, px, Vector::NullaryExpr(p.n, [&](int j) { return norm(j); }));
}

}  // namespace ssnproj
