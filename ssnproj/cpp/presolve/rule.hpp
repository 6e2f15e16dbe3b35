// The interface of a presolve rule.
//
// A rule is a struct that records one application, or step. Its static `apply` changes the model and lists the steps
// taken. `postsolve` maps a solution of the problem after the step to one of the problem before it,
// `postsolve_certificate` does the same for a Farkas certificate, and `presolve_start` maps a warm start forwards.
//
// In the rules' formulas, v is the rest of a row, h is the diagonal of P, and w = A'y - Px - q is the multiplier of the
// bounds (minus the reduced cost).
#pragma once

#include "presolve/model.hpp"

namespace ssnproj::presolve {

// Whether a soft row's multiplier has reached its penalty, up to the rounding error of scaling.
inline bool is_at_penalty(double y, double penalty) { return y >= penalty * (1 - 1e-11); }

// x and y in the original numbering. During postsolve, entries not yet recovered are zero.
class Point {
 public:
  explicit Point(const Model& model) : model(model), x(Vector::Zero(model.n)), y(Vector::Zero(length(model.rows))) {}

  // The activity (Ax)_i. It is cached, so after the first call x may only be changed by `set_x`.
  double activity(int i) {
    if (activities_.size() == 0) activities_ = model.A->times(x);
    return activities_[i];
  }

  void set_x(int j, double value) {
    if (activities_.size() != 0 && value != x[j]) model.A->add_column(j, value - x[j], activities_.data());
    x[j] = value;
  }

  double column_dual(int j) const { return model.A->column_dot(j, y.data()); }  // (A'y)_j

  // w_j = (A'y - Px - q)_j.
  double bound_dual(int j, double q, double h, const MatrixPtr& P) const {
    return column_dual(j) - (P ? P->column_dot(j, x.data()) : h * x[j]) - q;
  }

  const Model& model;
  Vector x, y;

 private:
  Vector activities_;
};

// Defaults for rules that only drop entries from a warm start, and pad a certificate with zeros.
struct Step {
  void presolve_start(Point&) const {}
  void postsolve_certificate(Point&) const {}
};

}  // namespace ssnproj::presolve
