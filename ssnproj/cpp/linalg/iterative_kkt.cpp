#include "linalg/iterative_kkt.hpp"

namespace ssnproj {
namespace {

constexpr double kReduction = 1e-6;  // Of the residual, by one solve. Refinement does the rest.

// A factorisation costs its flops and about so many solves. A step costs an entry for each entry, and four for a node.
constexpr double kSolvesInSetUp = 100, kFlopsAnEntry = 25, kEntriesANode = 4;
constexpr double kMostBudget = 5e4;
constexpr double kMostSpent = 2;    // Budgets, on all the solves of one system.
constexpr double kHopeless = 3000;  // A face that needs more steps is likely to be singular.

}  // namespace

// After each loss the pause doubles, so where steps never pay they add little.
bool IterativeKkt::compute(const Vector& diagonal, Clock& clock) {
  if (steps_ > 0 && (is_factored_ || steps_ > budget_)) pause_ = (1 << std::min(losses_++, 10)) - 1;
  steps_ = 0;
  is_factored_ = pause_ > 0;
  if (is_factored_) {
    --pause_;
    return true;
  }
  assemble(diagonal);
  const double entries = 2.0 * a_->entries() + (p_ ? p_->entries() : 0) + n + m;
  const double kept = matrix_.nonZeros() / entries;
  const double factoring = kept * (factors_.flops() + kSolvesInSetUp * factors_.solve_flops());
  const double step = kFlopsAnEntry * (matrix_.nonZeros() + kEntriesANode * length(nodes_) + 1);
  budget_ = std::min(1 + factoring / step, kMostBudget);
  clock.tick(entries);
  return true;
}

// Each side is scaled by an estimate of its diagonal once the other side is eliminated.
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
  factor_as_held(factors_, clock);
  is_factored_ = true;
  factors_.solve(u, clock);
}

bool IterativeKkt::attempt(Vector& u, Clock& clock) {
  return !is_factored_ && budget_ > kHopeless ? iterate(u, kHopeless, clock) : Kkt::attempt(u, clock);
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
