// Bounds given as rows, and rows that say nothing.
#pragma once

#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Drops a row that has no limit or no entry. A soft one keeps the multiplier that its constant value calls for.
struct BlankRow : Step {
  int i;
  double y;

  static void apply(Model& model, std::vector<BlankRow>& steps) {
    for (const int i : model.short_rows) {
      const Row& row = model.rows[i];
      if (!model.has_row[i] || (model.count[i] > 0 && row.has_limit())) continue;
      const double miss = clip(0, row.low, row.high);
      double y = miss == 0 ? 0 : clip(miss / row.compliance, -row.above, row.below);
      if (std::isinf(y)) {
        const bool is_blank = model.was_short(i) && model.moved[i] == 0;
        model.report({{{i, miss > 0 ? 1.0 : -1.0}, {i, 0}}}, std::abs(miss), std::abs(miss) + model.moved[i], is_blank);
        y = 0;
      }
      model.remove_row(i);
      steps.push_back({{}, i, y});
    }
  }

  void postsolve(Point& p) const { p.y[i] = y; }
};

// Turns hard rows with one entry into bounds. A step holds the tightest row on each side of one variable.
struct Bound {
  static constexpr double kLostDigits = 1e3;  // A limit this much smaller than its terms is too unsure to be a bound.

  int j;
  Column column;  // With its new bounds.
  Entry from_below{-1, 0}, from_above{-1, 0};

  static void apply(Model& model, std::vector<Bound>& steps, std::vector<int>& step_of) {
    for (const int i : model.short_rows) {
      if (!model.has_row[i] || model.count[i] != 1 || !model.rows[i].is_hard() || !is_sure(model, i)) continue;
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
    const double w = p.force(j, column.q, column.h, p.model.P);
    if (p.x[j] == column.bound(w)) hand_back(p, w);
  }

  void postsolve_certificate(Point& p) const {
    const double w = p.pull(j);
    if (std::abs(w) > kRounded * p.model.A->column_terms(j, p.y.data())) hand_back(p, w);
  }

  // A variable stays on a bound whose row has a multiplier, even if that bound has moved.
  void presolve_start(Point& p) const {
    if (from_below.index >= 0 && p.y[from_below.index] * from_below.a > 0) p.x[j] = column.lower;
    if (from_above.index >= 0 && p.y[from_above.index] * from_above.a < 0) p.x[j] = column.upper;
    for (const Entry& row : {from_below, from_above})
      if (row.index >= 0) p.y[row.index] = 0;
  }

 private:
  static bool is_sure(const Model& model, int i) {
    if (model.was_short(i)) return true;
    const auto holds = [&](double limit) { return limit == 0 || model.moved[i] <= kLostDigits * std::abs(limit); };
    return !model.kept_row_before(i) && holds(model.rows[i].low) && holds(model.rows[i].high);
  }

  static double terms_of(const Model& model, const Entry& row) {
    return row.index < 0 ? 0 : model.moved[row.index] / std::abs(row.a);
  }

  void hand_back(Point& p, double w) const {
    const Entry& row = w < 0 ? from_below : from_above;
    if (row.index >= 0 && w != 0) p.y[row.index] = -w / row.a;
  }

  void commit(Model& model) {
    if (column.lower > column.upper) uncross(model);
    model.lower.set(j, column.lower);
    model.upper.set(j, column.upper);
    if (column.lower == column.upper) model.pinned.push_back(j);
    if (const double terms = std::max(terms_of(model, from_below), terms_of(model, from_above)); terms > 0) {
      model.inherited.resize(model.n);
      model.inherited[j] = std::max(model.inherited[j], terms);
    }
  }

  // Each bound gives way by as much as rounding may have moved it. One that needed no arithmetic still holds exactly.
  void uncross(Model& model) {
    const auto ray = [](const Entry& row, double w) {
      return row.index < 0 ? Entry{0, 0} : Entry{row.index, w / row.a};
    };
    const auto doubt = [&](const Entry& row, double bound) {
      return row.index < 0 ? 0 : terms_of(model, row) + (std::abs(row.a) == 1 ? 0 : std::abs(bound));
    };
    const double gap = column.lower - column.upper;
    const double terms =
        terms_of(model, from_below) + terms_of(model, from_above) + (model.inherited.empty() ? 0 : model.inherited[j]);
    model.report({ray(from_below, 1), ray(from_above, -1)}, gap,
                 std::abs(column.lower) + std::abs(column.upper) + terms);
    const double below = doubt(from_below, column.lower), above = doubt(from_above, column.upper);
    const double meeting = above == 0 ? column.upper : column.lower - gap * (below / (below + above));
    column.lower = column.upper = clip(meeting, model.lower[j], model.upper[j]);
  }
};

}  // namespace ssnproj::presolve
