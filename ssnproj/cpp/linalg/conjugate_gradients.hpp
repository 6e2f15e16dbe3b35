// Preconditioned conjugate gradients for W d = rhs, with W = A diag(theta) A' + diag(shift).
//
// The iteration stops when |residual / unit| <= tolerance * |rhs / unit|, dividing entry by entry.
#pragma once

#include "linalg/gram.hpp"

namespace ssnproj {

struct CgResult {
  Vector solution;
  int iterations = 0;
  bool converged = false;
};

// Preconditioned by `factors` or, if that is null, by the diagonal.
CgResult conjugate_gradients(const Matrix& a, VectorIn theta, VectorIn shift, VectorIn rhs, VectorIn unit,
                             const Gram* factors, double tolerance, int max_iterations, Clock& clock);

// The iteration itself, until |weight * residual| <= target. Both functions are called as f(in, out).
template <class Multiply, class Precondition>
CgResult iterate(Multiply multiply, Precondition precondition, Vector residual, const Vector& weight, double target,
                 int max_iterations) {
  const auto m = residual.size();
  // Rounding can make the iteration diverge on a singular W, so the best iterate is the one returned.
  CgResult best{Vector::Zero(m)};
  Vector solution = Vector::Zero(m), search = Vector::Zero(m), preconditioned(m), image(m);
  double least = kInfinity, previous = kInfinity;
  best.converged = residual.cwiseProduct(weight).norm() <= target;
  while (!best.converged && best.iterations < max_iterations) {
    ++best.iterations;
    precondition(residual, preconditioned);
    const double product = residual.dot(preconditioned);
    search = preconditioned + (product / previous) * search;
    previous = product;
    multiply(search, image);
    const double curvature = search.dot(image);
    if (!(curvature > 0 && product > 0)) break;
    solution += (product / curvature) * search;
    residual -= (product / curvature) * image;
    if (const double size = residual.cwiseProduct(weight).norm(); size < least) {
      least = size;
      best.solution = solution;
      best.converged = size <= target;
    }
  }
  return best;
}

}  // namespace ssnproj
