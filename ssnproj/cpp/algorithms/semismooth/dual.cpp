#include "algorithms/semismooth/dual.hpp"

#include "algorithms/coordinate_descent/rows.hpp"

namespace ssnproj {
namespace {

SSNPROJ_VECTORISED void project(int n, const double* s, const double* lower, const double* upper, const double* d,
                                double* x, double* theta) {
#pragma omp simd
  for (int j = 0; j < n; ++j) {
    const double low = lower[j], high = upper[j], value = s[j], weight = d[j];
    const double clipped = clip(value, low, high);
    x[j] = clipped;
    theta[j] = (clipped == value) & (low < high) ? weight : 0.0;
  }
}

// The change in phi beyond first order, and in its slope, computed without subtracting two values of phi. If x moves by
// dx while s moves by ds, a column adds dx (dx / 2 + the distance that s travels after x has stopped) / d.
SSNPROJ_VECTORISED std::pair<double, double> curvature_terms(int n, double step, const double* s, const double* z,
                                                             const double* d, const double* lower,
                                                             const double* upper) {
  double change = 0, slope = 0;
#pragma omp simd reduction(+ : change, slope)
  for (int j = 0; j < n; ++j) {
    const double ds = step * d[j] * z[j], low = lower[j] - s[j], high = upper[j] - s[j];
    const double end = clip(ds, low, high), dx = end - clip(0.0, low, high);
    change += dx * (dx / 2 + (ds - end)) / d[j];
    slope += dx * z[j];
  }
  return {change, slope};
}

}  // namespace

Dual::Dual(MatrixPtr matrix_in, VectorIn row_norm_in) : matrix(std::move(matrix_in)), row_norm(row_norm_in) {
  require(row_norm.size() == matrix->rows(), "sizes differ");
  for (Vector* v : {&lower, &upper, &c, &d, &s, &x, &theta, &z_}) v->resize(matrix->cols());
  for (Vector* v : {&b, &y, &gradient, &activity, &scale, &direction_}) v->resize(matrix->rows());
}

void Dual::limit(VectorIn b_in, VectorIn lower_in, VectorIn upper_in, double least_scale_in) {
  require(b_in.size() == b.size(), "sizes differ");
  require_columns({lower_in.size(), upper_in.size()});
  b = b_in;
  lower = lower_in;
  upper = upper_in;
  least_scale = least_scale_in;
}

void Dual::place(VectorIn c_in, VectorIn d_in, VectorIn y_in) {
  require(c_in.size() == c.size() && d_in.size() == d.size() && y_in.size() == y.size(), "sizes differ");
  c = c_in;
  d = d_in;
  y = y_in;
  for (int j = 0; j < length(s); ++j) s[j] = c[j] + d[j] * matrix->column_dot(j, y.data());
  refresh();
}

void Dual::refresh() {
  project(length(s), s.data(), lower.data(), upper.data(), d.data(), x.data(), theta.data());
  gradient.setZero();
  activity.setZero();
  for (int j = 0; j < length(s); ++j)
    if (x[j] != 0) matrix->add_column(j, x[j], gradient.data(), activity.data());
  gradient -= b;
  activity = activity.cwiseMax(b.cwiseAbs());
  row_scales(activity, row_norm, least_scale, scale);
  residual = gradient.norm();
  relative_residual = worst_ratio(gradient, scale.array());
}

bool Dual::has_drifted(VectorIn h, double rounding) const {
  require_columns({h.size()});
  const double size = std::max(least_scale, (h.array() > 0).select(x, 0.0).lpNorm<Eigen::Infinity>());
  for (int j = 0; j < length(s); ++j) {
    const double drift = std::abs(clip(c[j] + d[j] * matrix->column_dot(j, y.data()), lower[j], upper[j]) - x[j]);
    if (drift <= rounding * size || h[j] == 0) continue;
    if (drift > rounding * (std::abs(c[j]) + d[j] * matrix->column_terms(j, y.data()))) return true;
  }
  return false;
}

double Dual::error(double eps_abs, double eps_rel, double small_rows) const {
  if (!std::isfinite(residual)) return std::numeric_limits<double>::quiet_NaN();
  return worst_ratio(gradient, eps_abs + eps_rel * activity.cwiseMax(small_rows * scale).array());
}

double Dual::aim(VectorIn direction) {
  require(direction.size() == y.size(), "sizes differ");
  direction_ = direction;
  for (int j = 0; j < length(s); ++j) z_[j] = matrix->column_dot(j, direction_.data());
  return slope_ = gradient.dot(direction_);
}

std::pair<double, double> Dual::probe(double step) const {
  const auto [change, slope] =
      curvature_terms(length(s), step, s.data(), z_.data(), d.data(), lower.data(), upper.data());
  return {step * slope_ + change, slope_ + slope};
}

double Dual::exact_step() {
  // Stop just short of the root, so that y does not run along a zero-curvature segment whose slope is rounding error.
  breakpoints.reset((1 - 1e-8) * slope_);
  for (int j = 0; j < length(s); ++j) breakpoints.add(s[j], d[j] * z_[j], z_[j], lower[j], upper[j]);
  return breakpoints.minimiser(0);
}

void Dual::move(double step) {
  y += step * direction_;
  s.array() += step * d.array() * z_.array();
  refresh();
}

Vectors Dual::limits() const {
  Vectors p;
  p.n = length(s);
  p.m = length(y);
  p.lower = lower.data();
  p.upper = upper.data();
  p.low = p.high = b.data();
  return p;
}

void Dual::minimise_over(IndicesIn rows) {
  const Vectors p = limits();
  RowDescent descent(p, *matrix, d.data(), s.data(), y.data());
  for (const auto i : rows) {
    require(0 <= i && i < p.m, "no such row");
    descent.minimise(static_cast<int>(i));
  }
  refresh();
}

void Dual::sweep(int count, Clock& clock) {
  const Vectors p = limits();
  RowDescent descent(p, *matrix, d.data(), s.data(), y.data());
  for (int k = 1; k <= count; ++k) descent.sweep(k < count ? over_relaxation(k) : 1);
  refresh();
  clock.tick(4.0 * count * matrix->entries());
}

void Dual::require_columns(std::initializer_list<Eigen::Index> sizes) const {
  for (const auto size : sizes) require(size == s.size(), "sizes differ");
}

void Dual::centre(VectorIn h, VectorIn q, VectorIn base, double kappa, VectorIn centres, VectorIn y_in) {
  require_columns({h.size(), q.size(), base.size(), centres.size()});
  d = (h.array() > 0).select(base, kappa * base);
  c = (h.array() > 0).select(0.0, centres) - d.cwiseProduct(q);
  place(c, d, y_in);
}

void Dual::recentre(VectorIn h, VectorIn q, VectorIn base, double kappa) {
  require_columns({h.size(), q.size(), base.size()});
  for (int j = 0; j < length(s); ++j) {
    if (h[j] > 0) continue;
    const double descent = (s[j] - c[j]) / d[j] - q[j];  // A'y - q
    d[j] = kappa * base[j];
    c[j] = x[j] - d[j] * q[j];
    s[j] = x[j] + d[j] * descent;
  }
  refresh();
}

std::tuple<double, double, double> Dual::stationarity(VectorIn h, VectorIn q, VectorIn base) const {
  require_columns({h.size(), q.size(), base.size()});
  double error = 0, gradient_size = 0, x_size = 0;
  for (int j = 0; j < length(s); ++j) {
    const double root = std::sqrt(base[j]);
    if (h[j] == 0) error = std::max(error, root * std::abs((x[j] - c[j]) / d[j] - q[j]));
    gradient_size = std::max(gradient_size, root * (std::abs(h[j] * x[j]) + (is_free(j) ? std::abs(q[j]) : 0)));
    x_size = std::max(x_size, std::abs(x[j]) / root);
  }
  return {error, gradient_size, x_size};
}

}  // namespace ssnproj
