// The few numbers about a problem that its plan goes by, from one pass over its vectors.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

struct Outline {
  explicit Outline(const Problem& p);

  int variables, rows, entries, curvature_entries, equalities = 0, fixed = 0, flat = 0;
  bool has_flat_cost = false, has_compliance, is_crossed;
  double b_norm, q_norm;
  double least_curvature = 0, most_curvature = 0;  // Of the diagonal of P, and zero.

 private:
  void survey(const Problem& p);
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
