// The way into the dense engine from a host's arrays.
#pragma once

#include "algorithms/active_set/dual.hpp"
#include "problem/reader.hpp"

namespace ssnproj {

// From the arrays of qpsolvers, with its signs.
class ArrayDoor {
 public:
  ArrayDoor(const ArrayReader& reader, const DenseRule& rule, double time_limit)
      : reader_(reader), rule_(rule), time_limit_(time_limit) {}

  // (x, y, z, z_box, objective, eta, the number of steps, their records, |b|) if the problem suits the engine and was
  // solved. Otherwise None, and the general path will say what is the matter. Absent arguments are None.
  nanobind::object solve(nanobind::handle p, nanobind::handle q, nanobind::handle g, nanobind::handle h,
                         nanobind::handle a, nanobind::handle b, nanobind::handle lb, nanobind::handle ub) const;

 private:
  ArrayReader reader_;
  DenseRule rule_;
  double time_limit_;
  NumPy numpy_;
};

// The records of the steps, as doubles.
inline nanobind::bytes packed(const std::vector<DenseStep>& steps) {
  return nanobind::bytes(static_cast<const void*>(steps.data()), steps.size() * sizeof(DenseStep));
}

}  // namespace ssnproj
