// Limits on norms. Modelling tools write |r| <= c as the cone (t, r) with t <= c, and |r|^2 <= c as (1 + t, 1 - t, 2
// r).
#pragma once

#include "presolve/fixed.hpp"

namespace ssnproj::presolve {

// Pattern: t has no cost and a finite bound. It is only in the head of a cone, which grows towards that bound; or it is
// alone both there and, up to sign, in the next row, as in a square.
// Becomes: t fixed at that bound. The constants (b0, b1) of a square become (radius, 0), where radius^2 = b0^2 - b1^2.
// That is the same set, but a limit far from 1 keeps its digits, and a limit of zero has a multiplier.
// Postsolve: t is that bound, or without a multiplier the least that the cone needs. A square's two multipliers are
// that of the head, times (b0, -b1) / radius.
struct ConeLimit {
  // At a radius of zero those are infinite. This one in its place leaves a duality gap below their rounding error.
  static constexpr double kLeastRadius = 1e-8;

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

}  // namespace ssnproj::presolve
