// Maxima of a rising and a falling function of one sum, such as absolute values and quantile losses. A modelling tool
// writes p |v - m| as p t with v - t <= m and -v - t <= -m.
#pragma once

#include "presolve/parallels.hpp"
#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Removes t and its second row, and makes the first a soft row. A bound on t leaves a range that is free.
//
// Let s = sign t be what costs, and u the rest of the first row, turned to have a high limit. The rows are
// u - weight s <= limit and -gear u - weight s <= limit, each with its own weight and limit.
struct Maximum : Step {
  struct Piece {
    int i;
    double side, weight, limit;

    double need(Point& p) const { return (side * p.value(i) - limit) / weight; }
    double multiplier(const Point& p) const { return -side * p.y[i]; }
  };

  int t;
  double sign, cost, floor;
  Piece rising, falling;
  double gear = 0;
  bool has_range = false;  // Whether s reaches its floor.

  double penalty_above() const { return cost / rising.weight; }
  double penalty_below() const { return cost * gear / falling.weight; }

  static void apply(Model& model, std::vector<Maximum>& steps, Parallels& parallels) {
    std::vector<Maximum> found;
    std::vector<Twins> pairs;
    Mask is_taken;
    std::array<Entry, 2> entries{};
    for (const int t : model.flat) {
      const double q = model.q[t], sign = q > 0 ? 1 : -1;
      if (q == 0 || std::isfinite(model.column(t).bound(q)) || !model.is_flat(t) || !model.has_just(t, entries))
        continue;
      const auto piece = [&](const Entry& entry) {
        const Row& row = model.rows[entry.index];
        const double side = row.is_hard() ? row.side() : 0;
        return Piece{entry.index, side, -side * sign * entry.a, side * row.only_limit()};
      };
      const Piece first = piece(entries[0]), second = piece(entries[1]);
      if (!(first.weight > 0 && second.weight > 0) || model.count[first.i] != model.count[second.i]) continue;
      is_taken.resize(model.m);
      if (is_taken[first.i] || is_taken[second.i]) continue;
      is_taken[first.i] = is_taken[second.i] = true;
      found.push_back({{}, t, sign, std::abs(q), sign * model.column(t).bound(-q), first, second});
      pairs.push_back({first.i, second.i, t, 0});
    }
    if (found.empty()) return;
    const std::vector<Twins>& compared = parallels.compare_rows(model, std::move(pairs));
    for (int k = 0; k < length(found); ++k) {
      Maximum& step = found[k];
      step.gear = -step.rising.side * step.falling.side * compared[k].ratio;
      if (step.gear > 0 && step.commit(model)) steps.push_back(step);
    }
  }

  // The multipliers of the rows add up to the cost, unless s is on its floor, which then takes the rest.
  void postsolve(Point& p) const {
    const double pull = clip(rising.multiplier(p), -penalty_below(), penalty_above());
    const bool is_above = is_at_price(pull, penalty_above()), is_below = is_at_price(-pull, penalty_below());
    const bool is_one_sided = has_range || is_above || is_below;
    const double s = has_range && !is_above && !is_below ? floor : std::max({rising.need(p), falling.need(p), floor});
    const double total = rising.weight * gear + falling.weight;
    p.restore(t, sign * s + 0.0);
    p.y[rising.i] =
        -rising.side * (is_one_sided ? std::max(pull, 0.0) : falling.weight * (penalty_below() + pull) / total);
    p.y[falling.i] =
        -falling.side * (is_one_sided ? std::max(-pull, 0.0) / gear : rising.weight * (penalty_above() - pull) / total);
  }

  // If one row bore the whole cost it still does, even if that cost has changed.
  void presolve_start(Point& p) const {
    const double up = rising.multiplier(p), down = falling.multiplier(p);
    double pull = up - gear * down;
    if (sign * p.x[t] > floor && up > 0 && down == 0) pull = penalty_above();
    if (sign * p.x[t] > floor && up == 0 && down > 0) pull = -penalty_below();
    p.y[rising.i] = -rising.side * pull;
    p.y[falling.i] = 0;
  }

 private:
  bool commit(Model& model) {
    const double most = rising.limit + rising.weight * floor, least = -(falling.limit + falling.weight * floor) / gear;
    // Where the pieces cross, measured from the root of the steeper one.
    const double up = rising.limit, down = -falling.limit / gear, steep = gear * rising.weight / falling.weight;
    const double kink = steep <= 1 ? up + (down - up) * (steep / (1 + steep)) : down + (up - down) / (1 + steep);
    has_range = least <= most;
    if (!std::isnormal(penalty_above()) || !std::isnormal(penalty_below())) return false;
    // A far limit stands for a piece that is absent, and the kink would be as far.
    if (!has_range && !(std::abs(up - down) < kFar)) return false;
    const Row row{has_range ? least : kink, has_range ? most : kink, penalty_below(), penalty_above(), 0};
    model.rows[rising.i] = row.times(rising.side);
    model.remove_row(falling.i);
    model.remove_column(t);
    return true;
  }
};

}  // namespace ssnproj::presolve
