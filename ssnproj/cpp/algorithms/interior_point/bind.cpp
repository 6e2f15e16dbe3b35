#include "algorithms/active_set/primal_dual.hpp"
#include "algorithms/interior_point/interior_point.hpp"
#include "bindings.hpp"
#include "linalg/dense_kkt.hpp"
#include "linalg/iterative_kkt.hpp"
#include "linalg/sparse_kkt.hpp"
#include "problem/shape.hpp"

namespace ssnproj {

void bind_interior_point(nb::module_& m) {
  using KeepsProgram = nb::keep_alive<1, 2>;
  nb::class_<Outline>(m, "Outline")
      .def(nb::init<const Problem&>())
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
  nb::class_<DenseKkt, Kkt>(m, "DenseKkt").def(nb::init<const Problem&, bool, const Blas&>(), Unlocked());
  nb::class_<SparseKkt, Kkt>(m, "SparseKkt")
      .def(nb::init<const Problem&, const Blas&, Clock&, const SparseKkt*>(), "problem"_a, "blas"_a, "clock"_a,
           "earlier"_a.none(), Unlocked());
  nb::class_<PreciseKkt, Kkt>(m, "PreciseKkt").def(nb::init<const Problem&, Clock&>(), Unlocked());
  nb::class_<IterativeKkt, Kkt>(m, "IterativeKkt")
      .def(nb::init<const Problem&, Kkt&>(), nb::keep_alive<1, 3>(), Unlocked());

  nb::class_<PrimalDualActiveSet>(m, "PrimalDualActiveSet")
      .def(nb::init<const Problem&, VectorIn, VectorIn>(), KeepsProgram(), Unlocked())
      .def(nb::init<const Problem&, const Kkt&>(), KeepsProgram(), Unlocked())
      .def("step", &PrimalDualActiveSet::step, Unlocked())
      .def("walk", &PrimalDualActiveSet::walk, Unlocked())
      .def("point", &PrimalDualActiveSet::point, Unlocked())
      .def("drawn_in", &PrimalDualActiveSet::drawn_in, Unlocked())
      .def("derivative", &PrimalDualActiveSet::derivative, Unlocked())
      .def_ro("changes", &PrimalDualActiveSet::changes)
      .def_ro("violation", &PrimalDualActiveSet::violation)
      .def_ro("solve_error", &PrimalDualActiveSet::solve_error)
      .def_ro("residual", &PrimalDualActiveSet::residual);

  nb::class_<InteriorPoint>(m, "InteriorPoint")
      .def(nb::init<const Problem&, Kkt&, Clock&>(), KeepsProgram(), Unlocked())
      .def(nb::init<const Problem&, const Kkt&, VectorIn, VectorIn>(), KeepsProgram(), Unlocked())
      .def_ro("warmth", &InteriorPoint::warmth)
      .def("step", &InteriorPoint::step, Unlocked())
      .def("rounded", &InteriorPoint::rounded, Unlocked())
      .def("multipliers", &InteriorPoint::multipliers)
      .def_ro("infeasibility", &InteriorPoint::infeasibility)
      .def_ro("dual_infeasibility", &InteriorPoint::dual_infeasibility)
      .def_ro("gap", &InteriorPoint::gap)
      .def_ro("residual", &InteriorPoint::residual)
      .def_ro("step_size", &InteriorPoint::step_size)
      .def_ro("solve_error", &InteriorPoint::solve_error)
      .def_ro("growth", &InteriorPoint::growth)
      .def_ro("changes", &InteriorPoint::changes);
}

}  // namespace ssnproj
