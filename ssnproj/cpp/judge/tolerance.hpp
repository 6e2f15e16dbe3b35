// The twin of Tolerance in tolerances.py.
#pragma once

namespace ssnproj {

struct Tolerance {
  double abs, rel;
  double small_rows;  // A row is judged by its own terms, down to this fraction of the largest row's.
};

}  // namespace ssnproj
