// Variables without cost that are alone in a soft row, and so only pass its penalty on to other rows.
#pragma once

#include "presolve/fixed.hpp"

namespace ssnproj::presolve {

inline bool is_soft_singleton(const Model& model, int i) {
  return model.count[i] == 1 && !model.rows[i].is_hard() && model.rows[i].compliance == 0;
}

// Pattern: the soft singleton row p max(t - edge, 0), where t has no cost and raising it only relaxes its other rows,
// as in |v| <= t; or a mirror image.
// Becomes: the bound t >= edge and the cost p t.
// Postsolve: |y_i| is the penalty if t > edge, and otherwise what makes (A'y)_j = 0. x is unchanged.
struct Threshold : Step {
  int j, i;
  double a, side, penalty, edge, direction;

  static void apply(Model& model, std::vector<Threshold>& steps) {
    for (int i = 0; i < model.m; ++i) {
      const Row& row = model.rows[i];
      if (!model.has_row[i] || !is_soft_singleton(model, i) || row.side() == 0) continue;
      const auto [j, a] = model.only_entry(i);
      const double side = row.side(), direction = side * a > 0 ? 1 : -1;
      const double penalty = side > 0 ? row.above : row.below, edge = row.only_limit() / a + 0.0;
      const Column column = model.column(j);
      if (column.h != 0 || column.q != 0 || !std::isnormal(penalty * a) || !(std::abs(edge) < kHugeBound)) continue;
      if (edge < column.lower || edge > column.upper || !only_loosens(model, j, direction, i)) continue;
      steps.push_back({{}, j, i, a, side, penalty, edge, direction});
      model.q.set(j, side * penalty * a);
      (direction > 0 ? model.lower : model.upper).set(j, edge);
      model.remove_row(i);
    }
  }

  void postsolve(Point& p) const {
    const double share = side * p.column_dual(j) / a;
    p.y[i] = -side * (p.x[j] != edge || is_at_penalty(share, penalty) ? penalty : std::max(share, 0.0));
  }

  void presolve_start(Point& p) const {
    if ((p.x[j] - edge) * direction < 0) p.x[j] = edge;
    p.y[i] = 0;
  }
};

// Pattern: v + a s = b and a soft singleton row on c s, where s is free, has no cost and is in no other row, as in a
// Huber term.
// Becomes: the soft row, rescaled to apply to v = b + ratio * c s, with ratio = -a / c.
// Postsolve: s = (b - v) / a. The equality keeps the multiplier y, and the singleton row gets ratio * y.
struct Relay {
  int j;
  Entry own, shared;
  double b;
  Row own_row;

  double ratio() const { return -shared.a / own.a; }

  static void apply(Model& model, std::vector<Relay>& steps) {
    std::array<Entry, 2> entries{};
    for (const int j : model.linear_columns) {
      if (model.q[j] != 0 || !model.is_linear(j) || !model.has_exactly(j, entries) || !model.column(j).is_free())
        continue;
      if (!is_soft_singleton(model, entries[0].index)) std::swap(entries[0], entries[1]);
      const auto [own, shared] = entries;
      const Row row = model.rows[shared.index];
      if (!is_soft_singleton(model, own.index) || !row.is_hard() || row.low != row.high || !model.may_lose_column())
        continue;
      steps.push_back({j, own, shared, row.low, model.rows[own.index]});
      model.rows[shared.index] = model.rows[own.index].times(steps.back().ratio());
      model.move_to_limits(shared.index, -row.low, std::abs(row.low));
      model.remove_row(own.index);
      model.remove_column(j);
    }
  }

  void postsolve(Point& p) const {
    const double y = ratio() * p.y[shared.index], penalty = y > 0 ? own_row.below : own_row.above;
    const double limit = y > 0 ? own_row.low : own_row.high;
    const bool is_violated = is_at_penalty(std::abs(y), penalty);
    const bool is_active = !is_violated && (y != 0 || own_row.low == own_row.high) && std::isfinite(limit);
    p.set_x(j, is_active ? limit / own.a + 0.0 : (b - p.activity(shared.index)) / shared.a);
    p.y[own.index] = is_violated ? std::copysign(penalty, y) : y;
  }

  void postsolve_certificate(Point& p) const { p.y[own.index] = ratio() * p.y[shared.index]; }
  void presolve_start(Point& p) const { p.y[shared.index] = std::exchange(p.y[own.index], 0) / ratio(); }
};

}  // namespace ssnproj::presolve
