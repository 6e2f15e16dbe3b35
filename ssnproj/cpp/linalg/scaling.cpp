#include "linalg/scaling.hpp"

#include "base/tolerances.hpp"
#include "problem/sizes.hpp"

namespace ssnproj {
namespace {

// The matrix without the entries that are rounding error beside the largest of their column. Scaling would blow them
// up.
MatrixPtr without_noise(const MatrixPtr& a) {
  const auto sizes = View(a->value, a->entries()).cwiseAbs();
  if (sizes.size() == 0 || sizes.minCoeff() > kRounding * sizes.maxCoeff()) return a;
  Vector kept = View(a->value, a->entries());
  for (int j = 0; j < a->cols(); ++j) {
    auto column = kept.segment(a->start[j], a->count(j));
    column = (column.array().abs() > kRounding * column.lpNorm<Eigen::Infinity>()).select(column, 0.0);
  }
  const Matrix::Columns columns{a->rows(), a->cols(), a->entries(), a->start, a->index, kept.data()};
  return Matrix::from_blocks(&columns, 1, a->cols());
}

// Curtis-Reid scaling of the columns and rows, which minimises the sum of log^2 |a_ij|. It is used only if the entries
// vary widely and the scaling removes most of that. Otherwise all factors are 1.
//
// A alone leaves a factor open in each of its blocks, and lets the factors drift along a chain. So the costs count as
// one more row, and the limits as one more column.
std::pair<Vector, Vector> curtis_reid(const Problem& p, const Matrix& a) {
  constexpr int kSweeps = 16;
  constexpr double kFarApart = 4, kExplained = 3;  // In the deviation of the binary exponents, and a factor on it.
  const int n = a.cols(), m = a.rows();
  const auto exponent = [](double value) { return exponent_of(value) - 1023; };
  std::int64_t sum = 0, squares = 0;
  for (int k = 0; k < a.entries(); ++k) {
    sum += exponent(a.value[k]);
    squares += exponent(a.value[k]) * exponent(a.value[k]);
  }
  const double before = squares - 1.0 * sum * sum / std::max(a.entries(), 1);
  if (!(before > kFarApart * kFarApart * a.entries())) return {Vector::Ones(n), Vector::Ones(m)};

  const auto for_entries = [&](auto visit) {
    for (int j = 0; j < n; ++j)
      for (int k = a.start[j]; k < a.start[j + 1]; ++k) visit(a.index[k], j, exponent(a.value[k]));
  };
  const auto for_all = [&](auto visit) {
    for_entries(visit);
    for (int j = 0; j < n; ++j)
      if (p.q[j] != 0) visit(m, j, exponent(p.q[j]));
    for (int i = 0; i < m; ++i)
      if (const double limit = std::min(std::abs(p.low[i]), std::abs(p.high[i])); 0 < limit && limit < kInfinity)
        visit(i, n, exponent(limit));
  };
  Vector column = Vector::Zero(n + 1), row = Vector::Zero(m + 1), in_column = column, in_row = row;
  for_all([&](int i, int j, int) { ++in_row[i], ++in_column[j]; });
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    row.setZero();
    for_all([&](int i, int j, int power) { row[i] += (power - column[j]) / in_row[i]; });
    column.setZero();
    for_all([&](int i, int j, int power) { column[j] += (power - row[i]) / in_column[j]; });
  }
  double after = 0;
  for_entries([&](int i, int j, int power) { after += std::pow(power - row[i] - column[j], 2); });
  if (!(kExplained * kExplained * after < before)) return {Vector::Ones(n), Vector::Ones(m)};
  const auto factor = [](double power) { return std::exp2(-power); };
  return {column.head(n).unaryExpr(factor), row.head(m).unaryExpr(factor)};
}

// Ruiz's factors for the columns and the rows, after which the largest entry of each is near 1.
std::pair<Vector, Vector> equilibrate(const Problem& p, const Matrix& a) {
  constexpr int kRounds = 6;
  constexpr double kNear = 2;
  auto [column, row] = curtis_reid(p, a);
  Vector most(a.rows());
  for (int round = 0; round < kRounds; ++round) {
    double worst = 1;
    most.setZero();
    for (int j = 0; j < a.cols(); ++j) {
      double own = 0;
      for (int k = a.start[j]; k < a.start[j + 1]; ++k) {
        const double entry = std::abs(a.value[k]) * column[j] * row[a.index[k]];
        own = std::max(own, entry);
        most[a.index[k]] = std::max(most[a.index[k]], entry);
      }
      if (own == 0) continue;
      column[j] /= std::sqrt(own);
      worst = std::max(worst, own + 1 / own - 1);
    }
    most = (most.array() > 0).select(most, 1.0);
    row.array() *= most.array().rsqrt();
    if (worst < kNear && (most.array() > 1 / kNear).all()) break;
  }
  return {std::move(column), std::move(row)};
}

// A variable without a cost, all of whose rows have limits far beyond the rest of the data, is what meets those limits,
// as a running total does. In an ordinary unit it would drag the other variables out with it.
void enlarge_totals(const Problem& p, Vector& unit) {
  const Matrix& a = *p.A;
  double far = 0;
  for (int j = 0; j < p.n; ++j) {
    if (p.q[j] != 0 || p.diagonal[j] != 0 || a.count(j) == 0) continue;
    if (far == 0) far = kFar * data_sizes(p, a.row_norms().data()).median;
    double size = kInfinity;
    for (int k = a.start[j]; k < a.start[j + 1] && size > far; ++k) {
      const int i = a.index[k];
      size = std::min(size, std::min(std::abs(p.low[i]), std::abs(p.high[i])) / a.row_norms()[i]);
    }
    size = std::min(size, std::max(std::abs(p.lower[j]), std::abs(p.upper[j])));
    if (far < size && size < kInfinity) unit[j] *= std::pow(far / kFar / size, 2);
  }
}

}  // namespace

