#include "base/buffers.hpp"
#include "bindings.hpp"
#include "reductions/reducer.hpp"

namespace ssnproj {
namespace {

using reductions::Reducer;
using reductions::Row;

// A Reducer that takes and gives NumPy's arrays, and keeps the program which its model points into.
class HeldReducer : public Reducer {
 public:
  bool hold(nb::object program) {
    const Program& p = nb::cast<const Program&>(program);
    is_finished_ = false;
    program_ = program;
    const UnlockedIfLarge unlocked(work_ = 1.0 * p.A->entries() + p.n + p.m);
    return load(p);
  }

  template <bool (Reducer::*reduction)()>
  bool run() {
    is_finished_ = false;
    const UnlockedIfLarge unlocked(work_);
    Reducer& base = *this;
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
    const auto of_columns = [&](const reductions::Overlay& values) {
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
      point = kBack ? undo(x.data, y.data) : restrict(x.data, y.data);
    }
    return nb::make_tuple(numpy_.copy(point.first), numpy_.copy(point.second));
  }

  nb::object carry_ray(nb::handle y_in) const {
    Buffer y;
    open(y, y_in, length(rows));
    return numpy_.copy(undo_ray(y.data));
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

void bind_reductions(nb::module_& m) {
  nb::class_<HeldReducer>(m, "Reducer")
      .def(nb::init<>())
      .def("load", &HeldReducer::hold)
      .def("squares", &HeldReducer::run<&Reducer::squares>)
      .def("bounds", &HeldReducer::run<&Reducer::bounds>)
      .def("fixed", &HeldReducer::run<&Reducer::fixed>)
      .def("epigraphs", &HeldReducer::run<&Reducer::epigraphs>)
      .def("slacks", &HeldReducer::run<&Reducer::slacks>)
      .def("hinges", &HeldReducer::run<&Reducer::hinges>)
      .def("thresholds", &HeldReducer::run<&Reducer::thresholds>)
      .def("maxima", &HeldReducer::run<&Reducer::maxima>)
      .def("relays", &HeldReducer::run<&Reducer::relays>)
      .def("ranges", &HeldReducer::run<&Reducer::ranges>)
      .def("residuals", &HeldReducer::run<&Reducer::residuals>)
      .def("splits", &HeldReducer::run<&Reducer::splits>)
      .def("has_flat", [](const HeldReducer& r) { return r.model.has_flat(); })
      .def("has_last_shape", [](const HeldReducer& r) { return r.model.has_last_shape(); })
      .def("has_conflicts", [](const HeldReducer& r) { return !r.model.conflicts.empty(); })
      .def("conflicts", &HeldReducer::conflicts)
      .def("reduced", &HeldReducer::reduced)
      .def("restrict", &HeldReducer::carry<false>)
      .def("undo", &HeldReducer::carry<true>)
      .def("undo_ray", &HeldReducer::carry_ray);
}

}  // namespace ssnproj
