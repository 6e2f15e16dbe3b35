// The dual active-set method on each item of a batch.
#pragma once

#include "algorithms/active_set/dual.hpp"
#include "batch/items.hpp"

namespace ssnproj {

// The numbers are those of `End` in batch/answers.py.
enum class ItemEnd : std::int8_t { kUnsolved, kOptimal, kInfeasible, kLimit, kNotFinite };

struct BatchVectors {
  Input q, low, high, lower, upper;
  std::optional<Input> penalty;  // Of each row, on both of its sides. At zero the row has no limits.
};

struct BatchAnswers {
  Output x, y, w;
  Field<std::int8_t> end;
};

// Writes nothing for an item that the dense method cannot take, or that the time limit cut off.
void solve_batch(const Matrices& matrices, const BatchVectors& vectors, Tolerance tolerance, double max_steps,
                 int threads, Clock& clock, const BatchAnswers& answers);

}  // namespace ssnproj
