// An orthonormal frame for each second-order cone, in which the cone's block of the KKT matrix is diagonal.
//
// A frame has a unit axis u. Its coordinates of a vector (v0, v1) are
//
//     v+ = (v0 + u'v1) / sqrt(2),      v- = (v0 - u'v1) / sqrt(2),      and the rest of v1, across u.
//
// The cone is then 2 v+ v- >= |rest|^2 with v+, v- >= 0. The Nesterov-Todd scaling and the Jacobian of the projection
// onto the cone both have these eigenvectors, with one eigenvalue for all of the rest. The other two move apart without
// limit, so a block that is formed as a matrix loses the smaller.
#pragma once

#include "problem/problem.hpp"

namespace ssnproj {

constexpr double kRootHalf = 0.70710678118654752440;

class Frames {
 public:
  explicit Frames(const Vectors& p);  // Each axis is the first of its tail.

  int count() const { return length(start_) - 1; }
  int rows() const { return length(axes_); }
  int begin(int c) const { return start_[c]; }  // Counted from the first row of the first cone.
  int size(int c) const { return start_[c + 1] - start_[c]; }
  const double* axis(int c) const { return axes_.data() + start_[c] + 1; }

  // Calls visit(c, begin, size) for each cone. Most have three or four rows, and loops of that known length unroll.
  template <class Visit>
  void for_each(Visit visit) const {
    for (int c = 0; c < count(); ++c) with_size(c, [&](int size) { visit(c, begin(c), size); });
  }
  template <class Visit>
  void with_size(int c, Visit visit) const {
    size(c) == 3 ? visit(3) : size(c) == 4 ? visit(4) : visit(size(c));
  }

  // Turns the axis to the tail of v, unless that is zero.
  void aim(int c, const double* v);

  // Into the frame's coordinates and back, in place: one cone's entries, or the last entries of a vector.
  void rotate(int c, double* v) const;
  void unrotate(int c, double* v) const;
  void rotate(Vector& v) const;
  void unrotate(Vector& v) const;

 private:
  std::vector<int> start_;
  Vector axes_;
};

// Loops for vectors that are mostly too short to pay for a call of `dot`.
inline double short_dot(int size, const double* a, const double* b) {
  double sum = 0;
  for (int i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

// a0 b0 - a1'b1, from the coordinates in a frame. For a = b it is the product of the two spectral values.
inline double lorentz(int size, const double* a, const double* b) {
  return a[0] * b[1] + a[1] * b[0] - short_dot(size - 2, a + 2, b + 2);
}

// The spectral values v0 - |v1| and v0 + |v1|, likewise.
inline std::pair<double, double> spectral_values(int size, const double* v) {
  const double head = kRootHalf * (v[0] + v[1]), along = kRootHalf * (v[0] - v[1]);
  const double tail = std::sqrt(along * along + short_dot(size - 2, v + 2, v + 2));
  if (head == 0) return {-tail, tail};
  const double far = head + std::copysign(tail, head), near = lorentz(size, v, v) / far;
  return {std::min(near, far), std::max(near, far)};
}

inline void Frames::aim(int c, const double* v) {
  const int tail = size(c) - 1;
  const double norm = std::sqrt(short_dot(tail, v + 1, v + 1));
  if (!std::isnormal(norm * norm)) return;
  for (int i = 1; i <= tail; ++i) axes_[start_[c] + i] = v[i] / norm;
}

// The rest is in the coordinates of the Householder reflection that takes the axis to the first unit vector.
inline void Frames::rotate(int c, double* v) const {
  const int rest = size(c) - 2;
  const double *u = axis(c), head = v[0], along = short_dot(rest + 1, u, v + 1);
  const double share = (along + std::copysign(1.0, u[0]) * v[1]) / (1 + std::abs(u[0]));
  v[0] = kRootHalf * (head + along);
  v[1] = kRootHalf * (head - along);
  for (int i = 0; i < rest; ++i) v[2 + i] -= share * u[1 + i];
}

inline void Frames::unrotate(int c, double* v) const {
  const int rest = size(c) - 2;
  const double *u = axis(c), along = kRootHalf * (v[0] - v[1]), across = short_dot(rest, u + 1, v + 2);
  const double share = along - across / (1 + std::abs(u[0]));
  v[0] = kRootHalf * (v[0] + v[1]);
  v[1] = along * u[0] - std::copysign(1.0, u[0]) * across;
  for (int i = 0; i < rest; ++i) v[2 + i] += share * u[1 + i];
}

}  // namespace ssnproj
