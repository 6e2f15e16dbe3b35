#include "algorithms/active_set/dual.hpp"

#include "base/panels.hpp"

namespace ssnproj {
namespace {

constexpr double kNoise = 4e-15;  // A violation up to this part of its terms is rounding error.
// A constraint depends on the working set if its distance from it is this part of the combination that makes it up.
constexpr double kDependent = 1e-12, kNearlyDependent = 1e-8;  // The second is a squared sine, and saves looking.
constexpr double kNoiseInRay = 1e-10;  // Smaller parts of that combination neither block nor count.
constexpr double kImplied = 1e-14;     // A dependent constraint's violation up to this is the members' rounding error.
constexpr double kManyEntries = 4000;  // With fewer, a pass over all rows costs no more than a pivot.
constexpr double kShortlistBar = 0.3;  // Of the best score that was left off the shortlist.
constexpr int kRounds = 30;
constexpr int kStepsEach = 10;  // More steps than this for each variable and row are a cycle.

}  // namespace

// Pivots cost n^2 each and number about n, at the speed of BLAS 2. Newton steps are few and run at that of BLAS 3, but
// they fail where more rows are violated than can be active, and the barrier then takes some fifteen factorisations.
bool DualActiveSet::suits(int n, int rows, int inequalities, double entries) {
  constexpr int kSmall = 64, kMiddle = 128, kLarge = 400, kLargest = 800;
  constexpr double kFewCells = 3e4, kDense = 0.2, kSparse = 0.04;
  const double cells = 1.0 * n * rows;
  if (cells > kFewCells && entries < kDense * cells) return false;
  if (n <= kSmall) return true;
  if (entries < kSparse * cells) return false;
  if (n <= kMiddle && rows >= n / 2) return true;
  return n <= kLargest && inequalities >= std::max(n, n * n / kLarge);
}

DualActiveSet::End DualActiveSet::solve(const DenseData& data, const Vectors& p, const DenseRule& rule, Clock* clock,
                                        const double* x0, const double* y0) {
  data_ = &data;
  n_ = data.n;
  m_ = data.m;
  take(p, rule, clock);
  start(x0, y0);
  if (x0 && rule.max_steps > 0) steps.push_back({0, 1, 0});  // The solve on the face of the start.
  return iterate();
}

DualActiveSet::End DualActiveSet::resume(const Vectors& p, const DenseRule& rule, Clock* clock) {
  take(p, rule, clock);
  bool fits = !p.below;  // A multiplier at its price would have to follow it.
  for (Member& member : members_) {
    const Member now = membership(member.constraint, member.most > 0);
    fits &= std::isfinite(now.limit) && now.least == member.least && now.most == member.most;
    member.limit = now.limit;
  }
  if (!fits) start(Vector(x).data(), Vector(y).data());
  if (rule.max_steps > 0) steps.push_back({0, 1, 0});
  return iterate();
}

void DualActiveSet::take(const Vectors& p, const DenseRule& rule, Clock* clock) {
  p_ = p;
  p_.diagonal = data_->diagonal.data();
  rule_ = rule;
  clock_ = clock;
  farthest_ = 0;
  steps.clear();
}

DualActiveSet::End DualActiveSet::iterate() {
  const DenseData& data = *data_;
  const DenseRule& rule = rule_;
  double last = kInfinity;
  int glides = 0;
  Vector centre;
  for (int k = 0, idle = 0; k < kRounds + 2 * glides && idle < 3; ++k) {
    changed_ = false;
    if (data.is_proximal) centre = point_;
    const std::optional<End> end = round();
    if (end == End::kEmpty) return *end;
    read_off();
    if (!rule.judges && !data.is_proximal && !end) return End::kOptimal;
    residuals.emplace(p_, data, data.row_norm, x.data(), y.data());
    if (!steps.empty()) steps.back().residual = residuals->violation;
    const double error = residuals->error(rule.tolerance);
    const bool is_stalled = !(error < last / 2);
    if (error <= kAim || (error <= 1 && end)) return End::kOptimal;
    if (end) return *end;
    last = error;
    if (!is_stalled || (data.is_proximal && changed_)) continue;
    if (data.is_proximal && glides < kStepsEach * n_ && glide(centre)) {
      ++glides;
    } else if (error <= 1) {
      return End::kOptimal;
    } else {
      ++idle;
    }
  }
  return last <= 1 ? End::kOptimal : End::kUnusual;
}

// Along a direction with less curvature than the proximal term, each round moves x by the same small step. This goes
// on along the last one, to the minimum or to the first limit. Returns false if there is neither, or no slope.
bool DualActiveSet::glide(const Vector& from) {
  const Vector direction = point_ - from;
  Vector gradient = View(p_.q, n_), bend = Vector::Zero(n_);
  data_->add_curvature(point_.data(), gradient.data());
  data_->add_curvature(direction.data(), bend.data());
  const auto pull = data_->pull(multiplier_.data());
  for (int j = 0; j < n_; ++j) gradient[j] -= pull(j) + multiplier_[m_ + j];
  const double slope = gradient.dot(direction), curvature = bend.dot(direction);
  if (!(slope < 0)) return false;
  const bool is_flat = curvature <= kNoise * direction.cwiseAbs2().dot(data_->diagonal);
  double step = is_flat ? kInfinity : -slope / curvature;

  Vector rates(m_ + n_);
  data_->multiply(direction.data(), rates.data());
  rates.tail(n_) = direction;
  const double noise = kNoiseInRay * direction.norm();
  for (int c = 0; c < m_ + n_; ++c) {
    if (std::abs(rates[c]) <= noise * (c < m_ ? data_->row_norm[c] : 1)) continue;
    step = std::min(step, ((rates[c] > 0 ? ceiling_[c] : floor_[c]) - value(c)) / rates[c]);
  }
  if (!(step > 0 && step < kInfinity)) return false;
  point_ += step * direction;
  return true;
}

void DualActiveSet::start(const double* x0, const double* y0) {
  int limited = m_;
  for (int j = 0; j < n_; ++j) limited += p_.lower[j] > -kInfinity || p_.upper[j] < kInfinity;
  basis_.reset(n_, std::min(n_, limited));
  members_.clear();
  members_.reserve(n_);
  steps.reserve(n_);
  shortlist_.clear();
  point_.setZero(n_);
  pending_.setZero(n_);
  rate_.resize(n_);
  multiplier_.setZero(m_ + n_);
  values_.resize(m_ + n_);
  floor_.resize(m_ + n_);
  ceiling_.resize(m_ + n_);
  has_many_rows_ = m_ > 2 * n_ && 1.0 * m_ * n_ > kManyEntries;
  if (has_many_rows_) shortlist_.reserve(m_ + n_);
  if (!x0) return;

  point_ = View(x0, n_).cwiseMax(View(p_.lower, n_)).cwiseMin(View(p_.upper, n_));
  for (int i = 0; i < m_; ++i) {
    const Member range = membership(i, y0[i] > 0);
    if (std::isfinite(range.limit)) multiplier_[i] = clip(y0[i], range.least, range.most);
  }
  Vector force = View(p_.q, n_);
  data_->add_curvature(point_.data(), force.data());
  const auto pull = data_->pull(multiplier_.data());
  for (int j = 0; j < n_; ++j)
    if (const double w = force[j] - pull(j); point_[j] == (w > 0 ? p_.lower[j] : p_.upper[j])) multiplier_[m_ + j] = w;
  for (int c = 0; c < m_ + n_; ++c) {
    const Member member = membership(c, multiplier_[c] > 0);
    if (multiplier_[c] == 0 || multiplier_[c] == member.least || multiplier_[c] == member.most) continue;
    load(c);
    if (const double squared = basis_.squared_distance(); squared > kNoiseInRay * kNoiseInRay * length_)
      admit(member, squared);
  }
}

std::optional<DualActiveSet::End> DualActiveSet::round() {
  size_ = 0;
  for (int c = 0; c < m_ + n_; ++c) watch(c);
  for (const Member& member : members_) {
    floor_[member.constraint] = -kInfinity;
    ceiling_[member.constraint] = kInfinity;
  }
  settle();

  // Equalities will all be needed, and enter without a search.
  for (int equality = 0;;) {
    while (equality < m_ && !(floor_[equality] == ceiling_[equality] && !p_.below)) ++equality;
    const int c = equality < m_ ? equality++ : price();
    if (c < 0) return std::nullopt;
    if (length(steps) >= rule_.max_steps) return End::kLimit;
    if (length(steps) > kStepsEach * (m_ + n_) || !std::isfinite(size_)) return End::kUnusual;
    if (enter(c) == Entry::kRay && proves_empty(c)) return End::kEmpty;
    if (clock_) clock_->tick(4.0 * n_ * n_ + shortlist_.size() * n_);
  }
}

// Solves the optimality conditions on the working set, dropping the members whose multipliers would leave their range.
void DualActiveSet::settle() {
  noise_ = 0;
  Vector& descent = basis_.outside;
  descent = View(p_.q, n_);
  if (!steps.empty() || point_.any() || multiplier_.any()) {
    data_->add_curvature(point_.data(), descent.data());
    const auto pull = data_->pull(multiplier_.data());
    for (int j = 0; j < n_; ++j) descent[j] -= pull(j) + multiplier_[m_ + j];
  }
  descent = -descent;
  data_->forward(descent.data());
  basis_.split(0, n_);
  Vector shortfall(members_.size());
  for (int k = 0; k < length(members_); ++k) shortfall[k] = members_[k].limit - value(members_[k].constraint);

  for (double left = 1;;) {
    const int count = basis_.size();
    Vector along = shortfall.head(count);
    basis_.solve_transposed(along.data());
    rate_.head(count) = along - basis_.within.head(count);
    basis_.solve(rate_.data());
    const Blocker blocker = ratio_test(left);
    along *= blocker.step;
    pending_ += blocker.step * descent;
    basis_.add_combination(along.data(), pending_.data());
    advance(blocker);
    if (blocker.member < 0) return;
    std::copy(shortfall.begin() + blocker.member + 1, shortfall.begin() + count, shortfall.begin() + blocker.member);
    left -= blocker.step;
  }
}

std::pair<Vector, Vector> DualActiveSet::correction(const Vector& gradient, const Vector& shift) {
  const int count = basis_.size();
  basis_.outside = -gradient;
  data_->forward(basis_.outside.data());
  basis_.split(0, n_);
  Vector along(count), dx = basis_.outside, dy = Vector::Zero(m_);
  for (int k = 0; k < count; ++k) along[k] = members_[k].constraint < m_ ? shift[members_[k].constraint] : 0;
  basis_.solve_transposed(along.data());
  basis_.add_combination(along.data(), dx.data());
  data_->backward(dx.data());
  along -= basis_.within.head(count);
  basis_.solve(along.data());
  for (int k = 0; k < count; ++k) {
    const auto [c, limit, least, most, length] = members_[k];
    if (c >= m_) dx[c - m_] = 0;
    if (c < m_) dy[c] = clip(along[k], least - multiplier_[c], most - multiplier_[c]);
  }
  return {std::move(dx), std::move(dy)};
}

void DualActiveSet::admit(Member member, double squared_distance) {
  changed_ = true;
  member.length = std::sqrt(length_);
  members_.push_back(member);
  basis_.append(squared_distance);
}

DualActiveSet::Entry DualActiveSet::enter(int c) {
  load(c);
  double now = value(c);
  if (pending_.any()) {  // Only equalities enter with a change of x pending.
    Vector whole = basis_.outside;
    basis_.add_combination(basis_.within.data(), whole.data());
    now += whole.dot(pending_);
  }
  const bool rising = now < floor_[c];
  const Member member = membership(c, multiplier_[c] == 0 ? rising : multiplier_[c] > 0);
  const double sign = rising ? 1 : -1, end = rising ? member.most : member.least;
  entering_sign_ = sign;
  double shortfall = sign * (member.limit - now);
  floor_[c] = -kInfinity;
  ceiling_[c] = kInfinity;
  if (!steps.empty()) steps.back().residual = std::sqrt(squares_);
  DenseStep& record = steps.emplace_back(DenseStep{0, 0, 0});

  while (true) {
    const double squared = basis_.squared_distance();
    rate_.head(basis_.size()) = -sign * basis_.within.head(basis_.size());
    basis_.solve(rate_.data());
    // The lengths of the members that combine to this constraint, in the metric and as they stand.
    double combined = std::sqrt(length_), terms = 0;
    for (int k = 0; k < length(members_) && squared < kNearlyDependent * length_; ++k) {
      const int member = members_[k].constraint;
      combined += std::abs(rate_[k]) * members_[k].length;
      terms += std::abs(rate_[k]) * (member < m_ ? data_->row_norm[member] : 1);
    }
    const bool is_dependent = !(std::sqrt(squared) > kDependent * combined);
    if (is_dependent && record.pivots == 0 && shortfall <= kImplied * terms * size_) return Entry::kDone;
    noise_ = is_dependent ? kNoiseInRay * combined : 0;
    const double full = is_dependent ? kInfinity : std::max(shortfall, 0.0) / squared;
    const double room = sign * (end - multiplier_[c]);
    const Blocker blocker = ratio_test(std::min(full, room));
    if (!(blocker.step < kInfinity)) return Entry::kRay;

    multiplier_[c] += sign * blocker.step;
    record.size += blocker.step;
    if (!is_dependent) {
      pending_ += sign * blocker.step * basis_.outside;
      shortfall -= blocker.step * squared;
    }
    advance(blocker);
    if (blocker.member >= 0) {
      ++record.pivots;
    } else if (full < room) {
      admit(member, squared);
      return Entry::kDone;
    } else {
      multiplier_[c] = end;
      watch(c);
      return Entry::kDone;
    }
  }
}

// If the ray proves nothing, its constraint is violated by rounding only, and stays out of this round.
bool DualActiveSet::proves_empty(int c) {
  Vector ray = Vector::Zero(m_);
  if (c < m_) ray[c] = entering_sign_;
  for (int k = 0; k < length(members_); ++k) {
    const int i = members_[k].constraint;
    if (i < m_ && std::abs(rate_[k]) * members_[k].length > noise_) ray[i] = rate_[k];
  }
  const double least_magnitude = limit_noise(p_, data_->row_norm.data()) / rule_.nearly_feasible;
  const auto farkas = verify(p_, *data_, ray / ray.lpNorm<Eigen::Infinity>(), rule_.cancelled, least_magnitude);
  if (!farkas || !(farkas->violation() > rule_.nearly_feasible)) return false;
  y = farkas->y;
  return true;
}

void DualActiveSet::read_off() {
  flush();
  farthest_ = std::max(farthest_, size_);
  // Proximal rounds bring an entry only to within rounding of zero, and others to within the square of that.
  const double vanished =
      data_->is_proximal ? std::numeric_limits<double>::epsilon() / 2 * point_.lpNorm<Eigen::Infinity>() : 0;
  x = (point_.array().abs() > std::max(vanished, kNoise * kNoise * farthest_)).select(point_, 0.0);
  y = multiplier_.head(m_);
  hold_single_rows(p_, m_, y.data(), [&](int i) {
    const DenseData::Row& row = data_->rows[i];
    return row.size == 1 ? SingleRow{&x[row.begin], *row.first, p_.low[i], p_.high[i]} : SingleRow{};
  });
  for (int j = 0; j < n_; ++j) {
    const double w = multiplier_[m_ + j];
    x[j] = (w > 0 ? p_.lower[j] : w < 0 ? p_.upper[j] : clip(x[j], p_.lower[j], p_.upper[j])) + 0.0;  // Never -0.0.
  }
}

// The most violated constraint, or -1. With many rows, a pass over all of them leaves a shortlist for the next steps.
int DualActiveSet::price() {
  flush();
  if (!shortlist_.empty())
    if (const Offer best = scan(false); best.score > bar_) return best.constraint;
  data_->multiply(point_.data(), values_.data());
  values_.tail(n_) = point_;
  shortlist_.clear();
  const Offer best = scan(true);
  bar_ = 0;
  if (const int kept = 4 + n_ / 3 + m_ / 100; length(shortlist_) > kept) {
    std::nth_element(shortlist_.begin(), shortlist_.begin() + kept, shortlist_.end(),
                     [](const Offer& a, const Offer& b) { return a.score > b.score; });
    bar_ = kShortlistBar * shortlist_[kept].score;
    shortlist_.resize(kept);
  }
  if (clock_) clock_->tick(1.0 * m_ * n_);
  return best.constraint;
}

// With many rows, a scan of everything lists what is violated.
SSNPROJ_VECTORISED DualActiveSet::Offer DualActiveSet::scan(bool everything) {
  Offer best{-1, 0};
  double squares = 0;
  const int count = everything ? m_ + n_ : length(shortlist_);
  const bool lists = everything && has_many_rows_;
  for (int k = 0; k < count; ++k) {
    const int c = everything ? k : shortlist_[k].constraint;
    const double now = everything ? values_[c] : value(c), excess = std::max(floor_[c] - now, now - ceiling_[c]);
    if (!(excess > kNoise * size_ * (c < m_ ? data_->row_norm[c] : 1))) continue;
    const Offer offer{c, excess * data_->steepness[c]};
    if (offer.score > best.score) best = offer;
    if (lists) shortlist_.push_back(offer);
    squares += excess * excess;
  }
  squares_ = squares;
  return best;
}

double DualActiveSet::value(int c) const {
  if (c >= m_) return point_[c - m_];
  const DenseData::Row& row = data_->rows[c];
  return short_dot(row.size, row.first, point_.data() + row.begin);
}

// Makes constraint c, in the metric of P's inverse, the candidate of the basis.
void DualActiveSet::load(int c) {
  const double one = 1;
  const DenseData::Row row = c < m_ ? data_->rows[c] : DenseData::Row{&one, c - m_, 1};
  Vector& v = basis_.outside;
  v.setZero();
  std::copy_n(row.first, row.size, v.data() + row.begin);
  data_->forward(v.data(), row.begin);
  length_ = v.squaredNorm();
  basis_.split(row.begin, data_->is_diagonal() ? row.size : n_ - row.begin);
}

void DualActiveSet::flush() {
  data_->backward(pending_.data());
  point_ += pending_;
  size_ = std::max({size_, point_.lpNorm<Eigen::Infinity>(), pending_.lpNorm<Eigen::Infinity>()});
  if (!std::isfinite(point_.sum())) size_ = kInfinity;
  pending_.setZero();
}

// Constraint c as a member at its low or its high limit.
DualActiveSet::Member DualActiveSet::membership(int c, bool at_low) const {
  const double low = c < m_ ? p_.low[c] : p_.lower[c - m_], high = c < m_ ? p_.high[c] : p_.upper[c - m_];
  const double below = c < m_ ? p_.penalty_below(c) : kInfinity, above = c < m_ ? p_.penalty_above(c) : kInfinity;
  if (low == high) return {c, low, -above, below};
  return at_low ? Member{c, low, 0, below} : Member{c, high, -above, 0};
}

// Sets the values that a constraint may take while it is no member.
void DualActiveSet::watch(int c) {
  const Member low = membership(c, true), high = membership(c, false);
  const double multiplier = multiplier_[c];
  floor_[c] = multiplier == low.most ? -kInfinity : multiplier >= 0 ? low.limit : high.limit;
  ceiling_[c] = multiplier == high.least ? kInfinity : multiplier <= 0 ? high.limit : low.limit;
  if (data_->steepness[c] == 0) {
    floor_[c] = -kInfinity;
    ceiling_[c] = kInfinity;  // No x would change its value.
  }
}

// The first member whose multiplier reaches an end of its range before `longest`.
DualActiveSet::Blocker DualActiveSet::ratio_test(double longest) const {
  Blocker blocker{-1, longest};
  for (int k = 0; k < length(members_); ++k) {
    const Member& member = members_[k];
    const double rate = std::abs(rate_[k]), now = multiplier_[member.constraint];
    const double room = rate_[k] > 0 ? member.most - now : now - member.least;
    if (room < blocker.step * rate && rate * member.length > noise_) blocker = {k, room / rate};
  }
  return blocker;
}

// Moves the members' multipliers, and drops the one that blocks.
void DualActiveSet::advance(const Blocker& blocker) {
  for (int k = 0; k < length(members_); ++k) {
    double& multiplier = multiplier_[members_[k].constraint];
    multiplier = clip(multiplier + blocker.step * rate_[k], members_[k].least, members_[k].most);
  }
  if (blocker.member < 0) return;
  const Member member = members_[blocker.member];
  multiplier_[member.constraint] = rate_[blocker.member] > 0 ? member.most : member.least;
  members_.erase(members_.begin() + blocker.member);
  basis_.remove(blocker.member);
  watch(member.constraint);
}

}  // namespace ssnproj
