
#include "bindings.hpp"
#include "problem/names.hpp"
#include "problem/reader.hpp"

namespace ssnproj {
namespace {

void construct(FrozenProblem* self, nb::object P, nb::handle q, MatrixPtr A, nb::handle low, nb::handle high,
               nb::handle lower, nb::handle upper, nb::object soft, bool is_convex, nb::tuple cones) {
  FrozenProblem::Arrays arrays{Array(q), Array(low), Array(high), Array(lower), Array(upper), soft};
  if (cones.size()) arrays.cones = cones;
  new (self) FrozenProblem(P, A, std::move(arrays), is_convex);
}

nb::object replace(nb::handle self, nb::kwargs changes) {
  for (const char* name : {"P", "q", "A", "low", "high", "lower", "upper", "soft", "is_convex", "cones"})
    if (!changes.contains(name)) changes[name] = self.attr(name);
  return self.type()(**changes);
}

std::pair<Array, Array> origin(const FrozenProblem& problem) {
  const Vectors& p = problem.view();
  return {Array::of(View(p.lower, p.n).cwiseMax(0.0).cwiseMin(View(p.upper, p.n))), Array::of(Vector::Zero(p.m))};
}

Array times(const Hessian& p, nb::handle given) {
  const Array x(given, p.diagonal.size);
  if (!p.matrix) return Array::of(p.diagonal.vector().cwiseProduct(x.vector()));
  return Array::of([&] {
    const UnlockedIfLarge unlocked(p.matrix->entries());
    return p.matrix->times(x.vector());
  }());
}

Hessian take(const Hessian& p, IndicesIn kept) {
  require((kept.array() >= 0 && kept.array() < p.diagonal.size).all(), "index out of range");
  return {Array::of(p.diagonal.vector()(kept)), p.matrix ? p.matrix->take_columns(kept)->take_rows(kept) : nullptr};
}

// -y[begin:end], for the hosts, whose multipliers have the opposite sign. It never holds -0.0.
Array negated(nb::handle given, int begin, int end) {
  const Array y(given);
  end = static_cast<int>(std::min<Eigen::Index>(end, y.size));
  require(0 <= begin && begin <= end, "sizes differ");
  return Array::of(0 - y.vector().segment(begin, end - begin).array());
}

template <class Member>
auto of_shape(Member Shape::* member) {
  return [member](const FrozenProblem& p) { return p.shape.*member; };
}

template <class Member>
auto of_arrays(Member FrozenProblem::Arrays::* member) {
  return [member](const FrozenProblem& p) { return p.arrays.*member; };
}

}  // namespace

void bind_problem(nb::module_& m) {
  nb::class_<Hessian>(m, "Hessian")
      .def(
          "__init__",
          [](Hessian* self, nb::handle diagonal, MatrixPtr matrix) { new (self) Hessian{Array(diagonal), matrix}; },
          "diagonal"_a, "matrix"_a.none() = nb::none())
      .def_prop_ro("diagonal", [](const Hessian& p) { return p.diagonal; })
      .def_ro("matrix", &Hessian::matrix)
      .def("times", &times)
      .def("take", &take)
      .def("equals", &Hessian::equals);

  using Arrays = FrozenProblem::Arrays;
  nb::class_<FrozenProblem>(m, "Problem")
      .def("__init__", &construct, "P"_a, "q"_a, "A"_a, "low"_a, "high"_a, "lower"_a, "upper"_a,
           "soft"_a.none() = nb::none(), "is_convex"_a = true, "cones"_a = nb::tuple())
      .def("replace", &replace)
      .def("after", &FrozenProblem::after)
      .def("origin", &origin)
      .def_prop_ro("P", &FrozenProblem::hessian)
      .def_prop_ro("A", [](FrozenProblem& p) { return p.sparse().A; })
      .def_prop_ro("q", of_arrays(&Arrays::q))
      .def_prop_ro("low", of_arrays(&Arrays::low))
      .def_prop_ro("high", of_arrays(&Arrays::high))
      .def_prop_ro("lower", of_arrays(&Arrays::lower))
      .def_prop_ro("upper", of_arrays(&Arrays::upper))
      .def_prop_ro("soft", of_arrays(&Arrays::soft))
      .def_prop_ro("cones", [](const FrozenProblem& p) { return p.arrays.cones ? p.arrays.cones : nb::tuple(); })
      .def_prop_ro("linear_rows", [](const FrozenProblem& p) { return p.view().linear_rows(); })
      .def_ro("is_convex", &FrozenProblem::is_convex)
      .def_prop_ro("pattern_stamp", [](const FrozenProblem& p) { return p.view().stamps.pattern; })
      .def_prop_ro("value_stamp", [](const FrozenProblem& p) { return p.view().stamps.values; })
      .def_prop_ro("n", [](const FrozenProblem& p) { return p.view().n; })
      .def_prop_ro("m", [](const FrozenProblem& p) { return p.view().m; })
      .def_prop_ro("has_compliance", [](const FrozenProblem& p) { return p.view().compliances != nullptr; })
      .def_prop_ro("entries", of_shape(&Shape::entries))
      .def_prop_ro("hessian_entries", of_shape(&Shape::hessian_entries))
      .def_prop_ro("equalities", of_shape(&Shape::equalities))
      .def_prop_ro("fixed", of_shape(&Shape::fixed))
      .def_prop_ro("linear", of_shape(&Shape::linear))
      .def_prop_ro("has_linear_cost", of_shape(&Shape::has_linear_cost))
      .def_prop_ro("is_trivial", [](const FrozenProblem& p) { return p.shape.has_crossed_limits || !p.view().n; })
      .def_prop_ro("b_norm", of_shape(&Shape::b_norm))
      .def_prop_ro("q_norm", of_shape(&Shape::q_norm));

  nb::class_<Lengths>(m, "Lengths")
      .def_static("of_columns", [](const Matrix& a) { return Lengths(a.cols(), [&](int j) { return a.count(j); }); })
      .def_static("of_rows", [](const Matrix& a) { return Lengths(a.rows(), a.row_counts()); })
      .def_ro("squares", &Lengths::squares)
      .def_ro("longest", &Lengths::longest)
      .def_ro("singletons", &Lengths::singletons);

  const auto any = nb::arg().none();
  nb::class_<ArrayReader>(m, "ArrayReader")
      .def(nb::init<nb::tuple, nb::tuple>())
      .def("is_vector", &ArrayReader::is_vector, any, nb::arg(), nb::arg())
      .def("replacement", &ArrayReader::replacement, any, any, nb::arg())
      .def("matrix", &ArrayReader::matrix, any, nb::arg())
      .def("hessian", &ArrayReader::hessian, any, nb::arg())
      .def("problem", &ArrayReader::problem, any, any, any, any, any, any, any, any);

  m.def("negated", &negated, "y"_a, "begin"_a = 0, "end"_a = kLargestSize);
  m.def("ranges", &ranges, "indices"_a, "most"_a = kListedRuns);
  m.attr("LEADING") = kLeading;
  m.def("name_row", &name_row);
  m.def("name_rows", [](const Blocks& blocks, nb::handle y) { return name_rows(blocks, Array(y).vector()); });
}

}  // namespace ssnproj
