#include "batch/solve.hpp"

#include "batch/separable.hpp"

namespace ssnproj {
namespace {

struct Solver {
  Separable separable;
  DualActiveSet active_set;
  Vector low, high, penalty;
};

// A row whose penalty is zero loses its limits.
void soften(const double* penalty, Solver& solver, Vectors& p) {
  const auto is_free = View(penalty, p.m).array() == 0;
  solver.low = is_free.select(-kInfinity, View(p.low, p.m));
  solver.high = is_free.select(kInfinity, View(p.high, p.m));
  solver.penalty = is_free.select(kInfinity, View(penalty, p.m));
  p.low = solver.low.data();
  p.high = solver.high.data();
  if ((solver.penalty.array() < kInfinity).any()) p.below = p.above = solver.penalty.data();
}

bool has_nan(const Vectors& p) {
  return View(p.low, p.m).hasNaN() || View(p.high, p.m).hasNaN() || View(p.lower, p.n).hasNaN() ||
         View(p.upper, p.n).hasNaN();
}

}  // namespace

void solve_batch(const Matrices& matrices, const BatchVectors& vectors, Tolerance tolerance, double max_steps,
                 int threads, Clock& clock, const BatchAnswers& answers) {
  const int n = matrices.n(), m = matrices.m();
  const auto solve = [&](std::int64_t item, const DenseData* data, Solver& solver, Clock* own_clock) {
    Vectors p;
    p.n = n;
    p.m = m;
    p.q = vectors.q[item];
    p.low = vectors.low[item];
    p.high = vectors.high[item];
    p.lower = vectors.lower[item];
    p.upper = vectors.upper[item];
    if (!View(p.q, n).allFinite() || (!data && !matrices.is_finite(item))) return ItemEnd::kNotFinite;
    if (vectors.penalty) {
      const double* penalty = (*vectors.penalty)[item];
      if (View(penalty, m).hasNaN() || has_nan(p)) return ItemEnd::kNotFinite;
      soften(penalty, solver, p);
    }
    if (!has_values(p.low, p.high, m) || !has_values(p.lower, p.upper, n))
      return has_nan(p) ? ItemEnd::kNotFinite : ItemEnd::kInfeasible;
    if (!data) return ItemEnd::kUnsolved;

    const auto keep = [&](const auto& found) {
      std::copy_n(found.x.data(), n, answers.x[item]);
      std::copy_n(found.y.data(), m, answers.y[item]);
      std::copy_n(found.residuals->w.data(), n, answers.w[item]);
    };
    if (!p.below && is_separable(*data) && solver.separable.solve(*data, p, tolerance)) {
      keep(solver.separable);
      return ItemEnd::kOptimal;
    }
    if (!matrices.are_small) return ItemEnd::kUnsolved;

    const Stop stop = solver.active_set.solve(*data, p, {tolerance, max_steps, own_clock});
    if (stop == Stop::kStalled || (stop == Stop::kConverged && solver.active_set.residuals->distance > 1))
      return ItemEnd::kUnsolved;
    if (stop == Stop::kInfeasible) return ItemEnd::kInfeasible;
    keep(solver.active_set);
    return stop == Stop::kConverged ? ItemEnd::kOptimal : ItemEnd::kLimit;
  };
  try {
    for_each_item<Solver>(matrices, threads, clock,
                          [&](std::int64_t item, const DenseData* data, bool, Solver& solver, Clock* own_clock) {
                            *answers.end[item] = static_cast<std::int8_t>(solve(item, data, solver, own_clock));
                          });
  } catch (const TimeUp&) {
  }
}

}  // namespace ssnproj
