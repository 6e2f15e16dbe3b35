// The counts by which an algorithm and a factorisation are chosen.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

struct Shape {
  Shape() = default;
  Shape(const Vectors& p, int entries, int hessian_entries);

  int entries = 0, hessian_entries = 0;  // Of A, and of P unless it is diagonal.
  int equalities = 0, fixed = 0;         // Hard rows and variables whose two limits are equal.
  int linear = 0;                        // Variables without curvature: P_jj = 0.
  bool has_linear_cost = false;          // Whether q_j is not zero for one of those.
  bool has_crossed_limits = false;
  double b_norm = 0, q_norm = 0;  // b holds the right-hand sides of the equalities.

 private:
  void count(const Vectors& p);
};

// Statistics of the numbers of entries in the columns of a matrix, or in its rows.
struct Lengths {
  template <class Count>
  Lengths(int size, const Count& count) {
    for (int k = 0; k < size; ++k) {
      const int entries = count(k);
      squares += 1.0 * entries * entries;
      longest = std::max(longest, entries);
      singletons += entries == 1;
    }
  }

  double squares = 0;
  int longest = 0, singletons = 0;
};

}  // namespace ssnproj
