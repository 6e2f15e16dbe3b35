#include "problem/reader.hpp"

#include <nanobind/stl/shared_ptr.h>

#include <array>
#include <cstring>

#include "base/tolerances.hpp"
#include "problem/symmetry.hpp"

namespace ssnproj {
namespace {

namespace nb = nanobind;

constexpr int kLargestInPlace = 128;  // With more variables, converting dense matrices costs little beside the solve.

// The indices of a sparse matrix, in 32 bits. One that does not fit becomes -1.
class Integers {
 public:
  explicit Integers(nb::object array) : owner_(std::move(array)) {
    const ArrayInfo info(owner_);
    if (info.dimensions != 1 || !info.is_by_rows || (info.type != info.kInt32 && info.type != info.kInt64)) return;
    size = info.rows;
    data = static_cast<const int*>(info.data);
    if (info.type == info.kInt32) return;
    const auto* wide = static_cast<const std::int64_t*>(info.data);
    narrow_.resize(size);
    for (int k = 0; k < size; ++k) narrow_[k] = wide[k] < 0 || wide[k] > kLargestSize ? -1 : static_cast<int>(wide[k]);
    data = narrow_.data();
  }

  const int* data = nullptr;
  int size = -1;

 private:
  nb::object owner_;
  Eigen::VectorXi narrow_;
};

// An array of other real numbers is converted. Any other object stays as it is.
nb::object as_doubles(nb::handle value) {
  const ArrayInfo info(value);
  return info.is_real && info.type != info.kDouble ? Array(value).object : nb::borrow(value);
}

MatrixPtr from_dense(nb::handle given, int cols, bool may_transpose) {
  const nb::object value = as_doubles(given);
  const ArrayInfo a(value);
  if (!a.is_matrix() || a.cols != cols || !(a.is_by_rows || a.is_by_columns)) return nullptr;
  const bool by_columns = (may_transpose && a.rows == cols) || a.is_by_columns;
  using Stride = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
  const UnlockedIfLarge unlocked(1.0 * a.rows * cols);
  return Matrix::from_dense(Eigen::Map<const Eigen::MatrixXd, 0, Stride>(
      a.doubles(), a.rows, cols, by_columns ? Stride(a.rows, 1) : Stride(1, cols)));
}

// Takes None, and any vector of real numbers without NaN.
bool read_vector(nb::handle value, bool finite, Array& out) {
  if (value.is_none()) return true;
  const ArrayInfo info(value);
  return info.is_real && info.dimensions == 1 && first_invalid((out = Array(value)).vector(), finite) < 0;
}

// Null unless P, A and G are dense and valid, with these heights, and P is convex. None is a matrix without rows.
std::shared_ptr<FrozenProblem::Dense> read_in_place(std::array<nb::handle, 3> given, std::array<int, 3> heights,
                                                    const FrozenProblem::Arrays& arrays) {
  const int n = heights[0];
  if (n == 0 || n > kLargestInPlace || 1.0 * n * (1.0 * heights[1] + heights[2]) > kLargestSize) return nullptr;
  for (int k = 0; k < 3; ++k)
    if (const ArrayInfo a(given[k]);
        given[k].is_none() ? k == 0 : !a.is_real || a.dimensions != 2 || a.rows != heights[k] || a.cols != n)
      return nullptr;
  auto dense = std::make_shared<FrozenProblem::Dense>();
  Array* owners = dense->owners;
  for (int k = 0; k < 3; ++k)
    if (!given[k].is_none()) owners[k] = Array(given[k]);
  const DenseMatrices::Block blocks[] = {{owners[1].data, heights[1]}, {owners[2].data, heights[2]}};
  DenseData& data = dense->data;
  if (!data.read(n, owners[0].data, nullptr, blocks, 2)) return nullptr;
  const auto& [q, low, high, lower, upper, soft, cones] = arrays;
  const Vectors p{n, data.m, data.diagonal.data(), q.data, lower.data, upper.data, low.data, high.data};
  return data.compute(data, data.diagonal.any() ? 0 : linear_weight(p, data.row_norms())) ? dense : nullptr;
}

}  // namespace

class ArrayReader::Compressed {
 public:
  Compressed(const ArrayReader& reader, handle matrix)
      : start_(matrix.attr(reader.indptr_)),
        index_(matrix.attr(reader.indices_)),
        owner_(as_doubles(matrix.attr(reader.data_))),
        value_(owner_) {
    const nb::object shape = matrix.attr(reader.shape_);
    is_valid_ = nb::len(shape) == 2 && nb::try_cast(shape[0], rows) && nb::try_cast(shape[1], cols) &&
                std::max(rows, cols) <= kLargestSize && index_.size >= 0 && value_.is_vector();
  }

  bool fits(bool by_rows, int width) const {
    return is_valid_ && cols == width && start_.size == (by_rows ? rows : cols) + 1;
  }

  Matrix::Columns columns(bool by_rows) const {
    const int stored = std::min(index_.size, value_.rows);
    return {by_rows ? cols : rows, start_.size - 1, stored, start_.data, index_.data, value_.doubles()};
  }

  int rows = 0, cols = 0;

