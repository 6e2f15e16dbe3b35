#include "algorithms/semismooth/pivot.hpp"

namespace ssnproj {

Pivoter::Slope Pivoter::slope_along(const SparseVector& v) const {
  Slope slope{0, 0};
  for (int k = 0; k < v.size(); ++k) {
    const double gradient = dual_.gradient[v.index[k]];
    slope.value += v.value[k] * gradient;
    slope.noise += std::abs(v.value[k]) * (kRounding * dual_.scale[v.index[k]] + kCancelled * std::abs(gradient));
  }
  return slope;
}

// Dependent rows are consistent only up to rounding. Spread the inconsistency over them in proportion to their
// activities, so that the Newton system is consistent and no single row takes the whole error.
void Pivoter::spread_inconsistency(const SparseVector& v, double slope) {
  double total = 0;
  for (int k = 0; k < v.size(); ++k) total += std::abs(v.value[k]) * dual_.activity[v.index[k]];
  if (!(total > 0)) return;
  for (int k = 0; k < v.size(); ++k)
    dual_.gradient[v.index[k]] -= slope / total * std::copysign(dual_.activity[v.index[k]], v.value[k]);
}

int Pivoter::pivot(const SparseVector& v, const SparseVector& z, int candidates) {
  // The ratio test, along +v (side 0) and -v (side 1).
  double max_step[2] = {kInfinity, kInfinity};
  int blocker[2] = {kNone, kNone};
  for (int k = 0; k < candidates; ++k) {
    const int j = z.index[k];
    const double gap = clip(dual_.s[j], dual_.lower[j], dual_.upper[j]) - dual_.s[j];
    const bool below = dual_.s[j] <= dual_.lower[j];
    const int side = below != (z.value[k] > 0);
    const double rate = std::abs(dual_.d[j] * z.value[k]);
    if (std::abs(gap) < max_step[side] * rate) {
      max_step[side] = std::abs(gap) / rate;
      blocker[side] = k;
    }
  }

  const Slope slope = slope_along(v);
  const int downhill = slope.value > 0;
  if (blocker[downhill] == kNone && !slope.is_zero()) {
    outcome.complete = false;
    if (!found_ray()) outcome.ray.setZero(dual_.y.size());
    for (int k = 0; k < v.size(); ++k) outcome.ray[v.index[k]] += downhill ? -v.value[k] : v.value[k];
    return kNone;
  }
  const int side = rule_.monotone && !slope.is_zero() ? downhill : max_step[1] < max_step[0];
  if (blocker[side] == kNone) {
    spread_inconsistency(v, slope.value);
    ++outcome.redundant;
    return kNone;
  }

  const double step = side ? -max_step[side] : max_step[side];
  const int freed = z.index[blocker[side]];
  const double bound = clip(dual_.s[freed], dual_.lower[freed], dual_.upper[freed]);
  for (int k = 0; k < v.size(); ++k) dual_.y[v.index[k]] += step * v.value[k];
  for (int k = 0; k < z.size(); ++k) {
    const int j = z.index[k];
    const double before = dual_.s[j], after = before + step * dual_.d[j] * z.value[k];
    dual_.s[j] = after;
    if (k >= candidates) continue;
    // Rounding must not carry a tied column past its bound.
    const bool below = before <= dual_.lower[j];
    const double gap = below ? dual_.lower[j] - after : after - dual_.upper[j];
    const double tolerance = rule_.null_tolerance * std::abs(after - before);
    if (gap < 0) dual_.s[j] = below ? dual_.lower[j] : dual_.upper[j];
    if (gap <= tolerance && j != freed) ties_.emplace_back(j, tolerance);
  }
  dual_.s[freed] = bound;
  dual_.theta[freed] = dual_.d[freed];
  ++outcome.pivots;
  return blocker[side];
}

Corrected Pivoter::finish() {
  for (const auto& [j, tolerance] : ties_)
    if (std::abs(clip(dual_.s[j], dual_.lower[j], dual_.upper[j]) - dual_.s[j]) <= tolerance)
      dual_.theta[j] = dual_.d[j];
  return std::move(outcome);
}

bool Pivoter::long_step(const SparseVector& v, const SparseVector& z) {
  const Slope slope = slope_along(v);
  if (slope.is_zero()) return false;
  const double sign = slope.value > 0 ? -1 : 1;
  dual_.breakpoints.reset(-std::abs(slope.value));
  for (int k = 0; k < z.size(); ++k) {
    const int j = z.index[k];
    const double along = sign * z.value[k];
    dual_.breakpoints.add(dual_.s[j], dual_.d[j] * along, along, dual_.lower[j], dual_.upper[j]);
  }
  const double step = sign * dual_.breakpoints.minimiser(slope.noise);
  if (!std::isfinite(step)) return false;

  for (int k = 0; k < v.size(); ++k) dual_.y[v.index[k]] += step * v.value[k];
  for (int k = 0; k < z.size(); ++k) {
    const int j = z.index[k];
    dual_.s[j] += step * dual_.d[j] * z.value[k];
    const double x = clip(dual_.s[j], dual_.lower[j], dual_.upper[j]);
    if (x == dual_.x[j]) continue;
    dual_.matrix->add_column(j, x - dual_.x[j], dual_.gradient.data());
    dual_.x[j] = x;
    if (dual_.is_inside(j)) dual_.theta[j] = dual_.d[j];
  }
  return true;
}

int Pivoter::checked_pivot(const SparseVector& v, SparseVector& z, const Vector& column_norm) {
  double size = 0, error = 0;
  for (int k = 0; k < v.size(); ++k) size = std::max(size, std::abs(v.value[k]) * dual_.row_norm[v.index[k]]);
  for (int k = 0; k < z.size(); ++k)
    if (dual_.is_free(z.index[k])) error = std::max(error, std::abs(z.value[k]) / column_norm[z.index[k]]);
  if (!(error <= rule_.null_tolerance * size)) {
    outcome.complete = false;
    return kNone;
  }
  // Smaller entries of z cannot be told from its error. A pivot on one would also move y so far that s would lose its
  // digits.
  const double threshold = rule_.null_tolerance * size;
  int candidates = 0;
  for (int k = 0; k < z.size(); ++k) {
    const int j = z.index[k];
    if (dual_.is_free(j) || dual_.lower[j] == dual_.upper[j]) continue;
    if (std::abs(z.value[k]) <= threshold * column_norm[j]) continue;
    if (dual_.lower[j] < dual_.s[j] && dual_.s[j] < dual_.upper[j]) continue;  // Drifted in by rounding.
    std::swap(z.index[k], z.index[candidates]);
    std::swap(z.value[k], z.value[candidates++]);
  }
  return pivot(v, z, candidates);
}

}  // namespace ssnproj
