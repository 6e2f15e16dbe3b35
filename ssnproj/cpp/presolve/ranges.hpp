// Duplicate rows. Many modelling tools can only state a range as two inequalities.
#pragma once

#include "presolve/parallels.hpp"
#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Pattern: low1 <= v <= high1 and low2 <= sign * v <= high2, with sign = 1 or -1. If either row is soft, they must
// limit opposite sides.
// Becomes: the first row, with the tighter limit on each side and that limit's penalty.
// Postsolve: the multiplier goes to the row that gave the active limit. x is unchanged.
struct Range {
  int first, second;
  double sign;  // The second row is this times the first.
  bool sets_low, sets_high;
  int before;  // The step before this one on the same row, or -1.

  static void apply(Model& model, std::vector<Range>& steps, Parallels& parallels) {
    std::vector<int> candidates;
    candidates.reserve(model.rows_left);
    for (int i = 0; i < model.m; ++i) {
      const Row& row = model.rows[i];
      if (model.has_row[i] && row.low != row.high && row.compliance == 0) candidates.push_back(i);
    }
    if (candidates.size() < 2) return;
    std::vector<int> last;  // For each row, the last step that gave it a limit.
    for (const auto& [first, second, besides, sign] : parallels.equal_rows(model, candidates)) {
      if (std::abs(sign) != 1) continue;
      Row& row = model.rows[first];
      const Row other = model.rows[second].times(sign);
      const bool are_hard = row.is_hard() && other.is_hard();
      const bool do_cross = other.low > row.high || other.high < row.low;
      if (!are_hard && (do_cross || row.side() * other.side() >= 0)) continue;
      last.resize(model.m, -1);
      const Range step{first, second, sign, other.low > row.low, other.high < row.high, last[first]};
      if (step.sets_low || step.sets_high) last[first] = length(steps);
      if (step.sets_low) row.low = other.low, row.below = other.below;
      if (step.sets_high) row.high = other.high, row.above = other.above;
      if (do_cross) step.uncross(model, steps);
      model.remove_row(second);
      steps.push_back(step);
    }
  }

  void postsolve(Point& p) const {
    if (p.y[first] > 0 ? sets_low : sets_high) p.y[second] = sign * std::exchange(p.y[first], 0) + 0.0;
  }

  void postsolve_certificate(Point& p) const { postsolve(p); }
  void presolve_start(Point& p) const { p.y[first] += sign * std::exchange(p.y[second], 0); }

 private:
  void uncross(Model& model, const std::vector<Range>& earlier) const {
    Row& row = model.rows[first];
    const double side = sets_low ? 1 : -1;
    // The limit that it crosses may have come from a third row.
    int k = before;
    while (k >= 0 && !(sets_low ? earlier[k].sets_high : earlier[k].sets_low)) k = earlier[k].before;
    const Entry crossed = k < 0 ? Entry{first, -side} : Entry{earlier[k].second, -side * earlier[k].sign};
    const double terms =
        std::abs(row.low) + std::abs(row.high) + model.limit_terms[second] + model.limit_terms[crossed.index];
    model.report_crossing({{{second, side * sign}, crossed}}, row.low - row.high, terms);
    row.low = row.high = (row.low + row.high) / 2;
  }
};

}  // namespace ssnproj::presolve