// A variable's unit is P_jj. If some P_jj are zero, the units come from equilibrating A, at the median scaled P_jj.
Vector natural_units(const Problem& p) {
  const View h(p.diagonal, p.n);
  Vector unit(p.n + p.m);
  unit.head(p.n) = h;
  if ((h.array() == 0).any()) {
    const auto [column, row] = equilibrate(p, *without_noise(p.A));
    Magnitudes levels;
    for (int j = 0; j < p.n; ++j) levels.add(h[j] * column[j] * column[j]);
    for (int i = 0; p.compliances && i < p.m; ++i) levels.add(1 / (p.compliances[i] * row[i] * row[i]));
    const double median = levels.quantile(0.5);
    unit.head(p.n) = ((median < kInfinity ? median : 1) / column.array().square()).max(h.array());
    enlarge_totals(p, unit);
  }
  Vector rows = p.A->times(unit.head(p.n).cwiseInverse(), 2);
  if (p.compliances) rows += View(p.compliances, p.m);
  for (int c = 0; c < p.cones; ++c) {  // Only a common factor on its rows leaves a cone as it is.
    auto cone = rows.segment(p.cone_start[c], p.cone_size(c));
    cone.setConstant(cone.maxCoeff());
  }
  unit.tail(p.m) = (rows.array() > 0).select(rows, 1.0);
  return unit;
}

Typical::Typical(const Problem& p, const Vector& root) {
  const double* row_norm = p.A->row_norms().data();
  Magnitudes sizes, costs;
  for_each_size(p, row_norm, [&](int k, double distance) {
    sizes.add(k < p.n ? distance * root[k] : distance * row_norm[k - p.n] / root[k]);
  });
  for (int j = 0; j < p.n; ++j)
    if (p.lower[j] < p.upper[j]) costs.add(p.q[j] / root[j]);
  for (int i = 0; p.below && i < p.m; ++i) costs.add(std::min(p.below[i], p.above[i]) * root[p.n + i]);
  primal = sizes.quantile(kDecile);
  dual = costs.quantile(kDecile);
  // With curvature, scaled x and gradient have the same units, so either can stand in for the other.
  const bool is_curved = p.compliances || View(p.diagonal, p.n).any();
  if (primal == kInfinity) primal = is_curved && dual < kInfinity ? dual : root.head(p.n).minCoeff();
  if (dual == kInfinity) dual = primal;
}

}  // namespace ssnproj
