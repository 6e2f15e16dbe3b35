#include "batch/separable.hpp"

namespace ssnproj {
namespace {

constexpr double kSatisfied = 1e-15;       // A violation below this fraction of |a|'|x| is zero.
constexpr double kSlopeTolerance = 1e-12;  // The relative violation allowed to a row whose variables all end on bounds.

}  // namespace

bool is_separable(const DenseData& data) {
  int end = 0;
  for (const DenseData::Row& row : data.rows) {
    if (row.size == 0 || row.begin < end) return false;
    end = row.begin + row.size;
  }
  return data.is_diagonal() && !data.is_proximal;
}

bool Separable::solve(const DenseData& data, Vectors p, const Tolerance& tolerance) {
  p.diagonal = data.diagonal.data();
  s_ = -View(p.q, p.n).cwiseQuotient(data.diagonal);
  y.setZero(p.m);
  for (int i = 0; i < p.m; ++i) {
    solve_row(data.rows[i], i, p);
    solve_row(data.rows[i], i, p);  // A second pass recovers the digits lost to cancellation when |s| is large.
  }
  x = s_.cwiseMax(View(p.lower, p.n)).cwiseMin(View(p.upper, p.n)).array() + 0.0;  // Never -0.0.
  residuals.emplace(p, data, x.data(), y.data());
  return residuals->error(tolerance) <= 1;
}

// Minimises the dual function over the row's multiplier, which becomes infinite if the row is infeasible.
void Separable::solve_row(const DenseData::Row& row, int i, const Vectors& p) {
  const double *a = row.first, *h = p.diagonal + row.begin, *lower = p.lower + row.begin, *upper = p.upper + row.begin;
  double* s = s_.data() + row.begin;
  double value = 0, terms = 0;
  for (int k = 0; k < row.size; ++k) {
    const double term = a[k] * clip(s[k], lower[k], upper[k]);
    value += term;
    terms += std::abs(term);
  }
  const double active_limit = y[i] > 0 ? p.low[i] : p.high[i];
  const double shortfall = (y[i] == 0 ? clip(value, p.low[i], p.high[i]) : active_limit) - value;
  if (!(std::abs(shortfall) > kSatisfied * terms)) return;

  const double sign = shortfall > 0 ? 1 : -1;
  breakpoints_.reset(-std::abs(shortfall));
  for (int k = 0; k < row.size; ++k) breakpoints_.add(s[k], sign * a[k] / h[k], sign * a[k], lower[k], upper[k]);
  const double step = sign * breakpoints_.minimiser(kSlopeTolerance * std::max(std::abs(shortfall), terms));
  y[i] += step;
  for (int k = 0; k < row.size; ++k) s[k] += step * a[k] / h[k];
}

bool solve_on_separable_face(const DenseData& data, const std::int8_t* rank, const double* f, const double* s,
                             double* u_out, double* r) {
  const int n = data.n, m = data.m;
  Vector rhs = View(f, n), inverse_h(n);
  for (int j = 0; j < n; ++j) {
    const bool is_active = rank[m + j] > 0;
    if (!is_active) rhs[j] += s[m + j];
    inverse_h[j] = is_active ? 0 : 1 / data.diagonal[j];
  }
  Eigen::Map<Vector> u(u_out, n);
  const auto update = [&](int begin, int size) {
    for (int j = begin; j < begin + size; ++j) u[j] = inverse_h[j] > 0 ? inverse_h[j] * rhs[j] : s[m + j];
  };
  update(0, n);
  for (int i = 0; i < m; ++i) {
    const auto [first, begin, size] = data.rows[i];
    const View a(first, size);
    double multiplier = s[i];
    if (rank[i] > 0) {
      const double schur = a.cwiseAbs2().dot(inverse_h.segment(begin, size));
      if (schur == 0) return false;
      multiplier = (s[i] - a.dot(u.segment(begin, size))) / schur;
    }
    rhs.segment(begin, size) += multiplier * a;
    update(begin, size);
    r[i] = rank[i] > 0 ? -multiplier : a.dot(u.segment(begin, size));
  }
  for (int j = 0; j < n; ++j) r[m + j] = inverse_h[j] > 0 ? u[j] : rhs[j] - data.diagonal[j] * u[j];
  return true;
}

}  // namespace ssnproj
