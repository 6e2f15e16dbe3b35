#include "linalg/iterative_kkt.hpp"

namespace ssnproj {
namespace {

constexpr double kReduction = 1e-6;  // Of the residual, by one solve. Refinement does the rest.

// The cost model. Factoring costs its flops plus this many solves. A MINRES step costs per entry and per node.
constexpr double kSolvesPerFactorisation = 100, kFlopsPerEntry = 25, kEntriesPerNode = 4;
constexpr double kMostBudget = 5e4;
constexpr double kMostSpent = 2;           // The steps allowed for all solves with one matrix, in budgets.
constexpr double kMaxAttemptSteps = 3000;  // A system that needs more steps is likely singular.

}  // namespace

// Exponential back-off: each time MINRES costs more than factoring, it is skipped for twice as many systems.
bool IterativeKkt::compute(const Vector& diagonal, Clock& clock) {
  if (steps_ > 0 && (is_factored_ || steps_ > budget_)) systems_to_skip_ = (1 << std::min(failures_++, 10)) - 1;
  steps_ = 0;
  is_factored_ = systems_to_skip_ > 0;
  if (is_factored_) {
    --systems_to_skip_;
    return true;
  }
  assemble(diagonal);
  const double entries = 2.0 * a_->entries() + (p_ ? p_->entries() : 0) + n + m;
  const double kept = matrix_.entries() / entries;
  const double factoring = kept * (factors_.flops() + kSolvesPerFactorisation * factors_.solve_flops());
  const double step = kFlopsPerEntry * (matrix_.entries() + kEntriesPerNode * length(matrix_.nodes()) + 1);
  budget_ = std::min(1 + factoring / step, kMostBudget);
  clock.tick(entries);
  return true;
}

// A diagonal preconditioner, from estimates of the diagonals of the two Schur complements.
void IterativeKkt::assemble(const Vector& diagonal) {
  const Vector own = p_ ? Vector(diagonal.head(n) + p_diagonal_) : Vector(diagonal.head(n));
  Vector inverse(n + m);
  inverse.head(n) = (own + a_->transpose_times((diagonal.tail(m) + unit.tail(m)).cwiseInverse(), 2)).cwiseInverse();
  inverse.tail(m) = (diagonal.tail(m) + a_->times(inverse.head(n), 2)).cwiseInverse();

  // Calls f(node, value) for each entry of row k beside the diagonal.
  const auto for_entries = [&](int k, auto f) {
    const auto visit = [&](const Matrix& from, int column, int offset, double sign) {
      for (int p = from.start[column]; p < from.start[column + 1]; ++p)
        if (const int node = offset + from.index[p]; node != k && diagonal[node] < kInfinity)
          f(node, sign * from.value[p]);
    };
    if (k >= n) return visit(*a_->transposed(), k - n, 0, -1);
    if (p_) visit(*p_, k, 0, 1);
    visit(*a_, k, n, -1);
  };
  std::vector<int> lengths(n + m, -1);
  for (int k = 0; k < n + m; ++k) {
    if (!(diagonal[k] < kInfinity)) continue;
    lengths[k] = 0;
    for_entries(k, [&](int, double) { ++lengths[k]; });
  }
  matrix_.reshape(lengths, 0);

  const std::vector<int>& nodes = matrix_.nodes();
  scale_ = inverse(nodes).cwiseSqrt();
  for (int row = 0; row < length(nodes); ++row) {
    const int k = nodes[row];
    matrix_.diagonal[row] = (k < n ? own[k] : -diagonal[k]) * inverse[k];
    int count = 0;
    for_entries(k, [&](int node, double value) {
      matrix_.set(row, count++, node, value * scale_[row] * scale_[matrix_.row_of(node)]);
    });
  }
}

void IterativeKkt::solve(Vector& u, Clock& clock) {
  if (!is_factored_ && steps_ < kMostSpent * budget_ && iterate(u, budget_, clock)) return;
  factor_same_system(factors_, clock);
  is_factored_ = true;
  factors_.solve(u, clock);
}

bool IterativeKkt::attempt(Vector& u, Clock& clock) {
  return !is_factored_ && budget_ > kMaxAttemptSteps ? iterate(u, kMaxAttemptSteps, clock) : Kkt::attempt(u, clock);
}

// Leaves u alone unless it succeeds.
bool IterativeKkt::iterate(Vector& u, double budget, Clock& clock) {
  const std::vector<int>& nodes = matrix_.nodes();
  Vector rhs = Vector::Zero(matrix_.diagonal.size());
  rhs.head(scale_.size()) = scale_.cwiseProduct(u(nodes));
  const MinresResult result = minres(matrix_, std::move(rhs), kReduction, budget, clock);
  steps_ += result.steps;
  if (!result.converged) return false;
  u.setZero();
  u(nodes) = scale_.cwiseProduct(result.solution.head(scale_.size()));
  return true;
}

}  // namespace ssnproj
