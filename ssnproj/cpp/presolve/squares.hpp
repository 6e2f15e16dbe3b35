// Doubleton equalities. CVXPY and `solve_ls` write |x - c|^2 as |t|^2 with the rows x - t = c.
#pragma once

#include "base/tolerances.hpp"
#include "presolve/rule.hpp"

namespace ssnproj::presolve {

// Pattern: a t + e x = b, where t is free, has curvature and is in no other row. This rule must run first.
// Becomes: t = (b - e x) / a, substituted into the objective.
// Postsolve: t from that formula, and y_i = (Px + q)_t / a.
struct Square : Step {
  // A cache of the substituted P, with the data that it was computed from.
  struct Memory {
    MatrixPtr A, P, substituted;
    std::vector<int> removed;
  };

  int t, i, j;
  double a, e, b;
  Column of_t, of_x;

  double slope() const { return -e / a; }

  static void apply(Model& model, std::vector<Square>& steps, Memory& memory) {
    const Matrix& A = *model.A;
    for (int t = model.n - 1; t >= 0; --t) {
      if (A.count(t) != 1 || model.h[t] <= 0 || !model.column(t).is_free()) continue;
      const int i = A.index[A.start[t]];
      const Row& row = model.rows[i];
      if (!model.has_row[i] || model.count[i] != 2 || row.low != row.high || !row.is_hard()) continue;
      const auto [j, e] = model.only_entry(i, t);
      steps.push_back({{}, t, i, j, A.value[A.start[t]], e, row.low, model.column(t), model.column(j)});
      model.remove_row(i);
      model.remove_column(t);
    }
    if (steps.empty()) return;
    if (model.P) return substitute_coupled(model, steps, memory);
    for (const Square& s : steps) {
      model.q.set(s.j, model.q[s.j] + s.slope() * (s.of_t.q + s.of_t.h * (s.b / s.a)));
      model.h.set(s.j, model.h[s.j] + s.slope() * s.slope() * s.of_t.h);
    }
  }

  static void postsolve(const std::vector<Square>& steps, Point& p) {
    const MatrixPtr& P = p.model.given_P;
    for (const Square& s : steps) p.x[s.t] = (s.b - s.e * p.x[s.j]) / s.a;
    for (const Square& s : steps) p.y[s.i] = -p.bound_dual(s.t, s.of_t.q, s.of_t.h, P) / s.a;
    for (const Square& s : steps)
      if (!P || P->count(s.t) == 1) s.balance(p, P);
  }

 private:
  // However small t is, it has the rounding error of x and b, and passes it through y_i to the dual residual of x. If
  // the row can absorb that error better, take y_i from the stationarity of x instead, and t from y_i.
  void balance(Point& p, const MatrixPtr& P) const {
    const double x = p.x[j], w = p.bound_dual(j, of_x.q, of_x.h, P);
    if (w == 0 || x == of_x.bound(w)) return;
    const double column_terms = p.model.A->column_terms(j, p.y.data()) + std::abs(of_x.q) + std::abs(of_x.h * x);
    const double row_terms = std::abs(e * x) + std::abs(b);
    // A dual residual w becomes a residual of w / stiffness in the row.
    const double stiffness = std::abs(e) * of_t.h / (a * a);
    if (std::abs(w) <= kRounding * column_terms || column_terms >= stiffness * row_terms) return;
    if (std::abs(w) > kSinglePrecision * stiffness * row_terms) return;  // Not rounding: the point is not optimal.
    p.y[i] = 0;
    p.y[i] = -p.bound_dual(j, of_x.q, of_x.h, P) / e + 0.0;
    p.x[t] = (a * p.y[i] - of_t.q) / of_t.h;
  }

  // With the variables T x + offset, P becomes T'P T and q becomes T'(q + P offset).
  static void substitute_coupled(Model& model, const std::vector<Square>& steps, Memory& memory) {
    Vector offset = Vector::Zero(model.n);
    std::vector<int> removed;
    for (const Square& s : steps) {
      offset[s.t] = s.b / s.a;
      removed.push_back(s.t);
    }
    Vector q = View(model.q.data(), model.n) + model.P->times(offset);
    for (const Square& s : steps) q[s.j] += s.slope() * q[s.t];
    if (memory.A != model.A || memory.P != model.P || memory.removed != removed)
      memory = {model.A, model.P, substituted(*model.P, steps), std::move(removed)};
    model.P = memory.substituted;
    const Vector diagonal = model.P->diagonal();
    for (int j = 0; j < model.n; ++j) {
      model.q.set(j, q[j]);
      model.h.set(j, std::max(diagonal[j], 0.0));
    }
  }

  static MatrixPtr substituted(const Matrix& P, const std::vector<Square>& steps) {
    const int n = P.cols();
    std::vector<Entry> image(n);         // Variable k is image[k].a times variable image[k].index.
    std::vector<int> next(n, -1), rows;  // `next` lists, from each image, the variables that map to it.
    for (int k = 0; k < n; ++k) image[k] = {k, 1};
    for (const Square& s : steps) {
      image[s.t] = {s.j, s.slope()};
      next[s.t] = std::exchange(next[s.j], s.t);
    }
    auto out = std::make_shared<Matrix>(n, n, P.entries());
    std::vector<double> sum(n);
    std::vector<int> last_column(n, -1);
    for (int j = 0, filled = 0; j < n; out->start[++j] = filled) {
      rows.clear();
      for (int k = image[j].index == j ? j : -1; k >= 0; k = next[k])
        for (int p = P.start[k]; p < P.start[k + 1]; ++p) {
          const auto [i, slope] = image[P.index[p]];
          if (std::exchange(last_column[i], j) != j) rows.push_back(i);
          sum[i] += slope * image[k].a * P.value[p];
        }
      if (!std::is_sorted(rows.begin(), rows.end())) std::sort(rows.begin(), rows.end());
      for (const int i : rows) {
        out->index[filled] = i;
        out->value[filled] = std::exchange(sum[i], 0);
        filled += out->value[filled] != 0;
      }
    }
    // Entries (i, j) and (j, i) are summed in different orders, so rounding may break the symmetry.
    return out->is_symmetric(0) ? out : Matrix::sum(0.5, *out, 0.5, *out->transposed());
  }
};

}  // namespace ssnproj::presolve
