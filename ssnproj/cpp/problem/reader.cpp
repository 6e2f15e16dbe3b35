#include "problem/reader.hpp"

#include <nanobind/stl/shared_ptr.h>

#include <array>

#include "problem/symmetry.hpp"

namespace ssnproj {
namespace {

namespace nb = nanobind;

constexpr Py_ssize_t kLargest = std::numeric_limits<int>::max() - 2;

// A NumPy array of any layout.
struct Exposed : Py_buffer {
  explicit Exposed(nb::handle array) : Py_buffer{} {
    if (array.type().is(NumPy::names().array) && PyObject_GetBuffer(array.ptr(), this, PyBUF_RECORDS_RO) != 0)
      PyErr_Clear();
  }
  Exposed(const Exposed&) = delete;
  ~Exposed() { PyBuffer_Release(this); }

  // NumPy marks the format of an array that is not aligned, or not in the machine's byte order.
  bool holds(int dimensions, const char* kinds) const {
    return obj && ndim == dimensions && format[1] == 0 && std::strchr(kinds, format[0]) && len / itemsize <= kLargest;
  }
  bool is_vector_of(const char* kinds) const { return holds(1, kinds) && (strides[0] == itemsize || shape[0] < 2); }
  Eigen::Map<const Vector> doubles() const { return {static_cast<const double*>(buf), shape[0]}; }
};

// Indices of 32 or 64 bits.
class Integers : Exposed {
 public:
  explicit Integers(nb::handle array) : Exposed(array) {
    if (!is_vector_of("ilq")) return;
    size = static_cast<int>(shape[0]);
    data = static_cast<const int*>(buf);
    if (itemsize == sizeof(int)) return;
    const auto* wide = static_cast<const std::int64_t*>(buf);
    narrow_.resize(size);
    for (int k = 0; k < size; ++k) narrow_[k] = wide[k] < 0 || wide[k] > kLargest ? -1 : static_cast<int>(wide[k]);
    data = narrow_.data();
  }

  const int* data = nullptr;
  int size = -1;

 private:
  Eigen::VectorXi narrow_;
};

}  // namespace

class ArrayReader::Compressed {
 public:
  Compressed(const ArrayReader& reader, handle matrix)
      : start_(matrix.attr(reader.indptr_)), index_(matrix.attr(reader.indices_)), value_(matrix.attr(reader.data_)) {
    const nb::object shape = matrix.attr(reader.shape_);
    is_usual_ = nb::len(shape) == 2 && nb::try_cast(shape[0], rows) && nb::try_cast(shape[1], cols) &&
                std::max(rows, cols) <= kLargest && index_.size >= 0 && value_.is_vector_of("d");
  }

  bool fits(bool by_rows, int width) const {
    return is_usual_ && cols == width && start_.size == (by_rows ? rows : cols) + 1;
  }

  Matrix::Columns columns(bool by_rows) const {
    const int stored = std::min(index_.size, static_cast<int>(value_.shape[0]));
    return {by_rows ? cols : rows, start_.size - 1, stored, start_.data, index_.data, value_.doubles().data()};
  }

  int rows = 0, cols = 0;

