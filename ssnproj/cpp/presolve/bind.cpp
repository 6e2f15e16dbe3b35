#include "base/buffers.hpp"
#include "bindings.hpp"
#include "presolve/presolver.hpp"

namespace ssnproj {
namespace {

using presolve::Presolver;
using presolve::Row;

// A Presolver that takes and gives NumPy's arrays, and keeps the problem which its model points into.
class HeldPresolver : public Presolver {
 public:
  bool hold(nb::object problem) {
    const Problem& p = nb::cast<const Problem&>(problem);
    is_finished_ = false;
    program_ = problem;
    const UnlockedIfLarge unlocked(work_ = 1.0 * p.A->entries() + p.n + p.m);
    return load(p);
  }

  template <bool (Presolver::*reduction)()>
  bool run() {
    is_finished_ = false;
    const UnlockedIfLarge unlocked(work_);
    Presolver& base = *this;
    return (base.*reduction)();
  }

  nb::tuple reduced() {
    require(program_.is_valid(), "nothing is loaded");
    bool is_new = false;
    {
      const UnlockedIfLarge unlocked(work_);
      is_new = finish();
    }
    is_finished_ = true;
    const auto of_columns = [&](const presolve::Overlay& values) {
      return numpy_.make(length(columns), [&](int k) { return values[columns[k]]; });
    };
    const auto of_rows = [&](double Row::* field) {
      return numpy_.make(length(rows), [&](int k) { return model.rows[rows[k]].*field; });
    };
    nb::object hessian = nb::none(), soft = nb::none();
    if (is_new) hessian = nb::make_tuple(numpy_.copy(diagonal), P);
    if (model.has_soft()) soft = nb::make_tuple(of_rows(&Row::below), of_rows(&Row::above), of_rows(&Row::compliance));
    return nb::make_tuple(hessian, of_columns(model.q), A, of_rows(&Row::low), of_rows(&Row::high),
                          of_columns(model.lower), of_columns(model.upper), soft);
  }

  template <bool kBack>
  nb::tuple carry(nb::handle x_in, nb::handle y_in) const {
    Buffer x, y;
    open(x, x_in, kBack ? length(columns) : model.n);
    open(y, y_in, kBack ? length(rows) : model.m);
    std::pair<Vector, Vector> point;
    {
      const UnlockedIfLarge unlocked(work_);
      point = kBack ? postsolve(x.data, y.data) : presolve_start(x.data, y.data);
    }
    return nb::make_tuple(numpy_.copy(point.first), numpy_.copy(point.second));
  }

  nb::object carry_ray(nb::handle y_in) const {
    Buffer y;
    open(y, y_in, length(rows));
    return numpy_.copy(postsolve_certificate(y.data));
  }

 private:
  void open(Buffer& buffer, nb::handle array, int size) const {
    require(is_finished_, "the reduced problem has not been made");
    require(buffer.open(array, array.type(), 1) && buffer.size() == size, "sizes differ");
  }

  const NumPy& numpy_ = NumPy::names();
  nb::object program_;
  double work_ = 0;
  bool is_finished_ = false;
};

}  // namespace

void bind_presolve(nb::module_& m) {
  nb::class_<HeldPresolver>(m, "Presolver")
      .def(nb::init<>())
      .def("load", &HeldPresolver::hold)
      .def("squares", &HeldPresolver::run<&Presolver::squares>)
      .def("bounds", &HeldPresolver::run<&Presolver::bounds>)
      .def("fixed", &HeldPresolver::run<&Presolver::fixed>)
      .def("epigraphs", &HeldPresolver::run<&Presolver::epigraphs>)
      .def("slacks", &HeldPresolver::run<&Presolver::slacks>)
      .def("hinges", &HeldPresolver::run<&Presolver::hinges>)
      .def("thresholds", &HeldPresolver::run<&Presolver::thresholds>)
      .def("maxima", &HeldPresolver::run<&Presolver::maxima>)
      .def("relays", &HeldPresolver::run<&Presolver::relays>)
      .def("ranges", &HeldPresolver::run<&Presolver::ranges>)
      .def("residuals", &HeldPresolver::run<&Presolver::residuals>)
      .def("splits", &HeldPresolver::run<&Presolver::splits>)
      .def("has_flat", [](const HeldPresolver& r) { return r.model.has_flat(); })
      .def("has_last_shape", [](const HeldPresolver& r) { return r.model.has_last_shape(); })
      .def("has_conflicts", [](const HeldPresolver& r) { return !r.model.conflicts.empty(); })
      .def("conflicts", &HeldPresolver::conflicts)
      .def("reduced", &HeldPresolver::reduced)
      .def("presolve_start", &HeldPresolver::carry<false>)
      .def("postsolve", &HeldPresolver::carry<true>)
      .def("postsolve_certificate", &HeldPresolver::carry_ray);
}

}  // namespace ssnproj
