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
  const double kept = matrix_.nonZeros() / entries;
  const double factoring = kept * (factors_.flops() + kSolvesPerFactorisation * factors_.solve_flops());
  const double step = kFlopsPerEntry * (matrix_.nonZeros() + kEntriesPerNode * length(nodes_) + 1);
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

  std::vector<int> place(n + m, -1);
  nodes_.clear();
  for (int k = 0; k < n + m; ++k)
    if (diagonal[k] < kInfinity) {
      place[k] = length(nodes_);
      nodes_.push_back(k);
    }
  scale_ = inverse(nodes_).cwiseSqrt();

  matrix_.resize(length(nodes_), length(nodes_));
  for (const int k : nodes_) {
    const int row = place[k];
    const auto add = [&](const Matrix& from, int column, int offset, double sign) {
      for (int p = from.start[column]; p < from.start[column + 1]; ++p)
        if (const int c = place[offset + from.index[p]]; c >= 0 && c != row)
          matrix_.insertBackByOuterInnerUnordered(row, c) = sign * from.value[p] * scale_[row] * scale_[c];
    };
    matrix_.startVec(row);
    matrix_.insertBackByOuterInnerUnordered(row, row) = (k < n ? own[k] : -diagonal[k]) * inverse[k];
    if (k < n) {
      if (p_) add(*p_, k, 0, 1);
      add(*a_, k, n, -1);
    } else {
      add(*a_->transposed(), k - n, 0, -1);
    }
  }
  matrix_.finalize();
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
  const MinresResult result = minres(matrix_, scale_.cwiseProduct(u(nodes_)), kReduction, budget, clock);
  steps_ += result.steps;
  if (!result.converged) return false;
  u.setZero();
  u(nodes_) = scale_.cwiseProduct(result.solution);
  return true;
}

}  // namespace ssnproj
