#include "presolve/presolver.hpp"

#include "base/tolerances.hpp"
#include "presolve/bounds.hpp"
#include "presolve/cone_limits.hpp"
#include "presolve/fixed.hpp"
#include "presolve/maxima.hpp"
#include "presolve/own_variables.hpp"
#include "presolve/ranges.hpp"
#include "presolve/relays.hpp"
#include "presolve/splits.hpp"

namespace ssnproj::presolve {
namespace {

constexpr int kConflictsTried = 4;

std::vector<int> marked(const Mask& mask) {
  std::vector<int> list(mask.size() + 1);
  int found = 0;
  for (int k = 0, end = length(mask); k < end; ++k) {
    list[found] = k;
    found += mask[k];
  }
  list.resize(found);
  return list;
}

// These rows and columns. Row a.rows() + k is an added one, with a 1 in column added[k].
MatrixPtr part(const Matrix& a, const std::vector<int>& rows, const std::vector<int>& columns,
               const std::vector<int>& added) {
  std::vector<int> position(a.rows() + added.size(), -1), added_row(added.empty() ? 0 : a.cols(), -1);
  for (int k = 0; k < length(rows); ++k) position[rows[k]] = k;
  for (int k = 0; k < length(added); ++k) added_row[added[k]] = position[a.rows() + k];
  std::int64_t capacity = length(added);  // Pages that stay unused cost nothing.
  for (const int j : columns) capacity += a.count(j);
  auto out = std::make_shared<Matrix>(length(rows), length(columns), capacity);
  const int *from_index = a.index, *place = position.data();
  const double* from_value = a.value;
  int *index = out->index, filled = 0;
  double* value = out->value;
  for (int k = 0; k < length(columns); out->start[++k] = filled) {
    const int j = columns[k];
    for (int p = a.start[j], end = a.start[j + 1]; p < end; ++p) {
      const int i = index[filled] = place[from_index[p]];
      value[filled] = from_value[p];
      filled += i >= 0;
    }
    if (added.empty() || added_row[j] < 0) continue;
    index[filled] = added_row[j];
    value[filled++] = 1;
  }
  return out;
}

}  // namespace

template <class Kind>
struct Presolver::Steps : Stage {
  void presolve_start(Point& p) const override {
    for (const Kind& step : steps) step.presolve_start(p);
  }
  void postsolve(Point& p) const override {
    if constexpr (std::is_same_v<Kind, Square>) {
      Square::postsolve(steps, p);  // P may tie them together.
    } else {
      for (auto step = steps.rbegin(); step != steps.rend(); ++step) step->postsolve(p);
    }
  }
  void postsolve_certificate(Point& p) const override {
    for (auto step = steps.rbegin(); step != steps.rend(); ++step) step->postsolve_certificate(p);
  }

