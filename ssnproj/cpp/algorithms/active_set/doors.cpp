#include "algorithms/active_set/doors.hpp"

namespace ssnproj {
namespace {

namespace nb = nanobind;

constexpr double kWorthUnlocking = 2000;  // Entries of the matrices. Handing over the interpreter lock can take long.

// A sparse matrix is written out if this share of it is stored. So is any in a small problem, unless substituting the
// equalities out might save more than the general path costs.
constexpr double kDense = 0.5, kFewCells = 3e4, kLittleWork = 1e5;

// A matrix, row after row: the caller's own, or a sparse one that was written out.
struct Full {
  Buffer buffer;
  Vector filled;
  const double* data = nullptr;
};

double estimated_entries(const std::vector<const double*>& rows, int n) {
  constexpr std::size_t kSample = 64;
  double entries = 0;
  for (std::size_t k = 0; k < kSample; ++k) entries += (View(rows[k * rows.size() / kSample], n).array() != 0).count();
  return entries * rows.size() / kSample;
}

double weight_if_linear(Vectors p, const double* hessian, const std::vector<const double*>& rows) {
  if (Eigen::Map<const Eigen::MatrixXd>(hessian, p.n, p.n).any()) return 0;
  const Vector zeros = Vector::Zero(p.n),
               norms = Vector::NullaryExpr(p.m, [&](int i) { return View(rows[i], p.n).norm(); });
  p.diagonal = zeros.data();
  return linear_weight(p, norms.data());
}

}  // namespace

nb::object ArrayDoor::solve(nb::handle p_in, nb::handle q_in, nb::handle g_in, nb::handle h_in, nb::handle a_in,
                            nb::handle b_in, nb::handle lb_in, nb::handle ub_in) const {
  Buffer q, h, b, lb, ub;
  if (!q.open(q_in, numpy_.array, 1) || q.size() == 0) return nb::none();
  const auto open_vector = [&](Buffer& vector, nb::handle in) {
    return in.is_none() || vector.open(in, numpy_.array, 1);
  };
  if (!open_vector(b, b_in) || !open_vector(h, h_in) || a_in.is_none() != b_in.is_none() ||
      g_in.is_none() != h_in.is_none())
    return nb::none();
  const int n = static_cast<int>(q.size()), equalities = static_cast<int>(b.size());
  const int inequalities = static_cast<int>(h.size()), m = equalities + inequalities;
  if (!DualActiveSet::suits(n, m, inequalities, 1.0 * n * m)) return nb::none();
  const auto open_bound = [&](Buffer& bound, nb::handle in) {
    return in.is_none() || (open_vector(bound, in) && bound.size() == n);
  };
  const bool has_few_cells = 1.0 * n * (n + m) <= kFewCells,
             has_few_equalities = 1.0 * equalities * n * n <= kLittleWork;
  const auto open_matrix = [&](Full& matrix, nb::handle in, int height, bool may_be_empty) {
    if (matrix.buffer.open(in, numpy_.array, 2)) {
      matrix.data = matrix.buffer.data;
      return matrix.buffer.size(0) == height && matrix.buffer.size(1) == n;
    }
    if (!reader_.fill(in, height, n, may_be_empty ? 0 : kDense, matrix.filled)) return false;
    matrix.data = matrix.filled.data();
    return true;
  };
  Full p, a, g;
  if (!open_bound(lb, lb_in) || !open_bound(ub, ub_in) ||
      !(a_in.is_none() || open_matrix(a, a_in, equalities, has_few_equalities)) ||
      !(g_in.is_none() || open_matrix(g, g_in, inequalities, has_few_cells)) ||
      !open_matrix(p, p_in, n, has_few_cells || m >= n))
    return nb::none();

  Vector limits(2 * m + 2 * n);
  limits << View(b.data, equalities), Vector::Constant(inequalities + n, -kInfinity), View(b.data, equalities),
      View(h.data, inequalities), Vector::Constant(n, kInfinity);
  if (lb.data) limits.segment(m, n) = View(lb.data, n);
  if (ub.data) limits.tail(n) = View(ub.data, n);
  Vectors vectors;
  vectors.n = n;
  vectors.m = m;
  vectors.q = q.data;
  vectors.low = limits.data();
  vectors.lower = vectors.low + m;
  vectors.high = vectors.lower + n;
  vectors.upper = vectors.high + m;
  if (!has_values(vectors.low, vectors.high, m + n) || !std::isfinite(View(q.data, n).sum())) return nb::none();
  std::vector<const double*> rows(m);
  for (int i = 0; i < m; ++i) rows[i] = i < equalities ? a.data + i * n : g.data + (i - equalities) * n;

  // Large arrays of mostly zeros are better taken as sparse.
  if (!DualActiveSet::suits(n, m, inequalities, 0) &&
      !DualActiveSet::suits(n, m, inequalities, estimated_entries(rows, n)))
    return nb::none();

  DenseData data;
  DualActiveSet engine;
  bool is_solved = false;
  try {
    std::optional<nb::gil_scoped_release> unlocked;
    std::optional<Clock> clock;
    if (1.0 * n * (n + m) > kWorthUnlocking) {
      unlocked.emplace();
      clock.emplace(time_limit_, nullptr);
    }
    is_solved = data.read(n, p.data, nullptr, rows, weight_if_linear(vectors, p.data, rows)) &&
                engine.solve(data, vectors, rule_, clock ? &*clock : nullptr) == DualActiveSet::End::kOptimal;
  } catch (const TimeUp&) {
  }
  if (!is_solved) return nb::none();

  const Residuals& residuals = *engine.residuals;
  const double b_norm = View(b.data, equalities).norm();
  const auto multipliers = 0 - engine.y.array();
  return nb::make_tuple(numpy_.copy(engine.x), numpy_.copy(multipliers.head(equalities)),
                        numpy_.copy(multipliers.tail(inequalities)),
                        numpy_.copy(residuals.w.head(lb.data || ub.data ? n : 0)), residuals.objective,
                        residuals.violation / (1 + b_norm), engine.steps.size(), packed(engine.steps), b_norm);
}

}  // namespace ssnproj
