#include "bindings.hpp"
#include "linalg/cone_kkt.hpp"
#include "linalg/dense_kkt.hpp"
#include "linalg/iterative_kkt.hpp"
#include "linalg/sparse_kkt.hpp"

namespace ssnproj {

void bind_kkt(nb::module_& m) {
  m.def("natural_units", &natural_units, Unlocked());
  nb::class_<Kkt>(m, "Kkt").def("adopt", &Kkt::adopt, Unlocked()).def_prop_ro("flops", &Kkt::flops);
  nb::class_<DenseKkt, Kkt>(m, "DenseKkt").def(nb::init<const Problem&, bool, const Blas&>(), Unlocked());
  nb::class_<SparseKkt, Kkt>(m, "SparseKkt").def(nb::init<const Problem&, const Blas&, Clock&>(), Unlocked());
  nb::class_<PreciseKkt, Kkt>(m, "PreciseKkt").def(nb::init<const Problem&, Clock&>(), Unlocked());
  nb::class_<ConeKkt, Kkt>(m, "ConeKkt")
      .def(nb::init<const Problem&>(), Unlocked())
      .def("rotated_matrix", &ConeKkt::rotated_matrix, Unlocked())
      .def("use", &ConeKkt::use, nb::keep_alive<1, 2>());
  nb::class_<IterativeKkt, Kkt>(m, "IterativeKkt")
      .def(nb::init<const Problem&, Kkt&>(), nb::keep_alive<1, 3>(), Unlocked());
}

}  // namespace ssnproj
