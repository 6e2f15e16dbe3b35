// What the judge needs of the Tolerance in base/tolerances.py.
#pragma once

namespace ssnproj {

struct Tolerance {
  double abs, rel;
};

}  // namespace ssnproj
