// The dense engine on each item of a batch.
#pragma once

#include "algorithms/active_set/dual.hpp"
#include "batch/items.hpp"

namespace ssnproj {

// The numbers are those of `End` in batches/answers.py.
enum class ItemEnd : std::int8_t { kUnsolved, kOptimal, kEmpty, kLimit, kNotFinite };

struct BatchVectors {
  Input q, low, high, lower, upper;
  std::optional<Input> price;  // Of each row, on both of its sides. At zero the row has no limits.
};

struct BatchAnswers {
  Output x, y, w;
  Field<std::int8_t> end;
};

// What a Result reports beside the point.
struct ItemRecord {
  double penalty = 0, violation = 0;
  std::vector<DenseStep> steps;
};

// Writes nothing for an item that is unusual, or that the time limit kept it from. `records` may be null.
void solve_batch(const Matrices& matrices, const BatchVectors& vectors, const DenseRule& rule, int threads,
                 Clock& clock, const BatchAnswers& answers, ItemRecord* records);

}  // namespace ssnproj
