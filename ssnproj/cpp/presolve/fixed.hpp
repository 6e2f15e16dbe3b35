// Variables whose value is known beforehand.
#pragma once

#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Removes a column, and moves its terms into the limits and the costs.
inline void fix(Model& model, int j, double value) {
  if (value != 0) {
    const double terms = std::max(std::abs(value), model.inherited.empty() ? 0 : model.inherited[j]);
    model.all_entries(j,
                      [&](int i, double a) { return model.move_to_limits(i, a * value, std::abs(a) * terms), true; });
  }
  if (const MatrixPtr& P = model.P; P && std::isfinite(value))
    for (int p = P->start[j]; p < P->start[j + 1]; ++p)
      model.q.set(P->index[p], model.q[P->index[p]] + P->value[p] * value);
  model.remove_column(j);
}

// Whether a product with this column would overflow.
inline bool overflows(const Model& model, int j, double value) {
  constexpr double kRoot = 1e150;
  return value != 0 && std::isfinite(value) &&
         (std::abs(value) > kRoot || !model.all_entries(j, [](int, double a) { return std::abs(a) < kRoot; }));
}

// A variable whose bounds meet.
struct Fixed : Step {
  static constexpr int kFew = 16;  // One column in this many is not worth a copy of the matrix by itself.

  int j;
  double value;

  static void apply(Model& model, std::vector<Fixed>& steps) {
    if (!model.is_reduced() && length(model.pinned) < model.n / kFew) return;
    for (const int j : model.pinned) {
      const double value = model.lower[j];
      if (!model.has_column[j] || model.kept_column_before(j) || !model.may_lose_column() || overflows(model, j, value))
        continue;
      fix(model, j, value);
      steps.push_back({{}, j, value});
    }
    model.pinned.clear();
  }

  void postsolve(Point& p) const { p.restore(j, value); }
};

// Whether each row of column j, other than `besides`, only gets looser as x_j moves in this direction.
inline bool only_loosens(const Model& model, int j, double direction, int besides = -1) {
  return model.all_entries(j, [&](int i, double a) {
    const Row& row = model.rows[i];
    return row.side() * a * direction < 0 || i == besides;
  });
}

// A variable that nothing pushes against, such as the t of x <= t, -x <= t, t <= u for |x| <= u. It goes to the bound
// at which its rows are loosest. If that costs nothing, the bound may be far or infinite, and the variable comes back
// only as far from zero as its rows need.
struct Epigraph : Step {
  struct Need {
    int i;
    double a, limit;
  };

  int j;
  Column column;
  double direction;
  std::vector<Need> needs;

  static void apply(Model& model, std::vector<Epigraph>& steps) {
    for (const int j : model.flat) {
      if (!model.is_flat(j) || !model.may_lose_column() || starts_in_a_range(model, j)) continue;
      const Column column = model.column(j);
      for (const double direction : {1.0, -1.0}) {
        const double bound = column.bound(direction);
        if (column.q * direction > 0 || (column.q != 0 && std::isinf(bound))) continue;
        if (!only_loosens(model, j, direction) || overflows(model, j, bound)) continue;
        std::vector<Need> needs;
        if (column.q == 0)
          model.all_entries(j,
                            [&](int i, double a) { return needs.push_back({i, a, model.rows[i].only_limit()}), true; });
        steps.push_back({{}, j, column, direction, std::move(needs)});
        fix(model, j, bound);
        break;
      }
    }
  }

  // A quick test, which rules out most columns.
  static bool starts_in_a_range(const Model& model, int j) {
    if (model.A->count(j) == 0) return false;
    const int i = model.A->index[model.A->start[j]];
    return model.has_row[i] && model.rows[i].high - model.rows[i].low < kInfinity;
  }

  void postsolve(Point& p) const {
    double reach = column.q == 0 ? 0 : kInfinity;
    for (const Need& need : needs)
      reach = std::max(reach, p.y[need.i] != 0 ? kInfinity : direction * (need.limit - p.value(need.i)) / need.a);
    p.restore(j, clip(direction * reach + 0.0, column.lower, column.upper));
  }
};

}  // namespace ssnproj::presolve
