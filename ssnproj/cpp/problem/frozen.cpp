#include "problem/frozen.hpp"

namespace ssnproj {
namespace {

namespace nb = nanobind;

Stamps new_stamps() {
  static std::uint64_t last = 0;  // The interpreter lock guards it.
  ++last;
  return {last, last};
}

bool are_equal(const MatrixPtr& a, const MatrixPtr& b) { return a == b || (a && b && a->equals(*b)); }

bool have_one_pattern(const MatrixPtr& a, const MatrixPtr& b) { return a == b || (a && b && a->has_pattern_of(*b)); }

bool are_equal(const double* a, const double* b, int size) {
  return a == b || (a && b && View(a, size) == View(b, size));
}

// Whether the same pairs of limits are equal, and the same limits infinite.
bool are_alike(const double* low, const double* high, const double* other_low, const double* other_high, int size) {
  if (low == other_low && high == other_high) return true;
  bool differs = false;
  for (int k = 0; k < size; ++k)
    differs |= ((low[k] == high[k]) != (other_low[k] == other_high[k])) |
               ((low[k] == -kInfinity) != (other_low[k] == -kInfinity)) |
               ((high[k] == kInfinity) != (other_high[k] == kInfinity));
  return !differs;
}

bool have_same_constraint_kinds(const Vectors& a, const Vectors& b) {
  for (int i = 0; i < a.m && (a.below != b.below || a.above != b.above); ++i)
    if (std::isinf(a.penalty_below(i)) != std::isinf(b.penalty_below(i)) ||
        std::isinf(a.penalty_above(i)) != std::isinf(b.penalty_above(i)))
      return false;
  return are_alike(a.low, a.high, b.low, b.high, a.m) && are_alike(a.lower, a.upper, b.lower, b.upper, a.n) &&
         are_equal(a.compliances, b.compliances, a.m);
}

}  // namespace

bool Hessian::equals(const Hessian& other) const {
  return diagonal.size == other.diagonal.size && are_equal(diagonal.data, other.diagonal.data, int(diagonal.size)) &&
         are_equal(matrix, other.matrix);
}

FrozenProblem::FrozenProblem(nb::object hessian, MatrixPtr a, Arrays given, bool is_convex)
    : arrays(std::move(given)), is_convex(is_convex), hessian_(std::move(hessian)) {
  const Hessian& p = nb::cast<const Hessian&>(hessian_);
  const int n = a->cols(), m = a->rows();
  require(p.diagonal.size == n && (!p.matrix || (p.matrix->rows() == n && p.matrix->cols() == n)), "sizes differ");
  point_at_arrays(n, m, p.diagonal.data);
  shape = Shape(view_, a->entries(), p.matrix ? p.matrix->entries() : 0);
  view_.A = std::move(a);
  view_.P = p.matrix;
}

FrozenProblem::FrozenProblem(std::shared_ptr<const Dense> dense, Arrays given)
    : arrays(std::move(given)), is_convex(true), dense_(std::move(dense)) {
  const DenseMatrices& matrices = dense_->data;
  point_at_arrays(matrices.n, matrices.m, matrices.diagonal.data());
  shape = Shape(view_, matrices.entries, matrices.is_diagonal() ? 0 : matrices.n * matrices.n);
}

void FrozenProblem::point_at_arrays(int n, int m, const double* diagonal) {
  const auto& [q, low, high, lower, upper, soft, cones] = arrays;
  require(q.size == n && lower.size == n && upper.size == n && low.size == m && high.size == m, "sizes differ");
  static_cast<Vectors&>(view_) = {n, m, diagonal, q.data, lower.data, upper.data, low.data, high.data};
  view_.stamps = new_stamps();
  if (cones) point_at_cones();
  if (soft.is_none()) return;
  for (int k = 0; k < 3; ++k) softness_[k] = Array(nb::object(soft[k]), m);
  view_.below = softness_[0].data;
  view_.above = softness_[1].data;
  if (softness_[2].vector().any()) view_.compliances = softness_[2].data;
}

void FrozenProblem::point_at_cones() {
  const auto sizes = nb::borrow<nb::tuple>(arrays.cones);
  cone_start_ = std::make_shared<std::vector<int>>(sizes.size() + 1, view_.m);
  std::vector<int>& start = *cone_start_;
  for (int c = length(sizes) - 1; c >= 0; --c) {
    const int size = nb::cast<int>(sizes[c]);
    require(2 <= size && size <= start[c + 1], "a cone needs a head and a tail among the rows");
    start[c] = start[c + 1] - size;
  }
  view_.cones = length(sizes);
  view_.cone_start = start.data();
}

const Problem& FrozenProblem::sparse() {
  if (!view_.A) std::tie(view_.P, view_.A) = dense_->data.compressed();
  return view_;
}

nb::object FrozenProblem::hessian() {
  if (!hessian_) hessian_ = nb::cast(Hessian{Array::of(View(view_.diagonal, view_.n)), sparse().P});
  return hessian_;
}

FrozenProblem FrozenProblem::after(FrozenProblem& previous) {
  const Problem &now = sparse(), &before = previous.sparse();
  FrozenProblem next = *this;
  if (now.n != before.n || now.m != before.m || now.cones != before.cones) return next;
  if (now.cones && *cone_start_ != *previous.cone_start_) return next;
  const bool has_same_a = are_equal(now.A, before.A);
  const bool has_same_p = nb::cast<const Hessian&>(hessian()).equals(nb::cast<const Hessian&>(previous.hessian()));
  if (has_same_a) next.view_.A = before.A;
  if (has_same_p) {
    next.hessian_ = previous.hessian_;
    next.view_.P = before.P;
    next.view_.diagonal = nb::cast<const Hessian&>(next.hessian_).diagonal.data;
  }
  if (have_one_pattern(next.view_.A, before.A) && have_one_pattern(next.view_.P, before.P))
    next.view_.stamps.pattern = before.stamps.pattern;
  if (has_same_a && has_same_p && have_same_constraint_kinds(now, before))
    next.view_.stamps.values = before.stamps.values;
  return next;
}

}  // namespace ssnproj
