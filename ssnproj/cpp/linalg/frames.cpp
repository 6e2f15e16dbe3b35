#include "linalg/frames.hpp"

namespace ssnproj {

Frames::Frames(const Vectors& p)
    : start_(p.cones + 1, p.m - p.linear_rows()), axes_(Vector::Zero(p.m - p.linear_rows())) {
  for (int c = 0; c < p.cones; ++c) {
    start_[c] = p.cone_start[c] - p.linear_rows();
    axes_[start_[c] + 1] = 1;
  }
}

SSNPROJ_VECTORISED void Frames::rotate(Vector& v) const {
  for_each([&](int c, int at, int) { rotate(c, v.data() + v.size() - rows() + at); });
}

SSNPROJ_VECTORISED void Frames::unrotate(Vector& v) const {
  for_each([&](int c, int at, int) { unrotate(c, v.data() + v.size() - rows() + at); });
}

}  // namespace ssnproj
