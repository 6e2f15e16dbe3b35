// Vector types, and the two contiguous loops that the other kernels share.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <utility>
#include <vector>

// Compiles a function twice and lets the loader choose, so that a wheel runs on any x86-64 processor. What it
// calls is inlined, and so compiled twice too. It must not throw.
#if !defined(__x86_64__) || !defined(__GLIBC__) || !defined(__GNUC__) || defined(__clang__)
#define SSNPROJ_VECTORISED
#elif __GNUC__ >= 12
#define SSNPROJ_VECTORISED __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
#else  // The loader of GCC 11 knows no levels. FMA implies AVX, and so vectors of four doubles too.
#define SSNPROJ_VECTORISED __attribute__((flatten, target_clones("fma", "default")))
#endif

namespace ssnproj {

using Vector = Eigen::VectorXd;
using Indices = Eigen::Matrix<std::int64_t, Eigen::Dynamic, 1>;
using View = Eigen::Map<const Vector>;
using VectorIn = const Eigen::Ref<const Vector>&;
using IndicesIn = const Eigen::Ref<const Indices>&;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr int kLargestSize = std::numeric_limits<int>::max() - 2;  // Of rows, columns and entries, which int indexes.

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

inline double clip(double value, double lower, double upper) { return std::min(std::max(value, lower), upper); }

template <class Container>
int length(const Container& container) {
  return static_cast<int>(container.size());
}

inline Vector inverse_or_zero(VectorIn v) { return (v.array() > 0).select(v.cwiseInverse(), 0.0); }

// The first entry that is NaN, or infinite if `finite` is asked for. -1 if there is none.
std::int64_t first_invalid(VectorIn v, bool finite);

double dot(int n, const double* a, const double* b);
void axpy(int n, double alpha, const double* a, double* b);

}  // namespace ssnproj
