// The few numbers about a problem that its plan goes by, from one pass over its vectors.
#pragma once

#include "base/program.hpp"

namespace ssnproj {

struct Outline {
  explicit Outline(const Program& p) : variables(p.n), rows(p.m), entries(p.A->entries()) {
    curvature_entries = p.P ? p.P->entries() : 0;
    has_compliance = p.compliances;
    is_crossed = !has_values(p.lower, p.upper, p.n) || !has_values(p.low, p.high, p.m);
    double b_squares = 0, q_squares = 0;
    for (int j = 0; j < p.n; ++j) {
      fixed += p.lower[j] == p.upper[j];
      flat += p.diagonal[j] == 0;
      has_flat_cost |= (p.diagonal[j] == 0) & (p.q[j] != 0);
      q_squares += p.q[j] * p.q[j];
      least_curvature = std::min(least_curvature, p.diagonal[j]);
      most_curvature = std::max(most_curvature, p.diagonal[j]);
    }
    for (int i = 0; i < p.m; ++i) {
      equalities += p.is_equality(p.n + i);
      b_squares += p.low[i] == p.high[i] ? p.low[i] * p.low[i] : 0;
    }
    b_norm = std::sqrt(b_squares);
    q_norm = std::sqrt(q_squares);
  }

  int variables, rows, entries, curvature_entries, equalities = 0, fixed = 0, flat = 0;
  bool has_flat_cost = false, has_compliance, is_crossed;
  double b_norm, q_norm;
  double least_curvature = 0, most_curvature = 0;  // Of the diagonal of P, and zero.
};

// Of the columns of a matrix, or of its rows.
struct Lengths {
  template <class Count>
  Lengths(int size, const Count& count) {
    for (int k = 0; k < size; ++k) {
      const int entries = count(k);
      squares += 1.0 * entries * entries;
      longest = std::max(longest, entries);
      single += entries == 1;
    }
  }

  double squares = 0;
  int longest = 0, single = 0;
};

}  // namespace ssnproj
