// Column singletons. Each is removed, and its cost becomes a penalty on the violation of its row.
#pragma once

#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Pattern: low <= v + a s <= high, where s has no cost and is in no other row.
// Becomes: low - max(a s) <= v <= high - min(a s), over the bounds of s.
// Postsolve: s is at a bound if y_i != 0, and otherwise the value nearest zero that satisfies the row. y is unchanged.
struct Slack : Step {
  int j, i;
  double a, low, high;
  Column column;

  static void apply(Model& model, std::vector<Slack>& steps) {
    std::array<Entry, 1> entry{};
    for (const int j : model.linear_columns) {
      if (model.q[j] != 0 || !model.is_linear(j) || !model.has_exactly(j, entry) || !model.may_lose_column()) continue;
      const auto [i, a] = entry[0];
      const Column column = model.column(j);
      Row row = model.rows[i];
      steps.push_back({{}, j, i, a, row.low, row.high, column});
      row.low -= a * column.bound(a);
      row.high -= a * column.bound(-a);
      model.limit_terms[i] += std::abs(a * clip(0, column.lower, column.upper));
      model.set_row(i, row);
      model.remove_column(j);
    }
  }

  void postsolve(Point& p) const {
    const double active_bound = column.bound(a * p.y[i]), value = p.activity(i);
    const double needed = clip(0, low - value, high - value) / a + 0.0;
    p.set_x(j, p.y[i] != 0 && std::isfinite(active_bound) ? active_bound : clip(needed, column.lower, column.upper));
  }
};

// Pattern: the cost q t with v + a t >= low and t >= t0, where q, a > 0 and t is in no other row; or a mirror image.
// Becomes: the soft row v >= low - a t0, with the penalty q / a.
// Postsolve: t = (low - v) / a if y_i has reached the penalty, and otherwise t0. y is unchanged.
struct Hinge : Step {
  int j, i;
  double a, limit, penalty;  // The penalty has the sign of the multiplier.
  Column column;

  double rest() const { return column.bound(-column.q); }

  static void apply(Model& model, std::vector<Hinge>& steps) {
    std::array<Entry, 1> entry{};
    for (const int j : model.linear_columns) {
      const Column column = model.column(j);
      const double rest = column.bound(-column.q);
      if (column.q == 0 || std::isfinite(column.bound(column.q)) || !(std::abs(rest) < kHugeBound)) continue;
      if (!model.is_linear(j) || !model.has_exactly(j, entry) || !model.may_lose_column()) continue;
      const auto [i, a] = entry[0];
      Row& row = model.rows[i];
      const double penalty = column.q / a, limit = penalty > 0 ? row.low : row.high;
      double& slot = penalty > 0 ? row.below : row.above;
      if (std::isinf(limit) || slot < kInfinity || row.compliance > 0 || !std::isnormal(penalty)) continue;
      steps.push_back({{}, j, i, a, limit, penalty, column});
      slot = std::abs(penalty);
      model.move_to_limits(i, a * rest, std::abs(a * rest));
      model.remove_column(j);
    }
  }

  void postsolve(Point& p) const {
    const bool is_violated = is_at_penalty(p.y[i] / penalty, 1);
    p.set_x(j, is_violated ? clip((limit - p.activity(i)) / a, column.lower, column.upper) : rest());
  }

  // A row that was violated starts at its penalty, even if that has changed.
  void presolve_start(Point& p) const {
    if (p.y[i] / penalty > 0 && (p.x[j] - rest()) * column.q > 0) p.y[i] = penalty;
  }
};

// Pattern: the cost h t^2 / 2 + q t, where t is only in the row low <= v + a t <= high, as in |t|^2 with Mx - t = d. t
// may have a bound that the sign of y_i keeps inactive, as in the square of a positive part.
// Becomes: the row without t, with a q / h added to its limits and a^2 / h to its compliance (a quadratic penalty).
// Postsolve: t = (a y_i - q) / h, and y is unchanged.
struct Residual : Step {
  // Strictly convex problems with only hard rows have specialised algorithms. Giving those up pays only if more than 1
  // / kMany of the variables are removed.
  static constexpr int kMany = 3;

  int j, i;
  double a;
  Column column;

  static void apply(Model& model, std::vector<Residual>& steps) {
    std::array<Entry, 1> entry{};
    for (int j = 0; j < model.n; ++j) {
      if (!model.has_exactly(j, entry) || !model.has_column[j] || model.h[j] <= 0 || model.is_coupled(j)) continue;
      const Residual step{{}, j, entry[0].index, entry[0].a, model.column(j)};
      if (step.has_inactive_bounds(model.rows[step.i])) steps.push_back(step);
    }
    if (steps.empty()) return;

    // Several such columns in one row are decision variables, not a residual.
    std::vector<int> uses(model.m);
    for (const Residual& s : steps) ++uses[s.i];
    steps.erase(std::remove_if(steps.begin(), steps.end(), [&](const Residual& s) { return uses[s.i] > 1; }),
                steps.end());
    const bool is_worth_it =
        length(steps) > model.columns_left / kMany || model.has_linear_variables() || model.has_soft();
    if (!is_worth_it || length(steps) == model.columns_left) steps.clear();
    for (const Residual& s : steps) {
      const double term = -s.a * s.column.q / s.column.h;
      model.move_to_limits(s.i, term, std::abs(term));
      model.rows[s.i].compliance += s.a * s.a / s.column.h;
      model.remove_column(s.j);
    }
  }

  void postsolve(Point& p) const { p.set_x(j, clip((a * p.y[i] - column.q) / column.h, column.lower, column.upper)); }

 private:
  bool has_inactive_bounds(const Row& row) const {
    if (!std::isnormal(a * a / column.h) || !std::isfinite(a * column.q / column.h)) return false;
    const double direction = -row.side() * a, rest = -column.q / column.h;
    if (direction == 0) return column.is_free();
    return std::isinf(column.bound(direction)) && column.lower <= rest && rest <= column.upper;
  }
};

}  // namespace ssnproj::presolve
