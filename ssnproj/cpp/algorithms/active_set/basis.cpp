#include "algorithms/active_set/basis.hpp"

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
#pragma omp simd
      for (int j = 0; j < count; ++j) {
        const double u = first[j], v = second[j];
        first[j] = c * u + s * v;
        second[j] = c * v - s * u;
      }
    };
    rotate(size_ - i, r(i) + i, r(i + 1) + i);
    rotate(n_, q(i), q(i + 1));
    rotate(1, &within[i], &within[i + 1]);
  }
  short_axpy(n_, within[size_], q(size_), outside.data());
}

// Four rows at a time: the columns to their right, and then a small triangle.
SSNPROJ_VECTORISED void Basis::solve(double* v) const {
  for (int end = size_; end > 0; end -= 4) {
    const int first = std::max(end - 4, 0);
    const double* rows = &r_[std::size_t(first) * most_];
    subtract_dots(size_ - end, end - first, rows + end, most_, v + end, v + first);
    for (int i = end - 1; i >= first; --i) {
      const double *row = rows + (i - first) * most_, inverse = 1 / row[i];
      for (int k = end - 1; k > i; --k) v[i] -= row[k] * v[k];
      v[i] *= inverse;
    }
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
