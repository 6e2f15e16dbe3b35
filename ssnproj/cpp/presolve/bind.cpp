#include "bindings.hpp"
#include "presolve/presolver.hpp"
#include "problem/sizes.hpp"

namespace ssnproj {
namespace {

using presolve::Presolver;
using presolve::Row;

// A Presolver that takes and gives NumPy's arrays, and keeps the problem which its model points into.
class HeldPresolver : public Presolver {
 public:
  bool hold(nb::object problem) {
    const Problem& p = nb::cast<FrozenProblem&>(problem).sparse();
    is_finished_ = false;
    problem_ = problem;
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

  // `soft_rows` is the class of that tuple. The result follows the last one, whose stamps it keeps where they hold.
  nb::object reduced(nb::handle soft_rows) {
    require(problem_.is_valid(), "nothing is loaded");
    {
      const UnlockedIfLarge unlocked(work_);
      finish();
    }
    is_finished_ = true;
    const auto of_columns = [&](const presolve::Overlay& values) {
      return Array::of(Vector::NullaryExpr(length(columns), [&](Eigen::Index k) { return values[columns[k]]; }));
    };
    const auto of_rows = [&](double Row::* field) {
      return Array::of(Vector::NullaryExpr(length(rows), [&](Eigen::Index k) { return model.rows[rows[k]].*field; }));
    };
    FrozenProblem::Arrays arrays{of_columns(model.q), of_rows(&Row::low), of_rows(&Row::high), of_columns(model.lower),
                                 of_columns(model.upper)};
    if (model.has_soft())
      arrays.soft = soft_rows(of_rows(&Row::below), of_rows(&Row::above), of_rows(&Row::compliance));
    arrays.cones = nb::cast<FrozenProblem&>(problem_).arrays.cones;
    FrozenProblem fresh(nb::cast(Hessian{of_columns(model.h), P}), A, std::move(arrays), true);
    return last_ = nb::cast(last_ ? fresh.after(nb::cast<FrozenProblem&>(last_)) : std::move(fresh));
  }

  std::vector<Vector> certificates() const {
    const Problem& p = nb::cast<FrozenProblem&>(problem_).sparse();
    return model.conflicts.empty() ? std::vector<Vector>() : conflicts(limit_noise(p, p.A->row_norms().data()));
  }

  template <bool kBack>
  std::pair<Array, Array> carry(nb::handle x_in, nb::handle y_in) const {
    require(is_finished_, "the presolved problem has not been made");
    const Array x(x_in, kBack ? length(columns) : model.n), y(y_in, kBack ? length(rows) : model.m);
    const auto [new_x, new_y] = [&] {
      const UnlockedIfLarge unlocked(work_);
      return kBack ? postsolve(x.data, y.data) : presolve_start(x.data, y.data);
    }();
    return {Array::of(new_x), Array::of(new_y)};
  }

  Array carry_certificate(nb::handle y) const {
    require(is_finished_, "the presolved problem has not been made");
    return Array::of(postsolve_certificate(Array(y, length(rows)).data));
  }

 private:
  nb::object problem_, last_;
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
      .def("cone_limits", &HeldPresolver::run<&Presolver::cone_limits>)
      .def("square_units", &HeldPresolver::run<&Presolver::square_units>)
      .def("epigraphs", &HeldPresolver::run<&Presolver::epigraphs>)
      .def("slacks", &HeldPresolver::run<&Presolver::slacks>)
      .def("hinges", &HeldPresolver::run<&Presolver::hinges>)
      .def("thresholds", &HeldPresolver::run<&Presolver::thresholds>)
      .def("maxima", &HeldPresolver::run<&Presolver::maxima>)
      .def("relays", &HeldPresolver::run<&Presolver::relays>)
      .def("ranges", &HeldPresolver::run<&Presolver::ranges>)
      .def("residuals", &HeldPresolver::run<&Presolver::residuals>)
      .def("splits", &HeldPresolver::run<&Presolver::splits>)
      .def("has_linear_variables", [](const HeldPresolver& r) { return r.model.has_linear_variables(); })
      .def("has_last_shape", [](const HeldPresolver& r) { return r.model.has_last_shape(); })
      .def("certificates", &HeldPresolver::certificates)
      .def("reduced", &HeldPresolver::reduced)
      .def("presolve_start", &HeldPresolver::carry<false>)
      .def("postsolve", &HeldPresolver::carry<true>)
      .def("postsolve_certificate", &HeldPresolver::carry_certificate);
}

}  // namespace ssnproj