 private:
  Integers start_, index_;
  nb::object owner_;
  ArrayInfo value_;
  bool is_valid_;
};

bool ArrayReader::is_among(handle value, const nb::tuple& types) {
  for (const handle type : types)
    if (value.type().is(type)) return true;
  return false;
}

bool ArrayReader::is_vector(handle value, Py_ssize_t size, bool finite) const {
  const ArrayInfo v(value);
  return v.is_vector() && (size < 0 || v.rows == size) && first_invalid(v.vector(), finite) < 0;
}

nb::object ArrayReader::replacement(handle value, handle old, bool finite) const {
  const ArrayInfo v(value), before(old);
  if (!v.is_vector() || !before.is_vector() || v.rows != before.rows) return nb::none();
  if (std::memcmp(v.data, before.data, v.rows * sizeof(double)) == 0) return nb::borrow(old);
  return first_invalid(v.vector(), finite) < 0 ? Array::of(v.vector()).object : nb::none();
}

// One or two blocks, of which any may be None. Those in compressed columns are copied only once.
MatrixPtr ArrayReader::stacked(std::initializer_list<handle> blocks, int cols, int* heights, bool may_transpose) const
    try {
  std::array<std::optional<Compressed>, 2> opened;
  std::array<MatrixPtr, 2> converted;
  std::array<Matrix::Columns, 2> parts{};
  int count = 0;
  double entries = 0;
  for (const handle block : blocks) {
    int& height = *heights++ = 0;
    if (block.is_none()) continue;
    const bool by_rows = is_among(block, by_rows_);
    if (by_rows || is_among(block, by_columns_)) {
      if (!opened[count].emplace(*this, block).fits(by_rows, cols)) return nullptr;
      parts[count] = opened[count]->columns(by_rows);
      const UnlockedIfLarge unlocked(by_rows ? parts[count].stored : 0);
      if (by_rows) converted[count] = Matrix::from_blocks(&parts[count], 1, parts[count].cols)->transposed();
    } else if (!(converted[count] = from_dense(block, cols, may_transpose))) {
      return nullptr;
    }
    if (converted[count]) parts[count] = converted[count]->columns();
    height = parts[count].rows;
    entries += parts[count++].stored;
  }
  const UnlockedIfLarge unlocked(entries);
  MatrixPtr out = count == 1 && converted[0] ? converted[0] : Matrix::from_blocks(parts.data(), count, cols);
  return out->first_invalid() < 0 ? out : nullptr;
} catch (const std::invalid_argument&) {
  return nullptr;
}

MatrixPtr ArrayReader::matrix(handle value, int cols) const {
  int rows = 0;
  return value.is_none() ? nullptr : stacked({value}, cols, &rows);
}

std::optional<Hessian> ArrayReader::hessian(handle value, int n) const {
  int rows = 0;
  MatrixPtr P = nb::isinstance<Matrix>(value) ? nb::cast<MatrixPtr>(value) : stacked({value}, n, &rows, true);
  if (value.is_none() || !P || P->rows() != n || P->cols() != n) return std::nullopt;
  Vector diagonal;
  {
    const UnlockedIfLarge unlocked(P->entries());
    diagonal = P->diagonal();
    if (P->is_diagonal()) {
      if (n > 0 && diagonal.minCoeff() >= -kRounding * diagonal.maxCoeff()) diagonal = diagonal.cwiseMax(0.0);
      P = nullptr;
    } else if (!(P = symmetrised(P))) {
      return std::nullopt;
    }
  }
  return Hessian{Array::of(diagonal), P};
}

std::optional<FrozenProblem> ArrayReader::problem(handle P, handle q_in, handle G, handle h_in, handle A, handle b_in,
                                                  handle lb, handle ub) const {
  FrozenProblem::Arrays arrays;
  Array b, h;
  if (!read_vector(q_in, true, arrays.q) || !read_vector(b_in, true, b) || !read_vector(h_in, false, h) ||
      !read_vector(lb, false, arrays.lower) || !read_vector(ub, false, arrays.upper))
    return std::nullopt;
  const int n = static_cast<int>(arrays.q.size);
  if (lb.is_none()) arrays.lower = Array::of(Vector::Constant(n, -kInfinity));
  if (ub.is_none()) arrays.upper = Array::of(Vector::Constant(n, kInfinity));
  if (q_in.is_none() || A.is_none() != b_in.is_none() || G.is_none() != h_in.is_none() || arrays.lower.size != n ||
      arrays.upper.size != n)
    return std::nullopt;

  arrays.low = Array::allocate(b.size + h.size);
  arrays.high = Array::allocate(b.size + h.size);
  std::fill_n(std::copy_n(b.data, b.size, arrays.low.data), h.size, -kInfinity);
  std::copy_n(h.data, h.size, std::copy_n(b.data, b.size, arrays.high.data));
  if (auto dense = read_in_place({P, A, G}, {n, int(b.size), int(h.size)}, arrays))
    return FrozenProblem(dense, std::move(arrays));

  int heights[2];
  const MatrixPtr rows = stacked({A, G}, n, heights);
  if (!rows || heights[0] != b.size || heights[1] != h.size) return std::nullopt;
  std::optional<Hessian> curvature = hessian(P, n);
  if (!curvature) return std::nullopt;
  return FrozenProblem(nb::cast(std::move(*curvature)), rows, std::move(arrays), false);
}

}  // namespace ssnproj
