#include "algorithms/active_set/basis.hpp"

#include <tuple>

#include "base/panels.hpp"

namespace ssnproj {

void Basis::reset(int n, int most) {
  n_ = n;
  most_ = most;
  size_ = 0;
  q_.resize(std::size_t(n) * most);
  r_.resize(std::size_t(most) * most);
  within.resize(most);
  scratch_.resize(most);
  outside.resize(n);
}

// Gram-Schmidt, repeated if the first pass cancelled more than a digit.
SSNPROJ_VECTORISED void Basis::split(int begin, int count) {
  double* v = outside.data();
  std::fill_n(within.data(), size_, 0.0);
  const double before = short_dot(count, v + begin, v + begin);
  for (int pass = 0; pass < 2 && size_ > 0; ++pass, begin = 0, count = n_) {
    std::fill_n(scratch_.data(), size_, 0.0);
    subtract_dots(count, size_, q_.data() + begin, n_, v + begin, scratch_.data());
    for (int k = 0; k < size_; ++k) {
      scratch_[k] = -scratch_[k];
      within[k] += scratch_[k];
    }
    if (size_ == n_) {
      outside.setZero();
      return;
    }
    subtract_columns(n_, size_, q_.data(), n_, scratch_.data(), v);
    if (short_dot(n_, v, v) > 0.01 * before) break;
  }
}

SSNPROJ_VECTORISED double Basis::squared_distance() const { return short_dot(n_, outside.data(), outside.data()); }

void Basis::append(double squared) {
  const double distance = std::sqrt(squared);
  for (int k = 0; k < size_; ++k) r(k)[size_] = within[k];
  r(size_)[size_] = distance;
  Eigen::Map<Vector>(q(size_++), n_) = (1 / distance) * outside;
}

// Without its k-th column R has one subdiagonal, which rotations remove.
SSNPROJ_VECTORISED void Basis::remove(int k) {
  --size_;
  for (int i = 0; i <= size_; ++i) {
    const int first = std::max(k, i - 1);
    std::copy(r(i) + first + 1, r(i) + size_ + 1, r(i) + first);
  }
  for (int i = k; i < size_; ++i) {
    const double a = r(i)[i], b = r(i + 1)[i], inverse = 1 / std::sqrt(a * a + b * b), c = a * inverse, s = b * inverse;
    const auto rotate = [=](int count, double* first, double* second) {
      const int whole = count / kQuad * kQuad;
      for (int j = 0; j < whole; j += kQuad) {
        const Quad u = SSNPROJ_QUAD(first + j), v = SSNPROJ_QUAD(second + j);
        SSNPROJ_QUAD(first + j) = c * u + s * v;
        SSNPROJ_QUAD(second + j) = c * v - s * u;
      }
      for (int k = 0, j = whole; k < kQuad - 1 && j < count; ++k, ++j)
        std::tie(first[j], second[j]) = std::pair(c * first[j] + s * second[j], c * second[j] - s * first[j]);
    };
    rotate(size_ - i, r(i) + i, r(i + 1) + i);
    rotate(n_, q(i), q(i + 1));
    rotate(1, &within[i], &within[i + 1]);
  }
  short_axpy(n_, within[size_], q(size_), outside.data());
}

// Four rows at a time: the columns to their right, and then a triangle that stays in registers.
SSNPROJ_VECTORISED void Basis::solve(double* v) const {
  int first = size_ - kQuad;
  for (; first >= 0; first -= kQuad) {
    const double *a = &r_[std::size_t(first) * most_ + first], *b = a + most_, *c = b + most_, *d = c + most_;
    double* u = v + first;
    subtract_four_dots(size_ - first - kQuad, a + kQuad, b + kQuad, c + kQuad, d + kQuad, u + kQuad, u);
    const double fourth = u[3] * (1 / d[3]), third = (u[2] - c[3] * fourth) * (1 / c[2]);
    const double second = (u[1] - b[3] * fourth - b[2] * third) * (1 / b[1]);
    SSNPROJ_QUAD(u) = Quad{(u[0] - a[3] * fourth - a[2] * third - a[1] * second) * (1 / a[0]), second, third, fourth};
  }
  for (int i = first + kQuad - 1; i >= 0; --i) {
    const double* row = &r_[std::size_t(i) * most_ + i];
    v[i] = (v[i] - short_dot(size_ - i - 1, row + 1, v + i + 1)) * (1 / row[0]);
  }
}

SSNPROJ_VECTORISED void Basis::solve_transposed(double* v) const {
  for (int i = 0; i < size_; ++i) {
    const double* row = &r_[std::size_t(i) * most_];
    v[i] /= row[i];
    short_axpy(size_ - i - 1, -v[i], row + i + 1, v + i + 1);
  }
}

SSNPROJ_VECTORISED void Basis::add_combination(const double* weights, double* out) const {
  for (int k = 0; k < size_; ++k) short_axpy(n_, weights[k], &q_[std::size_t(k) * n_], out);
}

}  // namespace ssnproj
