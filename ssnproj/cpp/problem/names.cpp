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

}  // namespace ssnproj
