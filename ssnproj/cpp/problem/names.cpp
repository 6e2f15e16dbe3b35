#include "problem/names.hpp"

namespace ssnproj {

std::string ranges(IndicesIn indices, int most) {
  std::string text;
  for (int first = 0, runs = 0, last; first < length(indices); first = last + 1) {
    if (runs++ == most) return text + ", ... (" + std::to_string(indices.size()) + " in all)";
    for (last = first; last + 1 < length(indices) && indices[last + 1] <= indices[last] + 1;) ++last;
    text += (first ? ", " : "") + std::to_string(indices[first]);
    if (last > first) text += "-" + std::to_string(indices[last]);
  }
  return text;
}

std::string name_rows(const Blocks& blocks, View y) {
  std::string text;
  Indices rows(y.size());
  std::int64_t first = 0;
  int named = 0;
  for (const auto& [name, height] : blocks) {
    int count = 0;
    for (std::int64_t i = first; i < std::min<std::int64_t>(first + height, y.size()); ++i)
      if (y[i] != 0) rows[count++] = i - first;
    first += height;
    if (count == 0) continue;
    if (named) text += " and ";
    if (named++ == kListedRuns / 2) return text + "others";
    text += (count == 1 ? "row " : "rows ") + ranges(rows.head(count), kListedRuns) + " of " + name;
  }
  return text;
}

std::string name_row(const Blocks& blocks, std::int64_t row) {
  for (const auto& [name, height] : blocks) {
    if (row < height) return "row " + std::to_string(row) + " of " + name;
    row -= height;
  }
  return "a row";
}

std::string name_certificate(const Blocks& blocks, const Vector& weights) {
  const std::string all = name_rows(blocks, View(weights.data(), weights.size()));
  if ((weights.array() != 0).count() <= kLeading) return all;
  std::string text;
  Vector left = weights;
  for (int k = 0, row = 0; k < kLeading; ++k, left[row] = 0) {
    left.maxCoeff(&row);
    text += name_row(blocks, row) + ", ";
  }
  return text + "which weigh most, and the rest of " + all;
}

}  // namespace ssnproj
