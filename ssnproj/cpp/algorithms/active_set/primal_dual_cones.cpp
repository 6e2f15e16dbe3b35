// Second-order cones in the primal-dual active-set method.
//
// With the slack s and the multiplier z, a cone's condition is that s is the projection of v = s - ratio z onto it. In
// the frame of v, Newton's method for that treats the rows + and - as inequalities, each active if its entry of v is
// negative. If neither is, the slack is inside the cone, and if both are, at its tip. On the boundary only the row - is
// active, and the rest has the compliance s+ / z-, which is the cone's curvature.
#include "algorithms/active_set/primal_dual.hpp"
#include "base/tolerances.hpp"

namespace ssnproj {

// z is unrotated, and the cone's frame is set.
void PrimalDualActiveSet::set_place(int c, Place place, const double* z, double compliance) {
  const int size = frames_.size(c), k = p_.n + p_.cone_start[c];
  places_[c] = place;
  rhs_.segment(k, size) = -View(p_.high + p_.cone_start[c], size);
  start_.segment(k, size) = -View(z, size);
  frames_.rotate(c, &rhs_[k]);
  frames_.rotate(c, &start_[k]);
  min_.segment(k, size).setConstant(-kInfinity);
  max_.segment(k, size).setConstant(kInfinity);
  diagonal_.segment(k, size).setConstant(place == kInside ? kInfinity : place == kTip ? 0 : compliance);
  if (place == kBoundary) diagonal_[k] = kInfinity, diagonal_[k + 1] = 0;
  for (int i = k; i < k + size; ++i) centre_[i] = start_[i] = diagonal_[i] < kInfinity ? start_[i] : 0;
}

// The multipliers tell the places: zero inside, and inside the cone at the tip.
void PrimalDualActiveSet::place_cones(VectorIn y) {
  const Vector slack = View(p_.high, p_.m) - p_.A->times(centre_.head(p_.n)), z = -y;
  for (int c = 0; c < p_.cones; ++c) {
    const int head = p_.cone_start[c], tail = p_.cone_size(c) - 1;
    const double norm = z.segment(head + 1, tail).norm();
    frames_.aim(c, y.data() + head);
    const double along = slack[head] + short_dot(tail, frames_.axis(c), slack.data() + head + 1);
    const Place place = !(z[head] > 0) ? kInside : z[head] > norm * (1 + kSumRounding) ? kTip : kBoundary;
    set_place(c, place, z.data() + head, std::max(along, 0.0) / (z[head] + norm));
  }
}

// Those of the last solution, in the frames.
std::pair<Vector, Vector> PrimalDualActiveSet::cone_pairs() const {
  const auto d = diagonal_.tail(frames_.rows()).array(), y = u_.tail(frames_.rows()).array();
  return {(d < kInfinity).select(d * y, -kkt_residual_.tail(frames_.rows()).array()), -y};
}

void PrimalDualActiveSet::find_cone_violations() {
  const auto [slacks, multipliers] = cone_pairs();
  misaligned = 0;
  for (int c = 0; c < p_.cones; ++c) {
    const int size = frames_.size(c), k = p_.n + p_.cone_start[c];
    const double *s = slacks.data() + frames_.begin(c), *z = multipliers.data() + frames_.begin(c);
    const auto [low_s, high_s] = spectral_values(size, s);
    const auto [low_z, high_z] = spectral_values(size, z);
    const double primal = std::max(terms_[k], terms_[k + 1]), dual = std::max(size_[k], high_z);
    double error = std::max(-low_s / primal, -low_z / dual);
    const bool is_on_boundary = places_[c] == kBoundary && s[0] > -kRounding * primal && z[1] > -kRounding * dual;
    if (is_on_boundary) {  // The tails must be opposite.
      const double turn = (s[0] * View(z + 2, size - 2) + z[1] * View(s + 2, size - 2)).norm();
      error = std::max(error, turn / (std::abs(s[0]) * dual + std::abs(z[1]) * primal + kRounding * primal * dual));
      misaligned += error > kRounding;
    }
    excess_[k] = is_on_boundary ? 0 : error;
    violation = std::max(violation, error);
  }
}

// Linearises each cone at the last solution.
void PrimalDualActiveSet::update_cones() {
  auto [slacks, multipliers] = cone_pairs();
  Vector mixed(frames_.rows());
  for (int c = 0; c < p_.cones; ++c) {
    const int size = frames_.size(c), k = p_.n + p_.cone_start[c];
    const bool is_misplaced = std::exchange(excess_[k], 0) > kRounding;
    if (!is_misplaced && places_[c] != kBoundary) continue;
    double *s = slacks.data() + frames_.begin(c), *z = multipliers.data() + frames_.begin(c), *v = mixed.data();
    // The ratio weighs the slack against the multiplier. On the boundary, the last compliance balances them.
    double ratio = terms_[k] / std::max(size_[k], z[0] + z[1]);
    if (!is_misplaced && size > 2 && diagonal_[k + 2] > 0) ratio = diagonal_[k + 2];
    if (is_misplaced && places_[c] == kBoundary) {
      const Place place = z[1] > 0 ? kTip : kInside;
      frames_.unrotate(c, z);
      set_place(c, place, z, 0);
      continue;
    }
    for (int i = 0; i < size; ++i) v[i] = s[i] - ratio * z[i];
    const auto [low, high] = spectral_values(size, v);
    frames_.unrotate(c, v);
    frames_.unrotate(c, z);
    frames_.aim(c, v);
    set_place(c, low >= 0 ? kInside : high <= 0 ? kTip : kBoundary, z, ratio * high / -low);
  }
}

// Unrotates y, and moves it into the cones.
void PrimalDualActiveSet::finish_cones(Vector& y) const {
  frames_.unrotate(y);
  for (int c = 0; c < p_.cones; ++c) {
    auto own = y.segment(p_.cone_start[c], p_.cone_size(c));
    if (!(own[0] < 0)) own.setZero();
    const double head = 0 - own.tail(own.size() - 1).norm();
    own[0] = places_[c] == kTip ? std::min(own[0], head) : head;
  }
}

}  // namespace ssnproj
