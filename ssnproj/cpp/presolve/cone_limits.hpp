// Limits on norms. Modelling tools write |r| <= c as the cone (t, r) with t <= c, and |r|^2 <= c likewise with
// the cone (1 + t, 1 - t, 2 r), which is called a square here.
#pragma once

#include "presolve/fixed.hpp"

namespace ssnproj::presolve {

// A square that must be zero has infinite multipliers. Those of this radius leave a gap below their rounding error.
constexpr double kLeastRadius = 1e-8;

// Pattern: t has no cost and a finite bound. It is only in the head of a cone, which grows towards that bound; or it is
// alone both there and, up to sign, in the next row, as in a square.
// Becomes: t fixed at that bound. The constants (b0, b1) of a square become (radius, 0), where radius^2 = b0^2 - b1^2.
// That is the same set, but a limit far from 1 keeps its digits, and a limit of zero has a multiplier.
// Postsolve: t is that bound, or without a multiplier the least that the cone needs. A square's two multipliers are
// that of the head, times (b0, -b1) / radius.
struct ConeLimit {
  int t, head, end;
  double a, b0;  // The head is b0 - a t.
  Column column;
  double sign = 0, constant = 0, radius = 0;  // Of a square: b0 + sign b1 is that constant, whatever t is.

  double bound() const { return column.bound(-a); }

  static void apply(Model& model, std::vector<ConeLimit>& steps) {
    for (int c = 0; c < model.cones; ++c) {
      const int head = model.cone_start[c];
      if (model.count[head] != Model::kInCone + 1 || !model.may_lose_column()) continue;
      const auto [t, a] = model.only_entry(head);
      ConeLimit step{t, head, model.cone_start[c + 1], a, model.rows[head].high, model.column(t)};
      if (!model.is_linear(t) || model.q[t] != 0 || !(std::abs(step.bound()) < kHugeBound * kHugeBound)) continue;
      const auto is_own = [&, a = a](int i, double entry) {
        if (i == head + 1 && std::abs(entry) == std::abs(a) && model.count[i] == model.count[head])
          step.sign = -entry / a;
        return i == head || (i == head + 1 && step.sign != 0);
      };
      if (!model.all_entries(t, is_own)) continue;
      step.constant = step.b0 + step.sign * model.rows[head + 1].high;
      step.radius = std::sqrt(step.constant * (2 * step.b0 - step.constant - 2 * a * step.bound()));
      if (step.sign != 0 && !(step.constant > 0 && step.radius >= 0)) continue;
      fix(model, t, step.bound());
      if (step.sign != 0) {
        model.rows[head].low = model.rows[head].high = step.radius;
        model.rows[head + 1].low = model.rows[head + 1].high = 0;
      }
      steps.push_back(step);
    }
  }

  void postsolve(Point& p) const {
    double squares = 0;
    for (int i = head + 1; i < end; ++i) squares += std::pow(p.model.rows[i].high - p.activity(i), 2);
    const double needed = sign == 0 ? b0 - std::sqrt(squares) : b0 - constant / 2 - squares / constant / 2;
    p.set_x(t, p.y[head] != 0 ? bound() : clip(needed / a, column.lower, column.upper));
    postsolve_certificate(p);
  }

  void postsolve_certificate(Point& p) const {
    if (sign == 0) return;
    const double ratio = radius > 0 ? radius / constant : kLeastRadius, half = p.y[head] / 2;
    p.y[head] = half * (ratio + 1 / ratio);
    p.y[head + 1] = sign * half * (ratio - 1 / ratio);
  }

  // The multiplier is on the cone's boundary, unless the slack is at the tip.
  void presolve_start(Point& p) const {
    if (sign == 0) return;
    p.y[head + 1] = 0;
    p.y[head] = (radius > 0 ? -1 : -2) * p.y.segment(head + 1, end - head - 1).norm();
  }
};

// Pattern: a hard row limits a sum of variables t, each of which is otherwise only in a square's (b + a t, b - a t).
// Becomes: (unit b + a t / unit, unit b - a t / unit). That is the same set, and its two terms are equal at the limit.
// A limit of zero, which has no multiplier, is raised by less than the rounding error of b.
// Postsolve: the sum of the two multipliers is multiplied by the unit, and their difference divided by it.
struct SquareUnit {
  static constexpr double kNear = 16;  // A unit within this factor of 1 is not worth a change.

  int head;
  double sign, unit;  // The first is that of the second row.

  static void apply(Model& model, std::vector<SquareUnit>& steps) {
    std::vector<std::pair<int, SquareUnit>> found;  // With the row of each.
    std::vector<int> squares(model.m);
    for (int c = 0; c < model.cones; ++c) {
      const int head = model.cone_start[c];
      if (model.count[head] != Model::kInCone + 1 || model.count[head + 1] != model.count[head]) continue;
      const Entry t = model.only_entry(head), other = model.only_entry(head + 1);
      const double b = model.rows[head].high, sign = -other.a / t.a;
      if (other.index != t.index || std::abs(sign) != 1 || !(t.a < 0 && b > 0)) continue;
      if (model.rows[head + 1].high != sign * b) continue;
      Entry sum{-1, 0};
      const auto is_known = [&](int i, double a) {
        return i == head || i == head + 1 || std::exchange(sum, {i, a}).index < 0;
      };
      if (!model.all_entries(t.index, is_known) || !(sum.a > 0) || !model.rows[sum.index].is_hard()) continue;
      const double unit = std::sqrt(-t.a * model.rows[sum.index].high / (sum.a * b));
      if (!std::isfinite(unit)) continue;
      ++squares[sum.index];
      found.push_back({sum.index, {head, sign, std::exp2(std::ilogb(std::max(unit, kLeastRadius)))}});
    }
    for (const auto& [i, step] : found) {
      if (squares[i] != model.count[i] || (1 / kNear <= step.unit && step.unit <= kNear)) continue;
      model.row_factors.resize(model.m, 1);
      if (Row& sum = model.rows[i]; sum.high == 0 && sum.low < 0) sum.high = kLeastRadius * kLeastRadius;
      for (const int row : {step.head, step.head + 1}) {
        model.rows[row].low = model.rows[row].high *= step.unit;
        model.row_factors[row] = 1 / step.unit;
      }
      steps.push_back(step);
    }
  }

  void postsolve(Point& p) const { stretch(p, unit); }
  void postsolve_certificate(Point& p) const { stretch(p, unit); }
  void presolve_start(Point& p) const { stretch(p, 1 / unit); }

 private:
  void stretch(Point& p, double factor) const {
    const double first = p.y[head], second = sign * p.y[head + 1];
    const double sum = (first + second) * factor, difference = (first - second) / factor;
    p.y[head] = (sum + difference) / 2;
    p.y[head + 1] = sign * (sum - difference) / 2;
  }
};

}  // namespace ssnproj::presolve
