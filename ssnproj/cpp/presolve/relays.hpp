// Variables that only pass the cost of a soft row, in which they stand alone, on to other rows.
#pragma once

#include "presolve/fixed.hpp"

namespace ssnproj::presolve {

inline bool is_priced_single(const Model& model, int i) {
  return model.count[i] == 1 && !model.rows[i].is_hard() && model.rows[i].compliance == 0;
}

// The t of p max(t - e, 0) with |v| <= t. Nothing is gained below e, so e becomes its bound and p its cost.
struct Threshold : Step {
  int j, i;
  double a, side, price, edge, direction;

  static void apply(Model& model, std::vector<Threshold>& steps) {
    for (int i = 0; i < model.m; ++i) {
      const Row& row = model.rows[i];
      if (!model.has_row[i] || !is_priced_single(model, i) || row.side() == 0) continue;
      const auto [j, a] = model.only_entry(i);
      const double side = row.side(), direction = side * a > 0 ? 1 : -1;
      const double price = side > 0 ? row.above : row.below, edge = row.only_limit() / a + 0.0;
      const Column column = model.column(j);
      if (column.h != 0 || column.q != 0 || !std::isnormal(price * a) || !(std::abs(edge) < kFar)) continue;
      if (edge < column.lower || edge > column.upper || !only_loosens(model, j, direction, i)) continue;
      steps.push_back({{}, j, i, a, side, price, edge, direction});
      model.q.set(j, side * price * a);
      (direction > 0 ? model.lower : model.upper).set(j, edge);
      model.remove_row(i);
    }
  }

  void postsolve(Point& p) const {
    const double share = side * p.pull(j) / a;
    p.y[i] = -side * (p.x[j] != edge || is_at_price(share, price) ? price : std::max(share, 0.0));
  }

  void presolve_start(Point& p) const {
    if ((p.x[j] - edge) * direction < 0) p.x[j] = edge;
    p.y[i] = 0;
  }
};

// The s of a Huber term: in an equality v + a s = b, and alone in a soft row, whose place the equality takes.
struct Relay {
  int j;
  Entry own, shared;
  double b;
  Row own_row;

  double gear() const { return -shared.a / own.a; }  // v = b + gear times the value of the soft row.

  static void apply(Model& model, std::vector<Relay>& steps) {
    std::array<Entry, 2> entries{};
    for (const int j : model.flat) {
      if (model.q[j] != 0 || !model.is_flat(j) || !model.has_just(j, entries) || !model.column(j).is_free()) continue;
      if (!is_priced_single(model, entries[0].index)) std::swap(entries[0], entries[1]);
      const auto [own, shared] = entries;
      const Row row = model.rows[shared.index];
      if (!is_priced_single(model, own.index) || !row.is_hard() || row.low != row.high || !model.may_lose_column())
        continue;
      steps.push_back({j, own, shared, row.low, model.rows[own.index]});
      model.rows[shared.index] = model.rows[own.index].times(steps.back().gear());
      model.move_to_limits(shared.index, -row.low, std::abs(row.low));
      model.remove_row(own.index);
      model.remove_column(j);
    }
  }

  void postsolve(Point& p) const {
    const double y = gear() * p.y[shared.index], price = y > 0 ? own_row.below : own_row.above;
    const double limit = y > 0 ? own_row.low : own_row.high;
    const bool is_paid = is_at_price(std::abs(y), price);
    const bool is_held = !is_paid && (y != 0 || own_row.low == own_row.high) && std::isfinite(limit);
    p.restore(j, is_held ? limit / own.a + 0.0 : (b - p.value(shared.index)) / shared.a);
    p.y[own.index] = is_paid ? std::copysign(price, y) : y;
  }

  void postsolve_certificate(Point& p) const { p.y[own.index] = gear() * p.y[shared.index]; }
  void presolve_start(Point& p) const { p.y[shared.index] = std::exchange(p.y[own.index], 0) / gear(); }
};

}  // namespace ssnproj::presolve
