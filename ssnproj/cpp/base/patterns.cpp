#include "base/patterns.hpp"

#include <cstring>

namespace ssnproj {
namespace {

// The finaliser of SplitMix64.
std::uint64_t mixed(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ULL;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebULL;
  return bits ^ (bits >> 31);
}

}  // namespace

Vector diagonal_of(const Matrix& a) {
  Vector out(a.cols());
  for (int j = 0; j < a.cols(); ++j) {
    const auto p = std::lower_bound(a.index + a.start[j], a.index + a.start[j + 1], j) - a.index;
    out[j] = p < a.start[j + 1] && a.index[p] == j ? a.value[p] : 0;
  }
  return out;
}

// In a symmetric matrix, the entries below the diagonal meet their mirror images in the order in which those are
// stored. Taking a strip of columns at a time keeps the mirror images of a full matrix in the cache.
bool is_symmetric(const Matrix& a, double rounding) {
  constexpr int kStrip = 16;
  const int n = a.cols();
  require(a.rows() == n, "the matrix is not square");
  const Vector root = (rounding * diagonal_of(a).cwiseAbs()).cwiseSqrt();
  bool agrees = true;
  if (a.entries() == 1.0 * n * n) {
    const Eigen::Map<const Eigen::MatrixXd> full(a.value, n, n);
    for (int first = 0; first < n && agrees; first += kStrip)
      for (int i = first; i < n; ++i)
        for (int j = first; j < std::min(first + kStrip, i); ++j)
          agrees &= std::abs(full(i, j) - full(j, i)) <= root[i] * root[j];
    return agrees;
  }
  std::vector<int> next(a.start, a.start + n);
  for (int j = 0; j < n && agrees; ++j) {
    for (int p = a.start[j]; p < a.start[j + 1]; ++p) {
      const int i = a.index[p], mirror = next[i]++;
      if (mirror == a.start[i + 1] || a.index[mirror] != j) return false;
      agrees &= std::abs(a.value[p] - a.value[mirror]) <= root[i] * root[j];
    }
  }
  return agrees;
}

Vector fingerprints(const Matrix& a, IndicesIn ignored) {
  Vector weights(a.cols());
  for (int j = 0; j < a.cols(); ++j) weights[j] = 1 + static_cast<double>(mixed(j + 1) >> 12) * 0x1p-52;
  for (const auto j : ignored) {
    require(0 <= j && j < a.cols(), "index out of range");
    weights[j] = 0;
  }
  Vector out = Vector::Zero(a.rows());
  for (int j = 0; j < a.cols(); ++j)  // Not by `times`, whose vector and scalar parts may round differently.
    for (int p = a.start[j]; p < a.start[j + 1]; ++p) out[a.index[p]] += weights[j] * a.value[p];
  return out;
}

std::pair<Indices, Indices> opposite_pairs(VectorIn values) {
  std::size_t size = 2;
  while (size < 2 * std::size_t(values.size())) size *= 2;
  constexpr int kEmpty = -1;
  std::vector<int> table(size, kEmpty);  // The last position seen with each absolute value.
  std::vector<char> is_paired(values.size());
  std::vector<std::int64_t> first, second;
  for (int k = 0; k < length(values); ++k) {
    const double magnitude = std::abs(values[k]);
    if (!(magnitude > 0)) continue;
    std::uint64_t bits;
    std::memcpy(&bits, &magnitude, sizeof bits);
    std::size_t slot = mixed(bits) & (size - 1);
    while (table[slot] != kEmpty && std::abs(values[table[slot]]) != magnitude) slot = (slot + 1) & (size - 1);
    const int other = std::exchange(table[slot], k);
    if (other == kEmpty || is_paired[other] || values[other] == values[k]) continue;
    is_paired[k] = true;
    first.push_back(other);
    second.push_back(k);
  }
  return {Eigen::Map<Indices>(first.data(), length(first)), Eigen::Map<Indices>(second.data(), length(second))};
}

}  // namespace ssnproj
