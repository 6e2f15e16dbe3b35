#include "batch/solve.hpp"

#include "batch/separable.hpp"

namespace ssnproj {
namespace {

struct Solver {
  Separable separable;
  DualActiveSet engine;
  Vector low, high, price;
};

// The engine takes only positive prices.
void soften(const double* price, Solver& solver, Vectors& p) {
  const auto is_free = View(price, p.m).array() == 0;
  solver.low = is_free.select(-kInfinity, View(p.low, p.m));
  solver.high = is_free.select(kInfinity, View(p.high, p.m));
  solver.price = is_free.select(kInfinity, View(price, p.m));
  p.low = solver.low.data();
  p.high = solver.high.data();
  if ((solver.price.array() < kInfinity).any()) p.below = p.above = solver.price.data();
}

bool has_nan(const Vectors& p) {
  return View(p.low, p.m).hasNaN() || View(p.high, p.m).hasNaN() || View(p.lower, p.n).hasNaN() ||
         View(p.upper, p.n).hasNaN();
}

}  // namespace

void solve_batch(const Matrices& matrices, const BatchVectors& vectors, const DenseRule& rule, int threads,
                 Clock& clock, const BatchAnswers& answers, ItemRecord* records) {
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
    if (vectors.price) {
      const double* price = (*vectors.price)[item];
      if (View(price, m).hasNaN() || has_nan(p)) return ItemEnd::kNotFinite;
      soften(price, solver, p);
    }
    if (!has_values(p.low, p.high, m) || !has_values(p.lower, p.upper, n))
      return has_nan(p) ? ItemEnd::kNotFinite : ItemEnd::kEmpty;
    if (!data) return ItemEnd::kUnsolved;

    const auto keep = [&](const auto& found, const std::vector<DenseStep>& steps) {
      std::copy_n(found.x.data(), n, answers.x[item]);
      std::copy_n(found.y.data(), m, answers.y[item]);
      std::copy_n(found.residuals->w.data(), n, answers.w[item]);
      if (records) records[item] = {found.residuals->penalty, found.residuals->violation, steps};
    };
    if (!p.below && is_separable(*data) && solver.separable.solve(*data, p, rule.tolerance)) {
      keep(solver.separable, {});
      return ItemEnd::kOptimal;
    }
    if (!matrices.are_small) return ItemEnd::kUnsolved;

    DualActiveSet& engine = solver.engine;
    const DualActiveSet::End end = engine.solve(*data, p, rule, own_clock);
    if (end == DualActiveSet::End::kUnusual) return ItemEnd::kUnsolved;
    if (end == DualActiveSet::End::kEmpty) return ItemEnd::kEmpty;
    keep(engine, engine.steps);
    return end == DualActiveSet::End::kOptimal ? ItemEnd::kOptimal : ItemEnd::kLimit;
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
