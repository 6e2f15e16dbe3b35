// Slack variables for the equality form: each row i in `rows` becomes a_i'x - s_i = 0 with low_i <= s_i <= high_i.
#pragma once

#include <tuple>

#include "base/vector.hpp"

namespace ssnproj {

// Returns b, q, lower and upper of the equality form.
inline std::tuple<Vector, Vector, Vector, Vector> add_slacks(IndicesIn rows, VectorIn low, VectorIn high, VectorIn q,
                                                             VectorIn lower, VectorIn upper) {
  const auto size = q.size() + rows.size();
  std::tuple out{Vector(low), Vector(size), Vector(size), Vector(size)};
  std::get<0>(out)(rows).setZero();
  std::get<1>(out) << q, Vector::Zero(rows.size());
  std::get<2>(out) << lower, low(rows);
  std::get<3>(out) << upper, high(rows);
  return out;
}

// y, with zero where it violates complementarity with the row's slack. The slacks come last in x.
inline Vector active_multipliers(IndicesIn rows, VectorIn lower, VectorIn upper, VectorIn x, VectorIn y) {
  Vector out = y;
  for (Eigen::Index k = 0, j = x.size() - rows.size(); k < rows.size(); ++k, ++j)
    if (x[j] != (y[rows[k]] > 0 ? lower[j] : upper[j])) out[rows[k]] = 0;
  return out;
}

}  // namespace ssnproj
