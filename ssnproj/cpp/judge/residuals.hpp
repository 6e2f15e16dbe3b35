// The optimality conditions of the standard form at a given (x, y), judged by backward error.
//
// Each of primal(), dual() and gap() is a residual divided by what the tolerance allows, so at most 1 if met. Bounds
// and complementarity must hold exactly. Rows have no compliance here: the user's data never has any.
#pragma once

#include "judge/scales.hpp"
#include "judge/tolerance.hpp"

namespace ssnproj {

class Residuals {
 public:
  // `least_gradient` is a floor on the scale of the gradient, for what the data alone does not show.
  template <class Products>
  Residuals(const Vectors& p, const Products& products, VectorIn row_norm, const double* x, const double* y,
            double least_gradient = 0);

  double primal(const Tolerance& tolerance) const;
  // Multipliers that cancel leave rounding error in A'y. Any point can be made to look stationary by huge ones, so
  // that error is excused only up to a small part of the gradient. With `strict`, the part is smaller.
  double dual(const Tolerance& tolerance, bool strict = false) const;
  double gap(const Tolerance& tolerance) const;
  double error(const Tolerance& tolerance, bool strict = false) const {
    return std::max({primal(tolerance), dual(tolerance, strict), gap(tolerance)});
  }

  Vector w;                           // A'y - Px - q where x is at the bound that this sign calls for, and 0 elsewhere.
  double objective = 0, penalty = 0;  // The second is the part of the first that soft rows add.
  double violation = 0;               // Of the hard rows, in the 2-norm.

 private:
  static constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();
  // A multiplier is in proportion to the gradient if it pulls on curved variables by at most this many times that.
  static constexpr double kInProportion = 1e3;

  struct Column {
    int j;
    double residual, terms = 0, proper_terms = 0;  // |A'| |y|, and its part from multipliers that are in proportion.
    bool is_flat = false;
  };

  template <class Products>
  void weigh_columns(const Vectors& p, const Products& products, const double* y);
  void judge_columns(const Vectors& p, const double* x, const Vector& px, const Vector& px_terms,
                     double least_gradient);
  void judge_rows(const Vectors& p, VectorIn row_norm, const double* y, double least_x);

  Vector row_residual_, activity_, row_scale_;
  std::vector<Column> columns_;  // Those with a residual beyond the rounding error of the gradient.
  double rounding_ = 0;          // No residual of the others is larger.
  double gradient_scale_ = 0, largest_pull_ = 0, gap_ = 0, gap_scale_ = 0, gap_rounding_ = 0;
  bool valid_ = true;  // x and y are within their bounds, and all is finite.
};

// The entries with no finite value between their bounds.
Indices crossed_bounds(VectorIn lower, VectorIn upper);

template <class Products>
Residuals::Residuals(const Vectors& p, const Products& products, VectorIn row_norm, const double* x, const double* y,
                     double least_gradient)
    : w(p.n), row_residual_(Vector::Zero(p.m)), activity_(Vector::Zero(p.m)) {
  Vector px, px_terms;
  products.curvature(x, px, px_terms);
  products.multiply(x, y, w.data(), row_residual_.data(), activity_.data());
  const double least_x = least_scale(p, row_norm.data());
  if (least_x > 0) least_gradient = std::max(least_gradient, least_x * View(p.diagonal, p.n).maxCoeff());
  // The price of a row that gave way is a term of the gradient.
  for (int i = 0; p.below && i < p.m; ++i)
    if (y[i] == p.below[i] || y[i] == -p.above[i])
      gradient_scale_ = std::max(gradient_scale_, std::abs(y[i]) * row_norm[i]);
  judge_columns(p, x, px, px_terms, least_gradient);
  if (!columns_.empty()) weigh_columns(p, products, y);
  for (const Column& column : columns_) gap_rounding_ += kRounding * column.proper_terms * std::abs(x[column.j]);
  judge_rows(p, row_norm, y, least_x);
}

template <class Products>
void Residuals::weigh_columns(const Vectors& p, const Products& products, const double* y) {
  const auto terms = products.pull_terms(y);
  bool any_flat = false;
  for (Column& column : columns_) {
    column.terms = terms(column.j);
    any_flat |= column.is_flat = p.diagonal[column.j] == 0;
  }
  if (!any_flat) return;

  // A variable without curvature has the units of its rows. In a row such as M x - t = d, a column of M may be large.
  const Vector curved = (View(p.diagonal, p.n).array() > 0).cast<double>();
  Vector unused = Vector::Zero(p.m), proper = unused;
  products.add_rows(curved.data(), unused.data(), proper.data());
  for (int i = 0; i < p.m; ++i)
    if (proper[i] > 0) proper[i] = std::min(std::abs(y[i]), kInProportion * gradient_scale_ / proper[i]);
  const auto proper_terms = products.pull_terms(proper.data());
  for (Column& column : columns_)
    if (column.is_flat) column.proper_terms = proper_terms(column.j);
}

}  // namespace ssnproj
