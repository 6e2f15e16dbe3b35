#include "problem/symmetry.hpp"

#include "base/tolerances.hpp"

namespace ssnproj {
namespace {

bool is_triangular(const Matrix& a) {
  bool has_above = false, has_below = false;
  for (int j = 0; j < a.cols(); ++j) {
    if (a.count(j) == 0) continue;
    has_above |= a.index[a.start[j]] < j;
    has_below |= a.index[a.start[j + 1] - 1] > j;
  }
  return !has_above || !has_below;
}

}  // namespace

MatrixPtr symmetrised(const MatrixPtr& a) {
  if (a->is_symmetric(kRounding)) return a;
  const Vector diagonal = a->diagonal().cwiseAbs(), root = (kSinglePrecision * diagonal).cwiseSqrt();
  const double noise = kRounding * diagonal.maxCoeff();
  const MatrixPtr skew = Matrix::sum(1, *a, -1, *a->transposed());
  for (int j = 0; j < a->cols(); ++j)
    for (int p = skew->start[j]; p < skew->start[j + 1]; ++p) {
      const int i = skew->index[p];
      const double size = std::abs(skew->value[p]);
      if (size > root[i] * root[j] && std::max(size, std::min(diagonal[i], diagonal[j])) > noise) return nullptr;
    }
  const MatrixPtr mean = Matrix::sum(0.5, *a, 0.5, *a->transposed());
  if (is_triangular(*a))
    for (int j = 0; j < a->cols(); ++j)
      for (int p = mean->start[j]; p < mean->start[j + 1]; ++p) mean->value[p] *= mean->index[p] == j ? 1 : 2;
  return mean;
}

}  // namespace ssnproj
