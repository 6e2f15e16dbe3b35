// What all reductions have in common.
//
// A reduction is a struct that records one step. Its static `apply` changes the model and lists the steps that it took.
// `postsolve` turns a solution of the problem after the step into one of the problem before it, `postsolve_certificate`
// does the same for a certificate of infeasibility, and `presolve_start` carries a starting point the other way.
#pragma once

#include "presolve/model.hpp"

namespace ssnproj::presolve {

// Whether a multiplier has reached its price, but for the rounding of a change of units.
inline bool is_at_price(double y, double price) { return y >= price * (1 - 1e-11); }

// x and y, numbered as in the given problem. On the way back, what is yet to be restored is zero.
class Point {
 public:
  explicit Point(const Model& model) : model(model), x(Vector::Zero(model.n)), y(Vector::Zero(length(model.rows))) {}

  // Row i times x. Once this has been called, x may only be changed by `restore`.
  double value(int i) {
    if (values_.size() == 0) values_ = model.A->times(x);
    return values_[i];
  }

  void restore(int j, double value) {
    if (values_.size() != 0 && value != x[j]) model.A->add_column(j, value - x[j], values_.data());
    x[j] = value;
  }

  double pull(int j) const { return model.A->column_dot(j, y.data()); }

  // The multiplier that a bound of x_j would need: A'y - Px - q.
  double force(int j, double q, double h, const MatrixPtr& P) const {
    return pull(j) - (P ? P->column_dot(j, x.data()) : h * x[j]) - q;
  }

  const Model& model;
  Vector x, y;

 private:
  Vector values_;
};

// For the reductions whose starts and certificates need no more than leaving out, and padding with zeros.
struct Step {
  void presolve_start(Point&) const {}
  void postsolve_certificate(Point&) const {}
};

}  // namespace ssnproj::presolve
