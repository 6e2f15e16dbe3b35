#include "gram.hpp"

namespace ssnproj {
namespace {

// Products with W over the free columns only. Two-entry columns are packed, as they make up whole problems.
class Operator {
 public:
  Operator(const Matrix& a, VectorIn theta, VectorIn shift) : a_(a), theta_(theta), shift_(shift) {
    for (int j = 0; j < a.cols(); ++j) {
      if (theta[j] == 0) continue;
      work += a.count(j);
      if (const int p = a.start[j]; a.count(j) == 2) {
        const double root = std::sqrt(theta[j]);
        edges_.push_back({a.index[p], a.index[p + 1], root * a.value[p], root * a.value[p + 1]});
      } else {
        others_.push_back(j);
      }
    }
  }

  void apply(const Vector& v, Vector& out) const {
    out = shift_.cwiseProduct(v);
    for (const Edge& e : edges_) {
      const double product = e.a * v[e.i] + e.b * v[e.k];
      out[e.i] += e.a * product;
      out[e.k] += e.b * product;
    }
    for (const int j : others_) a_.add_column(j, theta_[j] * a_.column_dot(j, v.data()), out.data());
  }

  double work = 0;

 private:
  struct Edge {
    int i, k;
    double a, b;
  };
  const Matrix& a_;
  VectorIn theta_, shift_;
  std::vector<Edge> edges_;
  std::vector<int> others_;
};

Vector safe_inverse(const Vector& v) { return (v.array() > 0).select(v.cwiseInverse(), 0.0); }

}  // namespace

CgResult conjugate_gradients(const Matrix& a, VectorIn theta, VectorIn shift, VectorIn rhs, VectorIn unit,
                             const Gram* factors, double tolerance, int max_iterations, Clock& clock) {
  const int m = a.rows();
  require(theta.size() == a.cols() && shift.size() == m && rhs.size() == m && unit.size() == m, "sizes differ");
  const Operator w(a, theta, shift);
  const Vector jacobi = factors ? Vector() : safe_inverse(a.times(theta, 2) + shift), weight = safe_inverse(unit);
  const auto norm = [&](const Vector& r) { return r.cwiseProduct(weight).norm(); };

  // Rounding can make the iteration diverge on a singular W, so the best iterate is the one returned.
  CgResult best{Vector::Zero(m), 0, false};
  Vector solution = best.solution, residual = rhs, search = Vector::Zero(m), preconditioned(m), image(m);
  const double target = tolerance * norm(residual);
  double least = kInfinity, previous = kInfinity;
  best.converged = target == 0;
  while (!best.converged && best.iterations < max_iterations) {
    ++best.iterations;
    if (factors) {
      preconditioned = factors->solve(residual);
    } else {
      preconditioned = jacobi.cwiseProduct(residual);
    }
    const double product = residual.dot(preconditioned);
    search = preconditioned + (product / previous) * search;
    previous = product;
    w.apply(search, image);
    const double curvature = search.dot(image);
    if (!(curvature > 0 && product > 0)) break;
    solution += (product / curvature) * search;
    residual -= (product / curvature) * image;
    if (const double size = norm(residual); size < least) {
      least = size;
      best.solution = solution;
      best.converged = size <= target;
    }
    clock.tick(4 * w.work + 10.0 * m);
  }
  return best;
}

}  // namespace ssnproj
