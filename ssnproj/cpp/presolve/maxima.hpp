// The maximum of an increasing and a decreasing affine function of one expression, as in absolute values and quantile
// losses. A modelling tool writes p |v - m| as p t with v - t <= m and -v - t <= -m.
#pragma once

#include "presolve/parallels.hpp"
#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Pattern: the cost p s, where s = sign * t >= floor appears only in two hard rows, with p, w1, w2, ratio > 0:
//     u - w1 s <= l1 (rising),    -ratio u - w2 s <= l2 (falling).
// Becomes: one soft row on u, with the penalties above = p / w1 and below = p ratio / w2. Its limits are the range of u
// over which s = floor, or the kink if there is none.
// Postsolve: s = max((u - l1) / w1, (-ratio u - l2) / w2, floor). The soft row's multiplier is split over the two rows.
struct Maximum : Step {
  struct Piece {
    int i;
    double side, weight, limit;

    double least_s(Point& p) const { return (side * p.activity(i) - limit) / weight; }
    double multiplier(const Point& p) const { return -side * p.y[i]; }
  };

  int t;
  double sign, cost, floor;
  Piece rising, falling;
  double ratio = 0;
  bool has_range = false;  // Whether s reaches its floor.

  double penalty_above() const { return cost / rising.weight; }
  double penalty_below() const { return cost * ratio / falling.weight; }

  static void apply(Model& model, std::vector<Maximum>& steps, Parallels& parallels) {
    std::vector<Maximum> found;
    std::vector<ParallelPair> pairs;
    Mask is_used;
    std::array<Entry, 2> entries{};
    for (const int t : model.linear_columns) {
      const double q = model.q[t], sign = q > 0 ? 1 : -1;
      if (q == 0 || std::isfinite(model.column(t).bound(q)) || !model.is_linear(t) || !model.has_exactly(t, entries))
        continue;
      const auto piece = [&](const Entry& entry) {
        const Row& row = model.rows[entry.index];
        const double side = row.is_hard() ? row.side() : 0;
        return Piece{entry.index, side, -side * sign * entry.a, side * row.only_limit()};
      };
      const Piece first = piece(entries[0]), second = piece(entries[1]);
      if (!(first.weight > 0 && second.weight > 0) || model.count[first.i] != model.count[second.i]) continue;
      is_used.resize(model.m);
      if (is_used[first.i] || is_used[second.i]) continue;
      is_used[first.i] = is_used[second.i] = true;
      found.push_back({{}, t, sign, std::abs(q), sign * model.column(t).bound(-q), first, second});
      pairs.push_back({first.i, second.i, t, 0});
    }
    if (found.empty()) return;
    const std::vector<ParallelPair>& compared = parallels.compare_rows(model, std::move(pairs));
    for (int k = 0; k < length(found); ++k) {
      Maximum& step = found[k];
      step.ratio = -step.rising.side * step.falling.side * compared[k].ratio;
      if (step.ratio > 0 && step.commit(model)) steps.push_back(step);
    }
  }

  // The rows' multipliers satisfy w1 y1 + w2 y2 = p, unless s = floor, where the bound's multiplier takes the rest.
  void postsolve(Point& p) const {
    const double net = clip(rising.multiplier(p), -penalty_below(), penalty_above());
    const bool is_above = is_at_penalty(net, penalty_above()), is_below = is_at_penalty(-net, penalty_below());
    const bool is_one_sided = has_range || is_above || is_below;
    const double s =
        has_range && !is_above && !is_below ? floor : std::max({rising.least_s(p), falling.least_s(p), floor});
    const double total = rising.weight * ratio + falling.weight;
    p.set_x(t, sign * s + 0.0);
    p.y[rising.i] =
        -rising.side * (is_one_sided ? std::max(net, 0.0) : falling.weight * (penalty_below() + net) / total);
    p.y[falling.i] =
        -falling.side * (is_one_sided ? std::max(-net, 0.0) / ratio : rising.weight * (penalty_above() - net) / total);
  }

  // A row that carried the whole cost starts at its penalty, even if the cost has changed.
  void presolve_start(Point& p) const {
    const double up = rising.multiplier(p), down = falling.multiplier(p);
    double net = up - ratio * down;
    if (sign * p.x[t] > floor && up > 0 && down == 0) net = penalty_above();
    if (sign * p.x[t] > floor && up == 0 && down > 0) net = -penalty_below();
    p.y[rising.i] = -rising.side * net;
    p.y[falling.i] = 0;
  }

 private:
  bool commit(Model& model) {
    const double most = rising.limit + rising.weight * floor, least = -(falling.limit + falling.weight * floor) / ratio;
    // The kink, computed from the root of the steeper piece for accuracy.
    const double up = rising.limit, down = -falling.limit / ratio, steep = ratio * rising.weight / falling.weight;
    const double kink = steep <= 1 ? up + (down - up) * (steep / (1 + steep)) : down + (up - down) / (1 + steep);
    has_range = least <= most;
    if (!std::isnormal(penalty_above()) || !std::isnormal(penalty_below())) return false;
    // A huge limit stands for an absent piece, and would make the kink huge too.
    if (!has_range && !(std::abs(up - down) < kHugeBound)) return false;
    const Row row{has_range ? least : kink, has_range ? most : kink, penalty_below(), penalty_above(), 0};
    model.rows[rising.i] = row.times(rising.side);
    model.remove_row(falling.i);
    model.remove_column(t);
    return true;
  }
};

}  // namespace ssnproj::presolve
