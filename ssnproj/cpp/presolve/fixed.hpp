// Fixed variables, and dual fixing.
#pragma once

#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Substitutes x_j = value into the rows' limits and into q, and removes the column.
inline void fix(Model& model, int j, double value) {
  if (value != 0) {
    const double terms = std::max(std::abs(value), model.bound_terms.empty() ? 0 : model.bound_terms[j]);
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

// Pattern: lower_j = upper_j.
// Becomes: a constant in the rows' limits and in q.
// Postsolve: x_j = lower_j, and y is unchanged.
struct Fixed : Step {
  // Fixing under 1 / kFew of the columns does not by itself pay for copying the matrix.
  static constexpr int kFew = 16;

  int j;
  double value;

  static void apply(Model& model, std::vector<Fixed>& steps) {
    if (!model.is_reduced() && length(model.fixed_columns) < model.n / kFew) return;
    for (const int j : model.fixed_columns) {
      const double value = model.lower[j];
      if (!model.has_column[j] || model.kept_column_before(j) || !model.may_lose_column() || overflows(model, j, value))
        continue;
      fix(model, j, value);
      steps.push_back({{}, j, value});
    }
    model.fixed_columns.clear();
  }

  void postsolve(Point& p) const { p.set_x(j, value); }
  void presolve_start(Point& p) const { p.set_x(j, 0); }
};

// Whether moving x_j in this direction can only relax its rows, other than `besides`: it has no locks that way.
inline bool only_loosens(const Model& model, int j, double direction, int besides = -1) {
  return model.all_entries(j, [&](int i, double a) {
    const Row& row = model.rows[i];
    return row.side() * a * direction < 0 || i == besides;
  });
}

// Pattern: h_j = 0, and in one direction x_j only relaxes its rows and does not raise the cost (dual fixing). An
// example is t in x <= t, -x <= t, t <= u, which models |x| <= u.
// Becomes: x_j fixed at its bound in that direction. If q_j = 0, the bound may be infinite.
// Postsolve: x_j is that bound if q_j != 0, and otherwise the value nearest zero that its rows allow. y is unchanged.
struct Epigraph : Step {
  struct RowLimit {
    int i;
    double a, limit;
  };

  int j;
  Column column;
  double direction;
  std::vector<RowLimit> limits;

  static void apply(Model& model, std::vector<Epigraph>& steps) {
    for (const int j : model.linear_columns) {
      if (!model.is_linear(j) || !model.may_lose_column() || first_row_is_ranged(model, j)) continue;
      const Column column = model.column(j);
      for (const double direction : {1.0, -1.0}) {
        const double bound = column.bound(direction);
        if (column.q * direction > 0 || (column.q != 0 && std::isinf(bound))) continue;
        if (!only_loosens(model, j, direction) || overflows(model, j, bound)) continue;
        std::vector<RowLimit> limits;
        if (column.q == 0)
          model.all_entries(
              j, [&](int i, double a) { return limits.push_back({i, a, model.rows[i].only_limit()}), true; });
        steps.push_back({{}, j, column, direction, std::move(limits)});
        fix(model, j, bound);
        break;
      }
    }
  }

  // Whether the column's first row has two finite limits. This cheap test rules out most columns.
  static bool first_row_is_ranged(const Model& model, int j) {
    if (model.A->count(j) == 0) return false;
    const int i = model.A->index[model.A->start[j]];
    return model.has_row[i] && model.rows[i].high - model.rows[i].low < kInfinity;
  }

  void postsolve(Point& p) const {
    double reach = column.q == 0 ? 0 : kInfinity;
    for (const RowLimit& row : limits)
      reach = std::max(reach, p.y[row.i] != 0 ? kInfinity : direction * (row.limit - p.activity(row.i)) / row.a);
    p.set_x(j, clip(direction * reach + 0.0, column.lower, column.upper));
  }
};

}  // namespace ssnproj::presolve
