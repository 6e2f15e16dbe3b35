// The vectors of the standard form, in which row i of `rows` reads a_i x - slack = 0 with low_i <= slack <= high_i.
#pragma once

#include <tuple>

#include "base/vector.hpp"

namespace ssnproj {

// b, q, lower and upper.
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

// y, with zero for each row whose slack is not at the limit that the sign calls for. The slacks come last in x.
inline Vector held_multipliers(IndicesIn rows, VectorIn lower, VectorIn upper, VectorIn x, VectorIn y) {
  Vector out = y;
  for (Eigen::Index k = 0, j = x.size() - rows.size(); k < rows.size(); ++k, ++j)
    if (x[j] != (y[rows[k]] > 0 ? lower[j] : upper[j])) out[rows[k]] = 0;
  return out;
}

}  // namespace ssnproj
