#include <nanobind/ndarray.h>

#include "batch/active_sets.hpp"
#include "batch/solve.hpp"
#include "bindings.hpp"

namespace ssnproj {
namespace {

template <class T>
using Array = nb::ndarray<T, nb::device::cpu>;
using In = Array<const double>;
using Out = Array<double>;

// The last `core` dimensions are an item's part.
template <class T>
Field<T> field(const Array<T>& array, int core) {
  const int leading = static_cast<int>(array.ndim()) - core;
  require(leading >= 0, "sizes differ");
  Field<T> out;
  out.data = array.data();
  for (int k = 0; k < leading; ++k) {
    out.axes.push_back({static_cast<std::int64_t>(array.shape(k)), array.stride(k)});
    out.items *= array.shape(k);
  }
  out.cols = array.shape(leading + core - 1);
  out.rows = core == 2 ? array.shape(leading) : 1;
  const bool is_contiguous =
      (out.cols == 1 || array.stride(leading + core - 1) == 1) && (out.rows == 1 || array.stride(leading) == out.cols);
  require(is_contiguous || array.size() == 0, "an item's part must be contiguous");
  return out;
}

template <class T>
Field<T> vectors(const Array<T>& array, const Matrices& matrices, int size) {
  const Field<T> out = field(array, 1);
  require(out.items == matrices.items() && out.cols == size, "sizes differ");
  return out;
}

Matrices read(const In& hessian, const std::vector<In>& blocks, bool are_small) {
  Matrices out{field(hessian, 2), {}, are_small};
  require(out.n() > 0 && (out.hessian.rows == 1 || out.hessian.rows == out.n()), "sizes differ");
  for (const In& block : blocks) {
    const Input& rows = out.blocks.emplace_back(field(block, 2));
    require(rows.items == out.items() && rows.cols == out.n(), "sizes differ");
  }
  return out;
}

void solve(const In& hessian, const std::vector<In>& blocks, bool are_small, const In& q, const In& low, const In& high,
           const In& lower, const In& upper, const std::optional<In>& penalty, Tolerance tolerance, double max_steps,
           int threads, Clock& clock, const Out& x, const Out& y, const Out& w, const Array<std::int8_t>& end) {
  const Matrices a = read(hessian, blocks, are_small);
  const int n = a.n(), m = a.m();
  BatchVectors given{vectors(q, a, n),     vectors(low, a, m),   vectors(high, a, m),
                     vectors(lower, a, n), vectors(upper, a, n), std::nullopt};
  if (penalty) given.penalty = vectors(*penalty, a, m);
  const BatchAnswers answers{vectors(x, a, n), vectors(y, a, m), vectors(w, a, n), vectors(end, a, 1)};
  nb::gil_scoped_release unlocked;
  solve_batch(a, given, tolerance, max_steps, threads, clock, answers);
}

void on_active_sets(const In& hessian, const std::vector<In>& blocks, bool are_small,
                    const Array<const std::int8_t>& rank, const In& force, const In& given, int threads, Clock& clock,
                    const Out& move, const Out& response) {
  const Matrices a = read(hessian, blocks, are_small);
  const int n = a.n(), all = a.m() + n;
  nb::gil_scoped_release unlocked;
  solve_on_active_sets(a, vectors(rank, a, all), vectors(force, a, n), vectors(given, a, all), threads, clock,
                       vectors(move, a, n), vectors(response, a, all));
}

}  // namespace

void bind_batch(nb::module_& m) {
  m.def("solve_batch", &solve, "hessian"_a, "blocks"_a, "are_small"_a, "q"_a, "low"_a, "high"_a, "lower"_a, "upper"_a,
        "penalty"_a.none(), "tolerance"_a, "max_steps"_a, "threads"_a, "clock"_a, "x"_a.noconvert(), "y"_a.noconvert(),
        "w"_a.noconvert(), "end"_a.noconvert());
  m.def("solve_on_active_sets", &on_active_sets, "hessian"_a, "blocks"_a, "are_small"_a, "rank"_a, "force"_a, "given"_a,
        "threads"_a, "clock"_a, "move"_a.noconvert(), "response"_a.noconvert());
}

}  // namespace ssnproj
