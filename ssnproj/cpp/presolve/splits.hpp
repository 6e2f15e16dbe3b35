// Split variables: x = x+ - x-, as in a lasso with the columns M and -M, or the dual of support vector regression.
#pragma once

#include "presolve/parallels.hpp"
#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Pattern: x+ and x- have opposite columns in A and in P, lower bounds, and costs q+ + q- >= 0.
// Becomes: the variable x = x+ - x-. If q+ + q- > 0, a new soft singleton row carries the kink in its cost.
// Postsolve: one of the two is at its lower bound, and the other makes up x. The new row's multiplier says which, and
// is dropped.
struct Split : Step {
  int plus, minus, i;  // i is the new row, or -1.
  Column up, down;
  double q, above, below;  // The cost of x, and the penalties on either side of the kink.

  static void apply(Model& model, std::vector<Split>& steps, Parallels& parallels) {
    if (model.linear_rows < model.m) return;  // A new row would come after the cones.
    std::vector<int> linear, coupled;
    const auto has_floor = [&](int j) { return std::abs(model.lower[j]) < kHugeBound; };
    for (const int j : model.linear_columns)
      if (has_floor(j) && model.is_linear(j)) linear.push_back(j);
    for (int j = 0; model.P && j < model.n; ++j)
      if (has_floor(j) && model.has_column[j] && model.is_coupled(j)) coupled.push_back(j);
    std::vector<ParallelPair> pairs = Parallels::opposite_in_hessian(model, coupled);
    if (linear.size() > 1)
      for (const ParallelPair& pair : parallels.opposite_columns(model, linear)) pairs.push_back(pair);

    Mask is_used(pairs.empty() ? 0 : model.n);
    for (const auto& [plus, minus, besides, ratio] : pairs) {
      const Column up = model.column(plus), down = model.column(minus);
      if (ratio == 0 || is_used[plus] || is_used[minus] || up.q + down.q < 0) continue;
      is_used[plus] = is_used[minus] = true;
      const double q = down.q <= 0 ? -down.q : std::min(up.q, 0.0), kink = up.lower - down.lower;
      Split step{{}, plus, minus, -1, up, down, q, up.q - q, down.q + q};
      model.q.set(plus, q);
      model.lower.set(plus, up.lower - down.upper);
      model.upper.set(plus, up.upper - down.lower);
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
    p.set_x(plus, is_at_penalty(-y, above) ? part(difference, up, down) : up.lower);
    p.set_x(minus, is_at_penalty(y, below) ? part(-difference, down, up) : down.lower);
  }

  // The value that exceeds the other's lower bound by `difference`. It is exact at its own upper bound.
  static double part(double difference, const Column& own, const Column& other) {
    return difference >= own.upper - other.lower ? own.upper : clip(difference + other.lower, own.lower, own.upper);
  }

  void presolve_start(Point& p) const {
    const double excess = (p.x[plus] - up.lower) - (p.x[minus] - down.lower);
    p.x[plus] -= std::exchange(p.x[minus], 0);
    if (i < 0) return;
    p.y[i] = excess > 0 ? -above : excess < 0 ? below : clip(-p.bound_dual(plus, q, 0, p.model.P), -above, below);
  }
};

}  // namespace ssnproj::presolve
