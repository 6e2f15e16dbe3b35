#include "linalg/minres.hpp"

namespace ssnproj {
namespace {

// The Lanczos recurrence. Returns the squared norm of `next`.
SSNPROJ_VECTORISED double orthogonalise(int n, double alpha, const double* v, double beta, const double* last_v,
                                        double* next) {
  double squares = 0;
#pragma omp simd reduction(+ : squares)
  for (int i = 0; i < n; ++i) {
    next[i] -= alpha * v[i] + beta * last_v[i];
    squares += next[i] * next[i];
  }
  return squares;
}

}  // namespace

MinresResult minres(const SlicedMatrix& matrix, Vector rhs, double reduction, double budget, Clock& clock) {
  constexpr int kRateChecks = 8;  // Checks of the convergence rate within the budget.
  const int span = 1 + static_cast<int>(budget / kRateChecks);
  double residual = rhs.norm(), earlier = residual;
  const double target = reduction * residual;

  MinresResult result{Vector::Zero(rhs.size())};
  Vector v = std::move(rhs), next = result.solution, last_v = next, direction = next, last_direction = next;
  v /= residual;
  double beta = 0, cosine = 1, sine = 0, last_cosine = 1, last_sine = 0;
  while (!(std::abs(residual) <= target)) {
    if (++result.steps % span == 0) {
      const double now = std::abs(residual), gain = std::log(std::exchange(earlier, now) / now);
      if (!(kRateChecks * gain > std::log(now / target))) return result;
    }
    clock.tick(10.0 * matrix.entries());
    matrix.multiply(v, next);
    const double alpha = dot(length(v), v.data(), next.data());
    const double next_beta = std::sqrt(orthogonalise(length(v), alpha, v.data(), beta, last_v.data(), next.data()));

    // The last two rotations act on the new column of the tridiagonal matrix, and a new one clears its last entry.
    const double two_above = last_sine * beta;
    const double above = cosine * last_cosine * beta + sine * alpha;
    const double on = cosine * alpha - sine * last_cosine * beta;
    const double pivot = std::hypot(on, next_beta);
    last_cosine = std::exchange(cosine, on / pivot);
    last_sine = std::exchange(sine, next_beta / pivot);
    last_direction = (v - above * direction - two_above * last_direction) * (1 / pivot);
    direction.swap(last_direction);
    axpy(length(v), cosine * residual, direction.data(), result.solution.data());
    residual *= -sine;

    last_v.swap(v);
    beta = next_beta;
    v = next * (1 / beta);
  }
  result.converged = true;
  return result;
}

}  // namespace ssnproj
