#include "linalg/convexity.hpp"

#include <optional>
#include <random>

#include "base/tolerances.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "linalg/full_ldl.hpp"

namespace ssnproj {
namespace {

constexpr int kMaxLapackSize = 3000;  // One uninterruptible LAPACK call of this size takes 0.1 s.
// Conjugate gradients are tried first if factoring costs more than kFewSteps of their steps.
constexpr double kFlopsPerEntry = 25, kFewSteps = 300;

bool is_definite(Ldl& ldl, Clock& clock) {
  ldl.measure_diagonal();
  ldl.factor(clock);
  return ldl.pivots.not_kept().empty();
}

// In single precision, which is twice as fast, and enough for all but borderline matrices.
bool is_definite_in_float(const Matrix& p, const Vector& raised, double shift, const Blas& blas) {
  const int n = p.cols();
  const Vector scale = raised.cwiseSqrt().cwiseInverse();
  Eigen::MatrixXf unit(n, n);
  for (int j = 0; j < n; ++j) {
    unit.col(j).tail(n - j) =
        (scale[j] * View(p.value + p.start[j] + j, n - j).cwiseProduct(scale.tail(n - j))).cast<float>();
    unit(j, j) = static_cast<float>(1 + shift / 2);
  }
  // Entries of 1e-20 would make products subnormal, and so slow.
  for (int j = 0; j < n; ++j) unit.col(j).tail(n - j) = (unit.col(j).tail(n - j).array() + 1e-4f) - 1e-4f;
  return blas.potrf(n, unit.data());
}

bool is_definite_if_full(const Matrix& p, const Vector& shift, const Blas& blas, Clock& clock) {
  std::vector<int> place(p.cols(), -1);
  int size = 0;
  for (int j = 0; j < p.cols(); ++j)
    if (p.count(j) > 0) place[j] = size++;
  FullLdl full(place, size, blas);
  full.add(p);
  for (int j = 0; j < p.cols(); ++j)
    if (place[j] >= 0) full.column(place[j])[place[j]] += shift[j];
  return is_definite(full.ldl, clock);
}

// While every p'Pp is positive, CG cannot shrink the residual along an eigenvector with eigenvalue <= 0. A random
// right-hand side has such a component, except with probability about kSolved. Returns nothing if undecided.
std::optional<bool> is_definite_by_cg(const Matrix& p, const Vector& shift, int steps, Clock& clock) {
  constexpr double kSolved = 1e-8;
  std::mt19937_64 random;
  const Vector root = (p.diagonal() + shift).cwiseSqrt(), inverse = root.cwiseInverse();
  const Vector rhs = Vector::NullaryExpr(p.cols(), [&] { return std::ldexp(random() >> 11, -52) - 1; });
  const auto multiply = [&](const Vector& v, Vector& out) {
    out = p.transpose_times(v) + shift.cwiseProduct(v);
    clock.tick(2.0 * p.entries());
  };
  const auto precondition = [&](const Vector& r, Vector& out) { out = r.cwiseProduct(inverse.cwiseAbs2()); };
  const CgResult result = iterate(multiply, precondition, rhs.cwiseProduct(root), inverse, kSolved, steps);
  return result.converged || result.iterations < steps ? std::optional(result.converged) : std::nullopt;
}

bool is_definite_if_sparse(const Matrix& p, const Vector& shift, const Blas& blas, Clock& clock) {
  Graph graph;
  for (int j = 0; j < p.cols(); ++j, graph.close_node())
    for (int k = p.start[j]; k < p.start[j + 1]; ++k)
      if (p.index[k] != j) graph.neighbour.push_back(p.index[k]);
  Symbolic symbolic(graph, {}, clock);
  if (const double steps = symbolic.flops / (kFlopsPerEntry * p.entries()); steps > kFewSteps)
    if (const auto definite = is_definite_by_cg(p, shift, static_cast<int>(std::min(steps, 1e6)), clock))
      return *definite;
  symbolic.try_dissection(graph, 1, clock);
  symbolic.lay_out(graph, clock);
  Ldl ldl(symbolic, blas);
  ldl.values.setZero();
  for (int j = 0; j < p.cols(); ++j) {
    const Offset diagonal = symbolic.diagonal(symbolic.position[j]);
    ldl.values[diagonal] = shift[j];
    for (int k = p.start[j]; k < p.start[j + 1] && p.index[k] <= j; ++k)
      ldl.values[p.index[k] == j ? diagonal : symbolic.place(p.index[k], j)] += p.value[k];
  }
  return is_definite(ldl, clock);
}

}  // namespace

bool is_convex(const Matrix& p, VectorIn diagonal, double slack, const Blas& blas, Clock& clock) {
  require(p.rows() == p.cols() && diagonal.size() == p.cols(), "sizes differ");
  const Vector raised = diagonal.array() + kRounding * diagonal.maxCoeff();
  if (!(raised.minCoeff() > 0)) return false;
  const Vector sums = p.transpose_times(Vector::Ones(p.cols()), 1);
  if ((sums.array() <= (2 + slack) * raised.array()).all()) return true;  // Diagonally dominant.

  const Vector inverse = raised.cwiseInverse();
  const double longest = std::sqrt(p.transpose_times(inverse, 2).cwiseProduct(inverse).maxCoeff());
  // No row of a semidefinite matrix is longer than this, and a tiny diagonal entry must not buy more slack.
  slack *= std::min(longest, std::sqrt(p.cols()));
  const bool is_full = p.entries() == 1.0 * p.cols() * p.cols();
  const bool suits_float = is_full && p.cols() <= kMaxLapackSize && slack > kSinglePrecision;
  if (suits_float && is_definite_in_float(p, raised, slack, blas)) return true;
  const Vector shift = (raised - diagonal) + slack * raised;
  const double used = static_cast<double>((sums.array() > 0).count());
  return p.entries() > 0.15 * used * used ? is_definite_if_full(p, shift, blas, clock)
                                          : is_definite_if_sparse(p, shift, blas, clock);
}

}  // namespace ssnproj
