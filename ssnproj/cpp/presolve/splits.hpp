// Split variables: x = x+ - x-, as in a lasso with the columns M and -M.
#pragma once

#include "presolve/parallels.hpp"
#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Pattern: x+ and x- have opposite columns, zero curvature, only lower bounds, and costs q+ + q- >= 0.
// Becomes: the free variable x = x+ - x-. If q+ + q- > 0, a new soft singleton row carries the kink in its cost.
// Postsolve: one of the two is at its bound, and the other makes up x. The new row's multiplier says which, and is
// dropped.
struct Split : Step {
  int plus, minus, i;  // i is the new row, or -1.
  double plus_bound, minus_bound;
  double q, above, below;  // The cost of x, and the penalties on either side of the kink.

  static void apply(Model& model, std::vector<Split>& steps, Parallels& parallels) {
    if (model.linear_rows < model.m) return;  // A new row would come after the cones.
    std::vector<int> candidates;
    for (const int j : model.linear_columns)
      if (model.upper[j] == kInfinity && std::abs(model.lower[j]) < kHugeBound && model.is_linear(j))
        candidates.push_back(j);
    if (candidates.size() < 2) return;
    for (const auto& [plus, minus, besides, ratio] : parallels.opposite_columns(model, candidates)) {
      const Column up = model.column(plus), down = model.column(minus);
      if (ratio == 0 || up.is_free() || up.q + down.q < 0) continue;
      const double q = down.q <= 0 ? -down.q : std::min(up.q, 0.0), kink = up.lower - down.lower;
      Split step{{}, plus, minus, -1, up.lower, down.lower, q, up.q - q, down.q + q};
      model.q.set(plus, q);
      model.lower.set(plus, -kInfinity);
      model.remove_column(minus);
      if (step.above > 0 || step.below > 0) {
        Row row{-kInfinity, kInfinity, kInfinity, kInfinity, 0};
        if (step.below > 0) row.low = kink, row.below = step.below;
        if (step.above > 0) row.high = kink, row.above = step.above;
        step.i = length(model.rows);
        model.add_row(plus, row);
      }
      steps.push_back(step);
    }
  }

  void postsolve(Point& p) const {
    const double difference = p.x[plus], y = i < 0 ? 0 : p.y[i];
    p.set_x(plus, is_at_penalty(-y, above) ? std::max(difference + minus_bound, plus_bound) : plus_bound);
    p.set_x(minus, is_at_penalty(y, below) ? std::max(plus_bound - difference, minus_bound) : minus_bound);
  }

  void presolve_start(Point& p) const {
    const double excess = (p.x[plus] - plus_bound) - (p.x[minus] - minus_bound);
    p.x[plus] -= p.x[minus];
    if (i >= 0) p.y[i] = excess > 0 ? -above : excess < 0 ? below : clip(q - p.column_dual(plus), -above, below);
  }
};

}  // namespace ssnproj::presolve
