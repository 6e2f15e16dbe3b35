#include "bindings.hpp"
#include "kkt/barrier.hpp"
#include "kkt/dense_kkt.hpp"
#include "kkt/faces.hpp"
#include "kkt/iterative_kkt.hpp"
#include "kkt/outline.hpp"
#include "kkt/sparse_kkt.hpp"

namespace ssnproj {

void bind_kkt(nb::module_& m) {
  using KeepsProgram = nb::keep_alive<1, 2>;
  nb::class_<Outline>(m, "Outline")
      .def(nb::init<const Program&>())
      .def_ro("variables", &Outline::variables)
      .def_ro("rows", &Outline::rows)
      .def_ro("entries", &Outline::entries)
      .def_ro("curvature_entries", &Outline::curvature_entries)
      .def_ro("equalities", &Outline::equalities)
      .def_ro("fixed", &Outline::fixed)
      .def_ro("flat", &Outline::flat)
      .def_ro("has_flat_cost", &Outline::has_flat_cost)
      .def_ro("has_compliance", &Outline::has_compliance)
      .def_ro("is_crossed", &Outline::is_crossed)
      .def_ro("least_curvature", &Outline::least_curvature)
      .def_ro("most_curvature", &Outline::most_curvature)
      .def_ro("b_norm", &Outline::b_norm)
      .def_ro("q_norm", &Outline::q_norm);
  nb::class_<Lengths>(m, "Lengths")
      .def_static("of_columns", [](const Matrix& a) { return Lengths(a.cols(), [&](int j) { return a.count(j); }); })
      .def_static("of_rows", [](const Matrix& a) { return Lengths(a.rows(), a.row_counts()); })
      .def_ro("squares", &Lengths::squares)
      .def_ro("longest", &Lengths::longest)
      .def_ro("single", &Lengths::single);

  nb::class_<Kkt>(m, "Kkt").def("adopt", &Kkt::adopt, Unlocked()).def_prop_ro("flops", &Kkt::flops);
  nb::class_<DenseKkt, Kkt>(m, "DenseKkt").def(nb::init<const Program&, bool, const Blas&>(), Unlocked());
  nb::class_<SparseKkt, Kkt>(m, "SparseKkt")
      .def(nb::init<const Program&, const Blas&, Clock&, const SparseKkt*>(), "program"_a, "blas"_a, "clock"_a,
           "earlier"_a.none(), Unlocked());
  nb::class_<PreciseKkt, Kkt>(m, "PreciseKkt").def(nb::init<const Program&, Clock&>(), Unlocked());
  nb::class_<IterativeKkt, Kkt>(m, "IterativeKkt")
      .def(nb::init<const Program&, Kkt&>(), nb::keep_alive<1, 3>(), Unlocked());

  nb::class_<Faces>(m, "Faces")
      .def(nb::init<const Program&, VectorIn, VectorIn>(), KeepsProgram(), Unlocked())
      .def(nb::init<const Program&, const Kkt&>(), KeepsProgram(), Unlocked())
      .def("step", &Faces::step, Unlocked())
      .def("walk", &Faces::walk, Unlocked())
      .def("point", &Faces::point, Unlocked())
      .def("drawn_in", &Faces::drawn_in, Unlocked())
      .def("derivative", &Faces::derivative, Unlocked())
      .def_ro("changes", &Faces::changes)
      .def_ro("violation", &Faces::violation)
      .def_ro("solve_error", &Faces::solve_error)
      .def_ro("residual", &Faces::residual);

  nb::class_<Barrier>(m, "Barrier")
      .def(nb::init<const Program&, Kkt&, Clock&>(), KeepsProgram(), Unlocked())
      .def(nb::init<const Program&, const Kkt&, VectorIn, VectorIn>(), KeepsProgram(), Unlocked())
      .def_ro("warmth", &Barrier::warmth)
      .def("step", &Barrier::step, Unlocked())
      .def("rounded", &Barrier::rounded, Unlocked())
      .def("multipliers", &Barrier::multipliers)
      .def_ro("infeasibility", &Barrier::infeasibility)
      .def_ro("dual_infeasibility", &Barrier::dual_infeasibility)
      .def_ro("gap", &Barrier::gap)
      .def_ro("residual", &Barrier::residual)
      .def_ro("step_size", &Barrier::step_size)
      .def_ro("solve_error", &Barrier::solve_error)
      .def_ro("growth", &Barrier::growth)
      .def_ro("changes", &Barrier::changes);
}

}  // namespace ssnproj
