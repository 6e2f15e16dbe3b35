// Empty, free and singleton rows.
#pragma once

#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Pattern: low <= 0 <= high (an empty row), or a row with no finite limit.
// Becomes: nothing. A hard empty row that is violated is reported as infeasible.
// Postsolve: y_i = clip(violation / compliance, -above, below), which is zero if the row holds.
struct BlankRow : Step {
  int i;
  double y;

  static void apply(Model& model, std::vector<BlankRow>& steps) {
    for (const int i : model.short_rows) {
      const Row& row = model.rows[i];
      if (!model.has_row[i] || (model.count[i] > 0 && row.has_limit())) continue;
      const double violation = clip(0, row.low, row.high);
      double y = violation == 0 ? 0 : clip(violation / row.compliance, -row.above, row.below);
      if (std::isinf(y)) {
        const bool is_blank = model.was_short(i) && model.limit_terms[i] == 0;
        model.report_crossing({{{i, violation > 0 ? 1.0 : -1.0}, {i, 0}}}, std::abs(violation),
                              std::abs(violation) + model.limit_terms[i], is_blank);
        y = 0;
      }
      model.remove_row(i);
      steps.push_back({{}, i, y});
    }
  }

  void postsolve(Point& p) const { p.y[i] = y; }
};

// Pattern: low <= a x_j <= high, a hard singleton row.
// Becomes: bounds on x_j. One step holds the tightest row on each side of a variable.
// Postsolve: y_i = -w_j / a if x_j is at the bound that row i gave, and otherwise 0.
struct Bound {
  static constexpr double kMostCancellation = 1e3;  // Skip a row whose limit is this much smaller than its terms.

  int j;
  Column column;  // With its new bounds.
  Entry from_below{-1, 0}, from_above{-1, 0};

  static void apply(Model& model, std::vector<Bound>& steps, std::vector<int>& step_of) {
    for (const int i : model.short_rows) {
      if (!model.has_row[i] || model.count[i] != 1 || !model.rows[i].is_hard() || !is_accurate(model, i)) continue;
      const auto [j, a] = model.only_entry(i);
      const Row& row = model.rows[i];
      // Adding zero turns -0.0 into 0.0.
      const double lower = (a > 0 ? row.low : row.high) / a + 0.0, upper = (a > 0 ? row.high : row.low) / a + 0.0;
      if (lower == kInfinity || upper == -kInfinity) continue;
      if (length(step_of) < model.n) step_of.resize(model.n);
      if (step_of[j] >= length(steps) || steps[step_of[j]].j != j) {
        step_of[j] = length(steps);
        steps.push_back({j, model.column(j)});
      }
      Bound& step = steps[step_of[j]];
      if (lower > step.column.lower) step.column.lower = lower, step.from_below = {i, a};
      if (upper < step.column.upper) step.column.upper = upper, step.from_above = {i, a};
      model.remove_row(i);
    }
    model.short_rows.clear();
    for (Bound& step : steps) step.commit(model);
  }

  void postsolve(Point& p) const {
    if (p.x[j] != column.lower && p.x[j] != column.upper) return;
    const double w = p.bound_dual(j, column.q, column.h, p.model.P);
    if (p.x[j] == column.bound(w)) move_to_row(p, w);
  }

  void postsolve_certificate(Point& p) const {
    const double w = p.column_dual(j);
    if (std::abs(w) > kRounding * p.model.A->column_terms(j, p.y.data())) move_to_row(p, w);
  }

  // A variable whose row has a multiplier starts on that bound, even if the bound has moved.
  void presolve_start(Point& p) const {
    if (from_below.index >= 0 && p.y[from_below.index] * from_below.a > 0) p.x[j] = column.lower;
    if (from_above.index >= 0 && p.y[from_above.index] * from_above.a < 0) p.x[j] = column.upper;
    for (const Entry& row : {from_below, from_above})
      if (row.index >= 0) p.y[row.index] = 0;
  }

 private:
  static bool is_accurate(const Model& model, int i) {
    if (model.was_short(i)) return true;
    const auto holds = [&](double limit) {
      return limit == 0 || model.limit_terms[i] <= kMostCancellation * std::abs(limit);
    };
    return !model.kept_row_before(i) && holds(model.rows[i].low) && holds(model.rows[i].high);
  }

  static double terms_of(const Model& model, const Entry& row) {
    return row.index < 0 ? 0 : model.limit_terms[row.index] / std::abs(row.a);
  }

  void move_to_row(Point& p, double w) const {
    const Entry& row = w < 0 ? from_below : from_above;
    if (row.index >= 0 && w != 0) p.y[row.index] = -w / row.a;
  }

  void commit(Model& model) {
    if (column.lower > column.upper) uncross(model);
    model.lower.set(j, column.lower);
    model.upper.set(j, column.upper);
    if (column.lower == column.upper) model.fixed_columns.push_back(j);
    if (const double terms = std::max(terms_of(model, from_below), terms_of(model, from_above)); terms > 0) {
      model.bound_terms.resize(model.n);
      model.bound_terms[j] = std::max(model.bound_terms[j], terms);
    }
  }

  // Makes crossed bounds equal. Each moves in proportion to its rounding error, so an exact one does not move.
  void uncross(Model& model) {
    const auto ray = [](const Entry& row, double w) {
      return row.index < 0 ? Entry{0, 0} : Entry{row.index, w / row.a};
    };
    const auto rounding = [&](const Entry& row, double bound) {
      return row.index < 0 ? 0 : terms_of(model, row) + (std::abs(row.a) == 1 ? 0 : std::abs(bound));
    };
    const double gap = column.lower - column.upper;
    const double terms = terms_of(model, from_below) + terms_of(model, from_above) +
                         (model.bound_terms.empty() ? 0 : model.bound_terms[j]);
    model.report_crossing({ray(from_below, 1), ray(from_above, -1)}, gap,
                          std::abs(column.lower) + std::abs(column.upper) + terms);
    const double below = rounding(from_below, column.lower), above = rounding(from_above, column.upper);
    const double common = above == 0 ? column.upper : column.lower - gap * (below / (below + above));
    column.lower = column.upper = clip(common, model.lower[j], model.upper[j]);
  }
};

}  // namespace ssnproj::presolve
