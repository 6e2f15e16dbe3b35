#include "linalg/conjugate_gradients.hpp"

namespace ssnproj {

CgResult conjugate_gradients(const Matrix& a, VectorIn theta, VectorIn shift, VectorIn rhs, VectorIn unit,
                             const Gram* factors, double tolerance, int max_iterations, Clock& clock) {
  const int m = a.rows();
  require(theta.size() == a.cols() && shift.size() == m && rhs.size() == m && unit.size() == m, "sizes differ");
  const Vector weight = inverse_or_zero(unit);
  const Vector jacobi = factors ? Vector() : inverse_or_zero(a.times(theta, 2) + shift);
  const auto multiply = [&](const Vector& v, Vector& out) {
    out = shift.cwiseProduct(v);
    for (int j = 0; j < a.cols(); ++j)
      if (theta[j] != 0) a.add_column(j, theta[j] * a.column_dot(j, v.data()), out.data());
    clock.tick(4.0 * a.entries());
  };
  const auto precondition = [&](const Vector& r, Vector& out) {
    out = factors ? factors->solve(r) : Vector(jacobi.cwiseProduct(r));
  };
  return iterate(multiply, precondition, rhs, weight, tolerance * rhs.cwiseProduct(weight).norm(), max_iterations);
}

}  // namespace ssnproj
