// The Problem that Python holds. It never changes, and neither may the arrays that it was made from.
#pragma once

#include "base/arrays.hpp"
#include "problem/factor.hpp"
#include "problem/shape.hpp"

namespace ssnproj {

struct Hessian {
  Array diagonal;
  MatrixPtr matrix;  // The whole of P, or null if it is diagonal.

  bool equals(const Hessian& other) const;
};

class FrozenProblem {
 public:
  struct Arrays {
    Array q, low, high, lower, upper;
    nanobind::object soft = nanobind::none();  // Or the tuple (below, above, compliance).
    nanobind::object cones = {};               // A tuple of their sizes, or null.
  };
  // Small dense matrices stay in the caller's arrays. Converting them would take as long as solving the problem.
  struct Dense {
    DenseData data;
    Array owners[3];
  };

  // `hessian` is a Hessian. Unless `is_convex`, nobody has yet checked that it is semidefinite.
  FrozenProblem(nanobind::object hessian, MatrixPtr a, Arrays arrays, bool is_convex);
  FrozenProblem(std::shared_ptr<const Dense> dense, Arrays arrays);

  // The same problem as the successor of `previous`, whose matrices and stamps it takes where they fit.
  FrozenProblem after(FrozenProblem& previous);

  const Problem& view() const { return view_; }  // Its matrices may be null if they are dense.
  const DenseData* dense() const { return dense_ ? &dense_->data : nullptr; }
  // These two convert dense matrices on first use, and need the interpreter lock.
  const Problem& sparse();
  nanobind::object hessian();

  Arrays arrays;
  Shape shape;
  bool is_convex;

 private:
  void point_at_arrays(int n, int m, const double* diagonal);
  void point_at_cones();

  Problem view_;
  nanobind::object hessian_;
  Array softness_[3];
  std::shared_ptr<std::vector<int>> cone_start_;
  std::shared_ptr<const Dense> dense_;
};

}  // namespace ssnproj