  std::vector<Kind> steps;
};

template <class Kind, class... Aids>
bool Presolver::run(Aids&... aids) {
  require(model.A && model.added.empty(), "no reduction may run now");
  std::vector<Kind> steps;
  Kind::apply(model, steps, aids...);
  if (steps.empty()) return false;
  auto stage = std::make_unique<Steps<Kind>>();
  stage->steps = std::move(steps);
  stages_.push_back(std::move(stage));
  ++model.stage;
  return true;
}

bool Presolver::load(const Problem& p) {
  stages_.clear();
  parallels_.start(p.A);
  return model.load(p);
}

bool Presolver::squares() { return stages_.empty() && run<Square>(squares_); }
bool Presolver::fixed() { return run<Fixed>(); }
bool Presolver::cone_limits() { return run<ConeLimit>(); }
bool Presolver::square_units() { return run<SquareUnit>(); }
bool Presolver::epigraphs() { return run<Epigraph>(); }
bool Presolver::slacks() { return run<Slack>(); }
bool Presolver::hinges() { return run<Hinge>(); }
bool Presolver::thresholds() { return run<Threshold>(); }
bool Presolver::maxima() { return run<Maximum>(parallels_); }
bool Presolver::relays() { return run<Relay>(); }
bool Presolver::ranges() { return run<Range>(parallels_); }
bool Presolver::residuals() { return run<Residual>(); }
bool Presolver::splits() { return run<Split>(parallels_); }

bool Presolver::bounds() {
  const bool dropped = run<BlankRow>();
  return run<Bound>(scratch_) || dropped;
}

void Presolver::finish() {
  std::vector<int> new_rows = marked(model.has_row), new_columns = marked(model.has_column);
  const bool same_columns = new_columns == columns;
  if (source_of_A_ != model.A || !same_columns || new_rows != rows || added_ != model.added ||
      row_factors_ != model.row_factors) {
    A = part(*model.A, new_rows, new_columns, model.added);
    row_factors_ = model.row_factors;
    for (int k = 0; !row_factors_.empty() && k < A->entries(); ++k) A->value[k] *= row_factors_[new_rows[A->index[k]]];
  }
  if (source_of_P_ != model.P || !same_columns) {
    P = !model.P || model.columns_left == model.n ? model.P : part(*model.P, new_columns, new_columns, {});
    if (P && P->is_diagonal()) P = nullptr;
  }
  source_of_A_ = model.A;
  source_of_P_ = model.P;
  added_ = model.added;
  rows = std::move(new_rows);
  columns = std::move(new_columns);
}

std::vector<Vector> Presolver::conflicts(double noise) const {
  const double threshold = kSinglePrecision, least_terms = noise / threshold;
  // Limits that cross by more than rounding invalidate later stages, so the earliest such pair comes first.
  std::vector<std::tuple<int, double, const Crossing*>> ranked;
  for (const Crossing& c : model.conflicts) {
    const double size = c.gap / (c.terms + least_terms * (std::abs(c.ray[0].a) + std::abs(c.ray[1].a)));
    if (!c.is_blank || c.gap > noise) ranked.emplace_back(size > threshold ? c.stage : model.stage, -size, &c);
  }
  std::vector<Vector> rays;
  while (!ranked.empty() && length(rays) < kConflictsTried) {
    const auto worst = std::min_element(ranked.begin(), ranked.end());
    const Crossing& conflict = *std::get<2>(*worst);
    Point p(model);
    for (const Entry& row : conflict.ray) p.y[row.index] += row.a;
    rays.push_back(postsolve_certificate(p, conflict.stage));
    ranked.erase(worst);
  }
  return rays;
}

std::pair<Vector, Vector> Presolver::presolve_start(const double* x, const double* y) const {
  Point p(model);
  p.x = View(x, model.n);
  p.y.head(model.m) = View(y, model.m);
  for (const auto& stage : stages_) stage->presolve_start(p);
  std::pair out{Vector(length(columns)), Vector(length(rows))};
  for (int k = 0; k < length(columns); ++k)
    out.first[k] = clip(p.x[columns[k]], model.lower[columns[k]], model.upper[columns[k]]);
  for (int k = 0; k < length(rows); ++k) {
    const Row& row = model.rows[rows[k]];
    const double multiplier = p.y[rows[k]];
    out.second[k] = is_at_penalty(multiplier, row.below)    ? row.below
                    : is_at_penalty(-multiplier, row.above) ? -row.above
                                                            : multiplier;
  }
  return out;
}

std::pair<Vector, Vector> Presolver::postsolve(const double* x, const double* y) const {
  Point p(model);
  for (int k = 0; k < length(columns); ++k) p.x[columns[k]] = x[k];
  for (int k = 0; k < length(rows); ++k) p.y[rows[k]] = y[k];
  for (auto stage = stages_.rbegin(); stage != stages_.rend(); ++stage) (*stage)->postsolve(p);
  p.y.conservativeResize(model.m);
  return {std::move(p.x), std::move(p.y)};
}

Vector Presolver::postsolve_certificate(const double* y) const {
  Point p(model);
  for (int k = 0; k < length(rows); ++k) {
    const Row& row = model.rows[rows[k]];
    const bool is_hard = row.compliance == 0 && std::isinf(y[k] > 0 ? row.below : row.above);
    if (is_hard && std::isfinite(y[k] > 0 ? row.low : row.high)) p.y[rows[k]] = y[k];
  }
  return postsolve_certificate(p, length(stages_));
}

Vector Presolver::postsolve_certificate(Point& p, int stages) const {
  while (stages > 0) stages_[--stages]->postsolve_certificate(p);
  return p.y.head(model.m);
}

}  // namespace ssnproj::presolve
