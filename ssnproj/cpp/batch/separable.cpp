#include "batch/separable.hpp"

namespace ssnproj {
namespace {

constexpr double kMet = 1e-15;   // Of a row's terms.
constexpr double kFlat = 1e-12;  // Of the first violation. A row whose variables all end on bounds may leave this much.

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
    meet(data.rows[i], i, p);
    meet(data.rows[i], i, p);  // Gives back the digits that a far point shares with its multiplier.
  }
  x = s_.cwiseMax(View(p.lower, p.n)).cwiseMin(View(p.upper, p.n)).array() + 0.0;  // Never -0.0.
  residuals.emplace(p, data, data.row_norm, x.data(), y.data());
  return residuals->error(tolerance) <= 1;
}

// Minimises the dual function over the row's multiplier. If the row cannot be met, that becomes infinite.
void Separable::meet(const DenseData::Row& row, int i, const Vectors& p) {
  const double *a = row.first, *h = p.diagonal + row.begin, *lower = p.lower + row.begin, *upper = p.upper + row.begin;
  double* s = s_.data() + row.begin;
  double value = 0, terms = 0;
  for (int k = 0; k < row.size; ++k) {
    const double term = a[k] * clip(s[k], lower[k], upper[k]);
    value += term;
    terms += std::abs(term);
  }
  const double held = y[i] > 0 ? p.low[i] : p.high[i];
  const double shortfall = (y[i] == 0 ? clip(value, p.low[i], p.high[i]) : held) - value;
  if (!(std::abs(shortfall) > kMet * terms)) return;

  const double sign = shortfall > 0 ? 1 : -1;
  breakpoints_.reset(-std::abs(shortfall));
  for (int k = 0; k < row.size; ++k) breakpoints_.add(s[k], sign * a[k] / h[k], sign * a[k], lower[k], upper[k]);
  const double step = sign * breakpoints_.minimiser(kFlat * std::max(std::abs(shortfall), terms));
  y[i] += step;
  for (int k = 0; k < row.size; ++k) s[k] += step * a[k] / h[k];
}

bool solve_on_separable_face(const DenseData& data, const std::int8_t* rank, const double* force, const double* given,
                             double* move, double* response) {
  const int n = data.n, m = data.m;
  Vector load = View(force, n), yield(n);
  for (int j = 0; j < n; ++j) {
    const bool is_held = rank[m + j] > 0;
    if (!is_held) load[j] += given[m + j];
    yield[j] = is_held ? 0 : 1 / data.diagonal[j];
  }
  Eigen::Map<Vector> u(move, n);
  const auto update = [&](int begin, int size) {
    for (int j = begin; j < begin + size; ++j) u[j] = yield[j] > 0 ? yield[j] * load[j] : given[m + j];
  };
  update(0, n);
  for (int i = 0; i < m; ++i) {
    const auto [first, begin, size] = data.rows[i];
    const View a(first, size);
    double pull = given[i];
    if (rank[i] > 0) {
      const double compliance = a.cwiseAbs2().dot(yield.segment(begin, size));
      if (compliance == 0) return false;
      pull = (given[i] - a.dot(u.segment(begin, size))) / compliance;
    }
    load.segment(begin, size) += pull * a;
    update(begin, size);
    response[i] = rank[i] > 0 ? -pull : a.dot(u.segment(begin, size));
  }
  for (int j = 0; j < n; ++j) response[m + j] = yield[j] > 0 ? u[j] : load[j] - data.diagonal[j] * u[j];
  return true;
}

}  // namespace ssnproj