 private:
  Integers start_, index_;
  Exposed value_;
  bool is_usual_;
};

bool ArrayReader::is_among(handle value, const nb::tuple& types) {
  for (const handle type : types)
    if (value.type().is(type)) return true;
  return false;
}

bool ArrayReader::is_vector(handle value, Py_ssize_t size, bool finite) const {
  const Exposed v(value);
  return v.is_vector_of("d") && (size < 0 || v.shape[0] == size) && first_invalid(v.doubles(), finite) < 0;
}

nb::object ArrayReader::replacement(handle value, handle old, bool finite) const {
  const Exposed v(value), before(old);
  if (!v.is_vector_of("d") || !before.is_vector_of("d") || v.len != before.len) return nb::none();
  if (std::memcmp(v.buf, before.buf, v.len) == 0) return nb::borrow(old);
  return first_invalid(v.doubles(), finite) < 0 ? numpy_.copy(v.doubles()) : nb::none();
}

MatrixPtr ArrayReader::from_dense(handle value, int cols, bool may_transpose) const {
  const Exposed a(value);
  if (!a.holds(2, "d") || a.shape[1] != cols || a.shape[0] > kLargest || !PyBuffer_IsContiguous(&a, 'A'))
    return nullptr;
  const Eigen::Index rows = a.shape[0];
  const bool by_columns = (may_transpose && rows == cols) || PyBuffer_IsContiguous(&a, 'F');
  using Stride = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
  const UnlockedIfLarge unlocked(1.0 * rows * cols);
  return Matrix::from_dense(Eigen::Map<const Eigen::MatrixXd, 0, Stride>(
      static_cast<const double*>(a.buf), rows, cols, by_columns ? Stride(rows, 1) : Stride(1, cols)));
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

bool ArrayReader::fill(handle value, int rows, int cols, double share, Vector& out) const try {
  const bool by_rows = is_among(value, by_rows_);
  if (!by_rows && !is_among(value, by_columns_)) return false;
  const Compressed matrix(*this, value);
  if (!matrix.fits(by_rows, cols) || matrix.rows != rows) return false;
  const Matrix::Columns lines = matrix.columns(by_rows);
  if (lines.stored < share * rows * cols) return false;
  lines.check();
  out.setZero(Eigen::Index{rows} * cols);
  const Eigen::Index across = by_rows ? cols : 1, along = by_rows ? 1 : cols;
  for (int j = 0; j < lines.cols; ++j)
    for (int p = lines.start[j]; p < lines.start[j + 1]; ++p)
      out[j * across + lines.index[p] * along] += lines.value[p];
  return true;
} catch (const std::invalid_argument&) {
  return false;
}

nb::object ArrayReader::hessian(handle value, int n) const {
  int rows = 0;
  MatrixPtr P = nb::isinstance<Matrix>(value) ? nb::cast<MatrixPtr>(value) : stacked({value}, n, &rows, true);
  if (value.is_none() || !P || P->rows() != n || P->cols() != n) return nb::none();
  Vector diagonal;
  {
    const UnlockedIfLarge unlocked(P->entries());
    const bool is_diagonal = P->is_diagonal();
    diagonal = P->diagonal();
    const bool is_rounded = is_diagonal && n > 0 && diagonal.minCoeff() >= -rounding_ * diagonal.maxCoeff();
    if (is_rounded) diagonal = diagonal.cwiseMax(0.0);
    if (is_diagonal) P = nullptr;
    if (P && !(P = symmetrised(P, rounding_, asymmetry_))) diagonal.resize(0);
  }
  if (diagonal.size() != n) return nb::none();
  return nb::make_tuple(numpy_.copy(diagonal), P);
}

nb::object ArrayReader::problem(handle P, handle q_in, handle G, handle h_in, handle A, handle b_in, handle lb,
                                handle ub) const {
  const Exposed q(q_in), b(b_in), h(h_in);
  if (!q.is_vector_of("d") || first_invalid(q.doubles(), true) >= 0) return nb::none();
  const int n = static_cast<int>(q.shape[0]);
  int heights[2];
  const MatrixPtr rows = stacked({A, G}, n, heights);
  const auto fits = [](handle matrix, handle side_in, const Exposed& side, int height, bool finite) {
    if (matrix.is_none()) return side_in.is_none();
    return side.is_vector_of("d") && side.shape[0] == height && first_invalid(side.doubles(), finite) < 0;
  };
  if (!rows || !fits(A, b_in, b, heights[0], true) || !fits(G, h_in, h, heights[1], false)) return nb::none();
  if (!(lb.is_none() || is_vector(lb, n, false)) || !(ub.is_none() || is_vector(ub, n, false))) return nb::none();
  const nb::object curvature = hessian(P, n);
  if (curvature.is_none()) return curvature;

  const int equalities = heights[0];
  const auto *equal = static_cast<const double*>(b.buf), *most = static_cast<const double*>(h.buf);
  const auto bound = [&](handle given, double absent) {
    return given.is_none() ? numpy_.make(n, [=](int) { return absent; }) : nb::borrow(given);
  };
  return nb::make_tuple(
      curvature, rows, numpy_.make(rows->rows(), [&](int i) { return i < equalities ? equal[i] : -kInfinity; }),
      numpy_.make(rows->rows(), [&](int i) { return i < equalities ? equal[i] : most[i - equalities]; }),
      bound(lb, -kInfinity), bound(ub, kInfinity), equalities);
}

}  // namespace ssnproj
