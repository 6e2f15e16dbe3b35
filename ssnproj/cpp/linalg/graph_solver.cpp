#include "linalg/graph_solver.hpp"

namespace ssnproj {

GraphSolver::GraphSolver(MatrixPtr matrix) : matrix_(std::move(matrix)) {
  require(matrix_->longest_column() <= 2, "a column has more than two entries");
}

int GraphSolver::prepare(VectorIn theta, VectorIn shift, double zero_pivot) {
  require(theta.size() == matrix_->cols() && shift.size() == matrix_->rows(), "sizes differ");
  if (zero_pivots_ < 0 || theta != theta_ || shift != shift_) {
    zero_pivots_ = -1;
    theta_ = theta;
    shift_ = shift;
    build();
    eliminate(zero_pivot);
    if (has_core()) pack_core();
  }
  return zero_pivots_;
}

void GraphSolver::build() {
  const Matrix& a = *matrix_;
  std::vector<int>& edges = queue_;
  std::vector<int>& next = scratch_;
  edges.resize(a.cols() + 1);
  int count = 0;
  for (int j = 0; j < a.cols(); ++j) {
    edges[count] = j;
    count += theta_[j] != 0;
  }
  edges.resize(count);

  diagonal_ = shift_;
  degree_.assign(a.rows(), 0);
  for (const int j : edges) {
    for (int p = a.start[j], end = a.start[j + 1], is_edge = a.count(j) - 1; p < end; ++p) {
      diagonal_[a.index[p]] += theta_[j] * a.value[p] * a.value[p];
      degree_[a.index[p]] += is_edge;
    }
  }
  start_.resize(a.rows() + 1);
  for (int i = 0; i < a.rows(); ++i) start_[i + 1] = start_[i] + degree_[i];
  arcs_.resize(start_.back());
  next = start_;
  for (const int j : edges) {
    if (a.count(j) < 2) continue;
    const int p = a.start[j], i = a.index[p], k = a.index[p + 1], out = next[i]++, back = next[k]++;
    const double value = theta_[j] * a.value[p] * a.value[p + 1];
    arcs_[out] = {k, back, value};
    arcs_[back] = {i, out, value};
  }
}

void GraphSolver::eliminate(double zero_pivot) {
  threshold_ = zero_pivot * diagonal_;
  queue_.clear();
  steps_.clear();
  steps_.reserve(degree_.size());
  for (int i = 0; i < length(degree_); ++i)
    if (degree_[i] <= 2) queue_.push_back(i);

  int zero_pivots = 0;
  for (int t = 0; t < length(queue_); ++t) {
    const int i = queue_[t], found = std::exchange(degree_[i], 0);
    const bool regular = diagonal_[i] > threshold_[i];
    zero_pivots += !regular;
    Step& step = steps_.emplace_back(Step{i, {i, i}, {0, 0}, regular ? 1 / diagonal_[i] : 0});
    Arc live[2] = {};
    for (int e = 0, p = start_[i]; e < found; ++e, ++p) {
      while (arcs_[p].head == kGone) ++p;
      live[e] = arcs_[p];
      step.neighbour[e] = live[e].head;
      step.factor[e] = live[e].value * step.inverse;
      diagonal_[live[e].head] -= step.factor[e] * live[e].value;
    }
    const double fill = -step.factor[0] * live[1].value;
    if (found == 2 && live[0].head != live[1].head) {  // The two edges become one.
      arcs_[live[0].twin] = {live[1].head, live[1].twin, fill};
      arcs_[live[1].twin] = {live[0].head, live[0].twin, fill};
      continue;
    }
    if (found == 2) diagonal_[live[0].head] += 2 * fill;
    for (int e = 0; e < found; ++e) {
      arcs_[live[e].twin].head = kGone;
      if (--degree_[live[e].head] == 2) queue_.push_back(live[e].head);
    }
  }
  zero_pivots_ = zero_pivots;
}

void GraphSolver::pack_core() {
  core_.reshape(degree_, 1);
  const std::vector<int>& nodes = core_.nodes();
  core_.diagonal.head(length(nodes)).setOnes();
  scaling_.setZero(core_.diagonal.size());
  for (int k = 0; k < length(nodes); ++k)
    if (const double d = diagonal_[nodes[k]]; d > 0) scaling_[k] = 1 / std::sqrt(d);
  for (int k = 0; k < length(nodes); ++k)
    for (int p = start_[nodes[k]], count = 0; p < start_[nodes[k] + 1]; ++p)
      if (const Arc& arc = arcs_[p]; arc.head != kGone)
        core_.set(k, count++, arc.head, scaling_[k] * arc.value * scaling_[core_.row_of(arc.head)]);
}

CgResult GraphSolver::solve(VectorIn rhs, VectorIn unit, double tolerance, int max_iterations, Clock& clock) const {
  require(zero_pivots_ >= 0 && rhs.size() == matrix_->rows() && unit.size() == rhs.size(), "not prepared for this");
  Vector x = rhs;
  for (const Step& step : steps_) {
    const double value = x[step.node];
    for (int e = 0; e < 2; ++e) x[step.neighbour[e]] -= step.factor[e] * value;
  }

  CgResult result{Vector(), 0, true};
  if (has_core()) {
    const std::vector<int>& nodes = core_.nodes();
    const Vector inverse_unit = inverse_or_zero(unit);
    Vector core_rhs = Vector::Zero(scaling_.size()), weight = core_rhs;
    for (int k = 0; k < length(nodes); ++k) {
      core_rhs[k] = scaling_[k] * x[nodes[k]];
      if (scaling_[k] > 0) weight[k] = inverse_unit[nodes[k]] / scaling_[k];
    }
    const auto multiply = [&](const Vector& v, Vector& out) {
      core_.multiply(v, out);
      clock.tick(4.0 * core_.entries());
    };
    const double target = tolerance * rhs.cwiseProduct(inverse_unit).norm();
    result = iterate(multiply, [](const Vector& r, Vector& out) { out = r; }, core_rhs, weight, target, max_iterations);
    for (int k = 0; k < length(nodes); ++k) x[nodes[k]] = scaling_[k] * result.solution[k];
  }

  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step)
    x[step->node] = step->inverse * x[step->node] - step->factor[0] * x[step->neighbour[0]] -
                    step->factor[1] * x[step->neighbour[1]];
  result.solution = std::move(x);
  return result;
}

}  // namespace ssnproj
