// Variables that serve one row alone. Each is removed, and its cost becomes the way in which that row gives way.
#pragma once

#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// The s of v + s = b that costs nothing. Its bounds widen the row's limits.
struct Slack : Step {
  int j, i;
  double a, low, high;
  Column column;

  static void apply(Model& model, std::vector<Slack>& steps) {
    std::array<Entry, 1> entry{};
    for (const int j : model.flat) {
      if (model.q[j] != 0 || !model.is_flat(j) || !model.has_just(j, entry) || !model.may_lose_column()) continue;
      const auto [i, a] = entry[0];
      const Column column = model.column(j);
      Row row = model.rows[i];
      steps.push_back({{}, j, i, a, row.low, row.high, column});
      row.low -= a * column.bound(a);
      row.high -= a * column.bound(-a);
      model.moved[i] += std::abs(a * clip(0, column.lower, column.upper));
      model.set_row(i, row);
      model.remove_column(j);
    }
  }

  void postsolve(Point& p) const {
    const double held = column.bound(a * p.y[i]), value = p.value(i);
    const double needed = clip(0, low - value, high - value) / a + 0.0;
    p.restore(j, p.y[i] != 0 && std::isfinite(held) ? held : clip(needed, column.lower, column.upper));
  }
};

// The t of p t with v + t >= 1 and t >= 0. It leaves its bound only to meet its row, and p is the price of that.
struct Hinge : Step {
  int j, i;
  double a, limit, price;  // The price has the sign of the multiplier.
  Column column;

  double rest() const { return column.bound(-column.q); }

  static void apply(Model& model, std::vector<Hinge>& steps) {
    std::array<Entry, 1> entry{};
    for (const int j : model.flat) {
      const Column column = model.column(j);
      const double rest = column.bound(-column.q);
      if (column.q == 0 || std::isfinite(column.bound(column.q)) || !(std::abs(rest) < kFar)) continue;
      if (!model.is_flat(j) || !model.has_just(j, entry) || !model.may_lose_column()) continue;
      const auto [i, a] = entry[0];
      Row& row = model.rows[i];
      const double price = column.q / a, limit = price > 0 ? row.low : row.high;
      double& slot = price > 0 ? row.below : row.above;
      if (std::isinf(limit) || slot < kInfinity || row.compliance > 0 || !std::isnormal(price)) continue;
      steps.push_back({{}, j, i, a, limit, price, column});
      slot = std::abs(price);
      model.move_to_limits(i, a * rest, std::abs(a * rest));
      model.remove_column(j);
    }
  }

  void postsolve(Point& p) const {
    const bool is_paid = is_at_price(p.y[i] / price, 1);
    p.restore(j, is_paid ? clip((limit - p.value(i)) / a, column.lower, column.upper) : rest());
  }

  // A row that gave way is at its price, even if that has changed.
  void presolve_start(Point& p) const {
    if (p.y[i] / price > 0 && (p.x[j] - rest()) * column.q > 0) p.y[i] = price;
  }
};

// The t of |t|^2 with Mx - t = d. It is (a y - q) / h at the solution, so its row gets the compliance a^2 / h. It may
// have a bound that the sign of y keeps it from, as in the square of a positive part.
struct Residual : Step {
  // A problem whose variables all have curvature and whose rows are all hard has routes of its own. It gives them up
  // only if more than one variable in this many goes.
  static constexpr int kMany = 3;

  int j, i;
  double a;
  Column column;

  static void apply(Model& model, std::vector<Residual>& steps) {
    std::array<Entry, 1> entry{};
    for (int j = 0; j < model.n; ++j) {
      if (!model.has_just(j, entry) || !model.has_column[j] || model.h[j] <= 0 || model.is_coupled(j)) continue;
      const Residual step{{}, j, entry[0].index, entry[0].a, model.column(j)};
      if (step.is_never_held(model.rows[step.i])) steps.push_back(step);
    }
    if (steps.empty()) return;

    // Several in one row are the variables of the model, and not a residual.
    std::vector<int> uses(model.m);
    for (const Residual& s : steps) ++uses[s.i];
    steps.erase(std::remove_if(steps.begin(), steps.end(), [&](const Residual& s) { return uses[s.i] > 1; }),
                steps.end());
    const bool is_worth_it = length(steps) > model.columns_left / kMany || model.has_flat() || model.has_soft();
    if (!is_worth_it || length(steps) == model.columns_left) steps.clear();
    for (const Residual& s : steps) {
      const double term = -s.a * s.column.q / s.column.h;
      model.move_to_limits(s.i, term, std::abs(term));
      model.rows[s.i].compliance += s.a * s.a / s.column.h;
      model.remove_column(s.j);
    }
  }

  void postsolve(Point& p) const { p.restore(j, clip((a * p.y[i] - column.q) / column.h, column.lower, column.upper)); }

 private:
  bool is_never_held(const Row& row) const {
    if (!std::isnormal(a * a / column.h) || !std::isfinite(a * column.q / column.h)) return false;
    const double direction = -row.side() * a, rest = -column.q / column.h;
    if (direction == 0) return column.is_free();
    return std::isinf(column.bound(direction)) && column.lower <= rest && rest <= column.upper;
  }
};

}  // namespace ssnproj::presolve
