#include "linalg/frames.hpp"

namespace ssnproj {

Frames::Frames(const Vectors& p) : start_(p.cones), axes_(Vector::Zero(p.m - p.linear_rows())) {
  for (int c = 0; c < p.cones; ++c) {
    start_[c] = p.cone_start[c] - p.linear_rows();
    axes_[start_[c] + 1] = 1;
  }
}

void Frames::aim(int c, const double* v) {
  const int tail = size(c) - 1;
  const double norm = std::sqrt(short_dot(tail, v + 1, v + 1));
  if (!std::isnormal(norm * norm)) return;
  for (int i = 1; i <= tail; ++i) axes_[start_[c] + i] = v[i] / norm;
}

void Frames::rotate(Vector& v) const {
  for (int c = 0; c < count(); ++c) rotate(c, v.data() + v.size() - rows() + start_[c]);
}

void Frames::unrotate(Vector& v) const {
  for (int c = 0; c < count(); ++c) unrotate(c, v.data() + v.size() - rows() + start_[c]);
}

}  // namespace ssnproj
