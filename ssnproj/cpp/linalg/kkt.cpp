#include "linalg/kkt.hpp"

#include "problem/sizes.hpp"

namespace ssnproj {
namespace {

SSNPROJ_VECTORISED void without_infinities(int size, double sign, const double* in, double* out) {
#pragma omp simd
  for (int k = 0; k < size; ++k) out[k] = in[k] < kInfinity ? sign * in[k] : 0.0;
}

// Curtis-Reid scaling of the columns and rows, which minimises the sum of log^2 |a_ij|. It is used only if the entries
// vary widely and the scaling removes most of that. Otherwise all factors are 1.
std::pair<Vector, Vector> curtis_reid(const Matrix& a) {
  constexpr int kSweeps = 8;
  constexpr double kFarApart = 4, kExplained = 3;  // In the deviation of the binary exponents, and a factor on it.
  Vector column = Vector::Zero(a.cols()), row = Vector::Zero(a.rows());
  const auto for_each = [&](auto visit) {
    for (int j = 0; j < a.cols(); ++j)
      for (int k = a.start[j]; k < a.start[j + 1]; ++k) visit(a.index[k], j, exponent_of(a.value[k]) - 1023.0);
  };
  std::int64_t sum = 0, squares = 0;
  for (int k = 0; k < a.entries(); ++k) {
    const int exponent = exponent_of(a.value[k]) - 1023;
    sum += exponent;
    squares += exponent * exponent;
  }
  const double before = squares - 1.0 * sum * sum / std::max(a.entries(), 1);
  if (before > kFarApart * kFarApart * a.entries()) {
    for (int sweep = 0; sweep < kSweeps; ++sweep) {
      row.setZero();
      for_each([&](int i, int j, double exponent) { row[i] += exponent - column[j]; });
      row.array() /= a.row_counts().cast<double>().array().max(1.0);
      column.setZero();
      for_each([&](int i, int j, double exponent) { column[j] += (exponent - row[i]) / a.count(j); });
    }
    double after = 0;
    for_each([&](int i, int j, double exponent) { after += std::pow(exponent - row[i] - column[j], 2); });
    const auto factor = [](double exponent) { return std::exp2(-exponent); };
    if (kExplained * kExplained * after < before) return {column.unaryExpr(factor), row.unaryExpr(factor)};
  }
  return {Vector::Ones(a.cols()), Vector::Ones(a.rows())};
}

// Ruiz's factors for the columns and the rows, after which the largest entry of each is near 1.
std::pair<Vector, Vector> equilibrate(const Matrix& a) {
  constexpr int kRounds = 6;
  constexpr double kNear = 2;
  auto [column, row] = curtis_reid(a);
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

}  // namespace

// A variable's unit is P_jj. If some P_jj are zero, the units come from equilibrating A, at the median scaled P_jj.
Vector natural_units(const Problem& p) {
  const View h(p.diagonal, p.n);
  Vector unit(p.n + p.m);
  unit.head(p.n) = h;
  if ((h.array() == 0).any()) {
    const auto [column, row] = equilibrate(*p.A);
    Magnitudes levels;
    for (int j = 0; j < p.n; ++j) levels.add(h[j] * column[j] * column[j]);
    for (int i = 0; p.compliances && i < p.m; ++i) levels.add(1 / (p.compliances[i] * row[i] * row[i]));
    const double median = levels.quantile(0.5);
    unit.head(p.n) = ((median < kInfinity ? median : 1) / column.array().square()).max(h.array());
  }
  Vector rows = p.A->times(unit.head(p.n).cwiseInverse(), 2);
  if (p.compliances) rows += View(p.compliances, p.m);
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

Kkt::Kkt(const Problem& p) : n(p.n), m(p.m) { read(p); }

void Kkt::read(const Problem& p) {
  unit = natural_units(p);
  root_unit = unit.cwiseSqrt();
  inverse_root = root_unit.cwiseInverse();
  typical = Typical(p, root_unit);
  a_ = p.A;
  p_ = p.P;
  p_diagonal_ = View(p.diagonal, n);
  stamps_ = p.stamps;
  factored_with_ = {0, 0};
}

bool Kkt::adopt(const Problem& p) {
  if (p.n != n || p.m != m) return false;
  if (p.stamps.values == stamps_.values) {
    typical = Typical(p, root_unit);
    return true;
  }
  if (!reload(p)) return false;
  read(p);
  return true;
}

void Kkt::factor(const Vector& diagonal, Regularisation regularisation, Clock& clock) {
  constexpr double kRaise = 1e3, kMost = 1e-3;
  if (regularisation.variables == factored_with_.variables && regularisation.rows == factored_with_.rows &&
      diagonal == diagonal_)
    return;
  factored_with_ = {0, 0};  // No factors are valid if the time limit interrupts.
  diagonal_ = diagonal;
  signed_diagonal_.resize(n + m);
  for (double scale = 1;; scale *= kRaise) {
    signed_diagonal_.head(n) = diagonal.head(n) + scale * regularisation.variables * unit.head(n);
    signed_diagonal_.tail(m) = diagonal.tail(m) + scale * regularisation.rows * unit.tail(m);
    if (!p_) signed_diagonal_.head(n) += p_diagonal_;
    if (compute(signed_diagonal_, clock) || scale * std::max(regularisation.variables, regularisation.rows) > kMost)
      break;
  }
  without_infinities(n, 1, diagonal.data(), signed_diagonal_.data());
  without_infinities(m, -1, diagonal.data() + n, signed_diagonal_.data() + n);
  factored_with_ = regularisation;
}

void Kkt::multiply(const Vector& u, Vector& out) const {
  const Matrix& a = *a_;
  out.resize(n + m);
  out.tail(m).setZero();
  const double* y = u.data() + n;
  double* rows = out.data() + n;
  if (p_) {
    out.head(n) = p_->times(u.head(n));
  } else {
    out.head(n) = p_diagonal_.cwiseProduct(u.head(n));
  }
  const int *start = a.start, *index = a.index, full = std::max(m, 16);
  const double *values = a.value, *in = u.data();
  double* columns = out.data();
  for (int j = 0; j < n && m > 0; ++j) {
    const int begin = start[j], end = start[j + 1];
    if (end - begin == full) {
      out[j] -= a.column_dot(j, y);
      if (u[j] != 0) a.add_column(j, -u[j], rows);
      continue;
    }
    double sum = 0;
    const double x = in[j];
    for (int p = begin; p < end; ++p) {
      const int i = index[p];
      const double value = values[p];
      sum += value * y[i];
      rows[i] -= value * x;
    }
    columns[j] -= sum;
  }
}

void Kkt::multiply_terms(const Vector& u, Vector& out) const {
  const Vector size = u.cwiseAbs();
  out.resize(n + m);
  out.head(n) = a_->transpose_times(size.tail(m), 1);
  out.head(n) += p_ ? p_->times(size.head(n), 1) : Vector(p_diagonal_.cwiseProduct(size.head(n)));
  out.tail(m) = a_->times(size.head(n), 1);
}

// Restarted GMRES, preconditioned from the right. On a system without a solution, further steps would only send u
// along a null vector, so each cycle ends at its last step that gained something.
Kkt::Errors Kkt::refine(const Vector& rhs, const Vector& weight, double target, int patience, Vector& u, Clock& clock) {
  constexpr int kCycles = 4, kSteps = 20;
  constexpr double kGain = 0.5, kDeepest = 1e-10;  // Beyond this, a cycle's estimate of the residual is not true.
  Vector &residual = residual_, &trial = trial_;
  const auto measure = [&](const Vector& at) {
    multiply(at, residual);
    residual = (rhs - residual - signed_diagonal_.cwiseProduct(at)).cwiseProduct(weight);
    return residual.norm();
  };
  double norm = measure(u), worst = residual.lpNorm<Eigen::Infinity>();
  const double variables = residual.head(n).lpNorm<Eigen::Infinity>(),
               rows = residual.tail(m).lpNorm<Eigen::Infinity>();

  for (int cycle = 0; cycle < kCycles && worst > target; ++cycle) {
    std::vector<Vector>& basis = basis_;
    std::vector<Vector>& steps = steps_;
    basis.resize(kSteps + 1);
    steps.resize(kSteps);
    basis[0] = (1 / norm) * residual;
    Eigen::Matrix<double, kSteps + 1, kSteps> h;
    Eigen::Matrix<double, kSteps + 1, 1> g, cosine, sine;
    double gained = g[0] = norm;
    const double goal = norm * std::max(kGain * target / worst, kDeepest);
    int used = 0;
    for (int k = 0; k < kSteps && k - used < patience && std::abs(g[k]) > goal; ++k) {
      steps[k] = basis[k].array() / weight.array().max(std::numeric_limits<double>::min());
      solve(steps[k], clock);
      Vector& v = basis[k + 1];
      multiply(steps[k], v);
      v = (v + signed_diagonal_.cwiseProduct(steps[k])).cwiseProduct(weight);
      for (int i = 0; i <= k; ++i) {
        h(i, k) = basis[i].dot(v);
        v -= h(i, k) * basis[i];
      }
      const double rest = v.norm();
      if (rest > 0) v *= 1 / rest;
      for (int i = 0; i < k; ++i) {
        const double upper = h(i, k), lower = h(i + 1, k);
        h(i, k) = cosine[i] * upper + sine[i] * lower;
        h(i + 1, k) = cosine[i] * lower - sine[i] * upper;
      }
      const double size = std::hypot(h(k, k), rest);
      if (!(size > 0)) break;
      cosine[k] = h(k, k) / size;
      sine[k] = rest / size;
      h(k, k) = size;
      g[k + 1] = -sine[k] * g[k];
      g[k] *= cosine[k];
      if (std::abs(g[k + 1]) <= kGain * gained) {
        gained = std::abs(g[k + 1]);
        used = k + 1;
      }
      clock.tick(solve_flops());
    }
    if (used == 0) break;

    const Vector factors = h.topLeftCorner(used, used).triangularView<Eigen::Upper>().solve(g.head(used));
    trial = u;
    for (int k = 0; k < used; ++k) trial += factors[k] * steps[k];
    const double before = std::exchange(norm, measure(trial));
    if (!(norm < before)) break;
    u.swap(trial);
    worst = residual.lpNorm<Eigen::Infinity>();
    if (norm > kGain * before || gained > goal) break;
  }
  return {variables, rows, worst};
}

}  // namespace ssnproj
