#include "algorithms/active_set/dual.hpp"

#include "base/panels.hpp"

namespace ssnproj {
namespace {

constexpr double kNoise = 4e-15;  // A violation up to this part of its terms is rounding error.
// A constraint depends on the working set if its distance from it is this part of the combination that makes it up.
constexpr double kDependent = 1e-12, kNearlyDependent = 1e-8;  // The second is a squared sine, and saves looking.
constexpr double kNoiseInRay = 1e-10;  // Smaller parts of that combination neither block nor count.
constexpr double kManyEntries = 4000;  // With fewer, a pass over all rows costs no more than a pivot.
constexpr double kShortlistBar = 0.3;  // Of the best score that was left off the shortlist.
constexpr int kRounds = 30;
constexpr int kStepsEach = 10;  // More steps than this for each variable and row are a cycle.

}  // namespace

Stop DualActiveSet::solve(const DenseData& data, const Vectors& p, const ActiveSetOptions& options, const double* x0,
                          const double* y0) {
  data_ = &data;
  n_ = data.n;
  m_ = data.m;
  begin(p, options);
  start(x0, y0);
  if (x0 && options.max_steps > 0) steps.push_back({0, 1, 0});  // The solve on the working set of the start.
  return iterate();
}

Stop DualActiveSet::resume(const Vectors& p, const ActiveSetOptions& options) {
  begin(p, options);
  bool fits = !p.below;  // A multiplier that equals its penalty would have to follow it.
  for (Active& active : working_set_) {
    const Active now = at_limit(active.constraint, active.most > 0);
    fits &= std::isfinite(now.limit) && now.least == active.least && now.most == active.most;
    active.limit = now.limit;
  }
  if (!fits) start(Vector(x).data(), Vector(y).data());
  if (options.max_steps > 1) steps.push_back({0, 1, 0});  // A single step must be able to change the working set.
  return iterate();
}

void DualActiveSet::begin(const Vectors& p, const ActiveSetOptions& options) {
  p_ = p;
  p_.diagonal = data_->diagonal.data();
  options_ = &options;
  farthest_ = 0;
  observed_ = 0;
  steps.clear();
  residuals.reset();
}

Stop DualActiveSet::iterate() {
  const bool is_proximal = data_->is_proximal;
  double last = kInfinity;
  int searches = 0;
  Vector centre;
  for (int k = 0, idle = 0; k < kRounds + 2 * searches && idle < 3; ++k) {
    changed_ = false;
    if (is_proximal) centre = point_;
    std::optional<Stop> stop = Stop::kLimit;
    try {
      stop = round();
    } catch (const TimeUp&) {
      if (!options_->pauses) throw;
    }
    observe();
    if (stop == Stop::kInfeasible) return *stop;
    if (k == 0 && is_proximal && changed_ && !stop) continue;  // The proximal term still shows in the multipliers.
    extract_solution();
    if (!options_->refines && !is_proximal && !stop) return Stop::kConverged;
    residuals.emplace(p_, *data_, x.data(), y.data());
    if (!steps.empty()) steps.back().residual = residuals->violation;
    const double error = residuals->error(options_->tolerance);
    const bool is_stalled = !(error < last / 2);
    if (error <= kWellWithin || (error <= 1 && stop)) return Stop::kConverged;
    if (stop) return *stop;
    last = error;
    if (!is_stalled || (is_proximal && changed_)) continue;
    if (is_proximal && searches < kStepsEach * n_ && line_search(centre)) {
      ++searches;
    } else if (error <= 1) {
      return Stop::kConverged;
    } else {
      ++idle;
    }
  }
  return last <= 1 ? Stop::kConverged : Stop::kStalled;
}

void DualActiveSet::observe() {
  if (!options_->observer) return;
  Vector move = pending_;
  data_->backward(move.data());
  for (; observed_ < length(steps); ++observed_) options_->observer(point_ + move, multiplier_.head(m_));
}

// Px + q less the constraints' normals times their multipliers.
void DualActiveSet::find_gradient(double* out) const {
  Eigen::Map<Vector>(out, n_) = View(p_.q, n_) - multiplier_.tail(n_);
  data_->add_curvature(point_.data(), out);
  data_->add_transposed(-1, multiplier_.data(), out);
}

// Along a direction with less curvature than the proximal term, each round moves x by the same small step. This goes
// on along the last one, to the minimum or to the first limit. Returns false if there is neither, or no slope.
bool DualActiveSet::line_search(const Vector& from) {
  const Vector direction = point_ - from;
  Vector gradient(n_), product = Vector::Zero(n_);
  find_gradient(gradient.data());
  data_->add_curvature(direction.data(), product.data());
  const double slope = gradient.dot(direction), curvature = product.dot(direction);
  if (!(slope < -kNoise * direction.cwiseAbs().dot(View(p_.q, n_).cwiseAbs()))) return false;
  const bool is_linear = curvature <= kNoise * direction.cwiseAbs2().dot(data_->diagonal);
  double step = is_linear ? kInfinity : -slope / curvature;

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
  working_set_.clear();
  working_set_.reserve(n_);
  steps.reserve(n_);
  shortlist_.clear();
  point_.setZero(n_);
  pending_.setZero(n_);
  rate_.resize(n_);
  multiplier_.setZero(m_ + n_);
  scores_.resize(m_ + n_);
  floor_.resize(m_ + n_);
  ceiling_.resize(m_ + n_);
  has_many_rows_ = m_ > 2 * n_ && 1.0 * m_ * n_ > kManyEntries;
  if (has_many_rows_) shortlist_.reserve(m_ + n_);
  if (!x0) return;

  point_ = View(x0, n_).cwiseMax(View(p_.lower, n_)).cwiseMin(View(p_.upper, n_));
  for (int i = 0; i < m_; ++i) {
    const Active range = at_limit(i, y0[i] > 0);
    if (std::isfinite(range.limit)) multiplier_[i] = clip(y0[i], range.least, range.most);
  }
  Vector gradient(n_);
  find_gradient(gradient.data());
  for (int j = 0; j < n_; ++j)
    if (const double w = gradient[j]; point_[j] == (w > 0 ? p_.lower[j] : p_.upper[j])) multiplier_[m_ + j] = w;
  for (int c = 0; c < m_ + n_; ++c) {
    const Active active = at_limit(c, multiplier_[c] > 0);
    if (multiplier_[c] == 0 || multiplier_[c] == active.least || multiplier_[c] == active.most) continue;
    split_normal(c);
    if (const double squared = basis_.squared_distance(); squared > kNoiseInRay * kNoiseInRay * length_)
      add(active, squared);
  }
}

std::optional<Stop> DualActiveSet::round() {
  size_ = 0;
  floor_ << View(p_.low, m_), View(p_.lower, n_);
  ceiling_ << View(p_.high, m_), View(p_.upper, n_);
  for (int c = 0; c < m_ + n_; ++c)
    if (multiplier_[c] != 0 || data_->pricing_weight[c] == 0) set_window(c);
  for (const Active& active : working_set_) {
    floor_[active.constraint] = -kInfinity;
    ceiling_[active.constraint] = kInfinity;
  }
  solve_on_working_set();

  // Equalities will all be needed, and enter without a search.
  for (int equality = 0;;) {
    while (equality < m_ && !(floor_[equality] == ceiling_[equality] && !p_.below)) ++equality;
    const int c = equality < m_ ? equality++ : price();
    if (c < 0) return std::nullopt;
    if (length(steps) >= options_->max_steps) return Stop::kLimit;
    if (length(steps) > kStepsEach * (m_ + n_) || !std::isfinite(size_)) return Stop::kStalled;
    observe();
    if (!enforce(c) && find_certificate(c)) return Stop::kInfeasible;
    if (options_->clock) options_->clock->tick(4.0 * n_ * n_ + shortlist_.size() * n_);
  }
}

// Solves the optimality conditions on the working set, dropping the constraints whose multipliers would leave their
// range.
void DualActiveSet::solve_on_working_set() {
  noise_ = 0;
  Vector& descent = basis_.outside;
  descent = View(p_.q, n_);
  if (!steps.empty() || point_.any() || multiplier_.any()) find_gradient(descent.data());
  descent = -descent;
  data_->forward(descent.data());
  basis_.split(0, n_);
  Vector shortfall(working_set_.size());
  for (int k = 0; k < length(working_set_); ++k)
    shortfall[k] = working_set_[k].limit - value(working_set_[k].constraint);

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
    if (blocker.place < 0) return;
    std::copy(shortfall.begin() + blocker.place + 1, shortfall.begin() + count, shortfall.begin() + blocker.place);
    left -= blocker.step;
  }
}

std::pair<Vector, Vector> DualActiveSet::correction(const Vector& gradient, const Vector& shift) {
  const int count = basis_.size();
  basis_.outside = -gradient;
  data_->forward(basis_.outside.data());
  basis_.split(0, n_);
  Vector along(count), dx = basis_.outside, dy = Vector::Zero(m_);
  for (int k = 0; k < count; ++k) along[k] = working_set_[k].constraint < m_ ? shift[working_set_[k].constraint] : 0;
  basis_.solve_transposed(along.data());
  basis_.add_combination(along.data(), dx.data());
  data_->backward(dx.data());
  along -= basis_.within.head(count);
  basis_.solve(along.data());
  for (int k = 0; k < count; ++k) {
    const auto [c, limit, least, most, length] = working_set_[k];
    if (c >= m_) dx[c - m_] = 0;
    if (c < m_) dy[c] = clip(along[k], least - multiplier_[c], most - multiplier_[c]);
  }
  return {std::move(dx), std::move(dy)};
}

void DualActiveSet::add(Active active, double squared_distance) {
  changed_ = true;
  active.length = std::sqrt(length_);
  working_set_.push_back(active);
  basis_.append(squared_distance);
}

// One step: makes constraint c hold. Returns false if nothing stops its multiplier, so that the dual has a ray.
bool DualActiveSet::enforce(int c) {
  split_normal(c);
  double now = value(c);
  if (floor_[c] == ceiling_[c] && pending_.any()) {  // Only equalities enter with a change of x pending.
    Vector whole = basis_.outside;
    basis_.add_combination(basis_.within.data(), whole.data());
    now += whole.dot(pending_);
  }
  const bool rising = now < floor_[c];
  const Active active = at_limit(c, multiplier_[c] == 0 ? rising : multiplier_[c] > 0);
  const double sign = rising ? 1 : -1, end = rising ? active.most : active.least;
  entering_sign_ = sign;
  double shortfall = sign * (active.limit - now);
  floor_[c] = -kInfinity;
  ceiling_[c] = kInfinity;
  if (!steps.empty()) steps.back().residual = std::sqrt(squares_);
  ActiveSetStep& record = steps.emplace_back(ActiveSetStep{0, 0, 0});

  while (true) {
    const double squared = basis_.squared_distance();
    rate_.head(basis_.size()) = -sign * basis_.within.head(basis_.size());
    basis_.solve(rate_.data());
    // The lengths of the active constraints that combine to this constraint, in the metric and as they stand.
    double combined = std::sqrt(length_), terms = 0;
    for (int k = 0; k < length(working_set_) && squared < kNearlyDependent * length_; ++k) {
      const int other = working_set_[k].constraint;
      combined += std::abs(rate_[k]) * working_set_[k].length;
      terms += std::abs(rate_[k]) * (other < m_ ? data_->row_norm[other] : 1);
    }
    const bool is_dependent = !(std::sqrt(squared) > kDependent * combined);
    if (is_dependent && record.pivots == 0 && shortfall <= kRounding * terms * size_) {
      steps.pop_back();  // It is redundant, and nothing has moved.
      return true;
    }
    noise_ = is_dependent ? kNoiseInRay * combined : 0;
    const double full = is_dependent ? kInfinity : std::max(shortfall, 0.0) / squared;
    const double room = sign * (end - multiplier_[c]);
    const Blocker blocker = ratio_test(std::min(full, room));
    if (!(blocker.step < kInfinity)) return false;

    multiplier_[c] += sign * blocker.step;
    record.size += blocker.step;
    if (!is_dependent) {
      pending_ += sign * blocker.step * basis_.outside;
      shortfall -= blocker.step * squared;
    }
    advance(blocker);
    if (blocker.place >= 0) {
      ++record.pivots;
    } else if (full < room) {
      add(active, squared);
      return true;
    } else {
      multiplier_[c] = end;
      set_window(c);
      return true;
    }
  }
}

// If the ray proves nothing, its constraint is violated by rounding only, and stays out of this round.
bool DualActiveSet::find_certificate(int c) {
  Vector ray = Vector::Zero(m_);
  if (c < m_) ray[c] = entering_sign_;
  for (int k = 0; k < length(working_set_); ++k) {
    const int i = working_set_[k].constraint;
    if (i < m_ && std::abs(rate_[k]) * working_set_[k].length > noise_) ray[i] = rate_[k];
  }
  // A row of one entry is a bound, and like one it takes up what does not cancel in its column.
  const auto aty = data_->transpose_times(ray.data());
  Vector left = Vector::NullaryExpr(n_, [&](int j) { return aty(j); });
  const auto terms = data_->transpose_terms(ray.data());
  for (int i = 0; i < m_; ++i) {
    const DenseMatrices::Row& row = data_->rows[i];
    if (row.size != 1 || std::abs(left[row.begin]) <= kCancelled * terms(row.begin)) continue;
    const double multiplier = ray[i] - left[row.begin] / *row.first;
    if (!std::isfinite(multiplier > 0 ? p_.low[i] : p_.high[i])) continue;
    ray[i] = multiplier;
    left[row.begin] = 0;
  }
  auto farkas = verify_certificate(p_, *data_, std::move(ray));
  if (!farkas || !farkas->is_beyond_rounding) return false;
  y = std::move(farkas->y);
  return true;
}

void DualActiveSet::extract_solution() {
  apply_pending_step();
  farthest_ = std::max(farthest_, size_);
  // Proximal rounds bring an entry only to within rounding of zero, and others to within the square of that.
  const double vanished =
      data_->is_proximal ? std::numeric_limits<double>::epsilon() / 2 * point_.lpNorm<Eigen::Infinity>() : 0;
  x = (point_.array().abs() > std::max(vanished, kNoise * kNoise * farthest_)).select(point_, 0.0);
  y = multiplier_.head(m_);
  enforce_singleton_rows(p_, m_, y.data(), [&](int i) {
    const DenseMatrices::Row& row = data_->rows[i];
    return row.size == 1 ? SingletonRow{&x[row.begin], *row.first, p_.low[i], p_.high[i]} : SingletonRow{};
  });
  for (int j = 0; j < n_; ++j) {
    const double w = multiplier_[m_ + j];
    x[j] = (w > 0 ? p_.lower[j] : w < 0 ? p_.upper[j] : clip(x[j], p_.lower[j], p_.upper[j])) + 0.0;  // Never -0.0.
  }
}

// The constraint whose violation is largest in the metric, or -1.
int DualActiveSet::price() {
  apply_pending_step();
  Violated best{-1, bar_};
  for (const int c : shortlist_) {
    const double now = value(c), excess = std::max(floor_[c] - now, now - ceiling_[c]);
    const double score = excess * data_->pricing_weight[c];
    if (score > best.score && excess > kNoise * size_ * (c < m_ ? data_->row_norm[c] : 1)) best = {c, score};
  }
  if (best.constraint >= 0) return best.constraint;

  if (options_->clock) options_->clock->tick(1.0 * m_ * n_);
  data_->multiply(point_.data(), scores_.data());
  const double top = score_all();
  shortlist_.clear();
  if (!(top > 0)) return -1;
  if (has_many_rows_) make_shortlist(top);
  return static_cast<int>(std::find(scores_.data(), scores_.data() + m_ + n_, top) - scores_.data());
}

// Turns the rows' values into the scores of all constraints, and returns the largest. One that is met scores zero.
SSNPROJ_VECTORISED double DualActiveSet::score_all() {
  double top = 0, squares = 0, *scores = scores_.data();
  const double *floor = floor_.data(), *ceiling = ceiling_.data(), *weight = data_->pricing_weight.data();
  const double *norm = data_->row_norm.data(), *x = point_.data(), noise = kNoise * size_;
  const auto violation = [&](int c, double now, double least) {
    const double below = floor[c] - now, above = now - ceiling[c], excess = below > above ? below : above;
    return excess > least ? excess : 0.0;
  };
  const int m = m_, n = n_;
#pragma omp simd reduction(max : top) reduction(+ : squares)
  for (int c = 0; c < m; ++c) {
    const double excess = violation(c, scores[c], noise * norm[c]), score = scores[c] = excess * weight[c];
    squares += excess * excess;
    top = score > top ? score : top;
  }
#pragma omp simd reduction(max : top) reduction(+ : squares)
  for (int j = 0; j < n; ++j) {
    const double excess = violation(m + j, x[j], noise), score = scores[m + j] = excess * weight[m + j];
    squares += excess * excess;
    top = score > top ? score : top;
  }
  squares_ = squares;
  return top;
}

// Bisection finds a score that about the wanted number exceed. Counting vectorises, and selecting would not.
SSNPROJ_VECTORISED void DualActiveSet::make_shortlist(double top) {
  const int count = m_ + n_, wanted = 4 + n_ / 3 + m_ / 100;
  const double* scores = scores_.data();
  const auto above = [&](double least) {
    std::int64_t found = 0;
#pragma omp simd reduction(+ : found)
    for (int c = 0; c < count; ++c) found += scores[c] > least;
    return found;
  };
  double least = 0;
  for (std::int64_t found = above(0); 2 * found > 3 * wanted && top - least > kDependent * top;) {
    const double middle = (least + top) / 2;
    if (const std::int64_t fewer = above(middle); fewer < wanted) {
      top = middle;
    } else {
      least = middle, found = fewer;
    }
  }
  bar_ = kShortlistBar * least;
  for (int c = 0; c < count; ++c)
    if (scores[c] > least) shortlist_.push_back(c);
}

SSNPROJ_VECTORISED double DualActiveSet::value(int c) const {
  if (c >= m_) return point_[c - m_];
  const DenseMatrices::Row& row = data_->rows[c];
  return short_dot(row.size, row.first, point_.data() + row.begin);
}

// Makes the normal of constraint c, transformed by inverse(L), the candidate of the basis.
void DualActiveSet::split_normal(int c) {
  const double one = 1;
  const DenseMatrices::Row row = c < m_ ? data_->rows[c] : DenseMatrices::Row{&one, c - m_, 1};
  Vector& v = basis_.outside;
  v.setZero();
  std::copy_n(row.first, row.size, v.data() + row.begin);
  data_->forward(v.data(), row.begin);
  length_ = v.squaredNorm();
  basis_.split(row.begin, data_->is_diagonal() ? row.size : n_ - row.begin);
}

void DualActiveSet::apply_pending_step() {
  data_->backward(pending_.data());
  double *x = point_.data(), *step = pending_.data(), size = size_, sum = 0;
  for (int j = 0; j < n_; ++j) {
    sum += x[j] += step[j];
    size = std::max(size, std::max(std::abs(x[j]), std::abs(std::exchange(step[j], 0))));
  }
  size_ = std::isfinite(sum) ? size : kInfinity;
}

// Constraint c, active at its low or its high limit.
DualActiveSet::Active DualActiveSet::at_limit(int c, bool low_side) const {
  const double low = c < m_ ? p_.low[c] : p_.lower[c - m_], high = c < m_ ? p_.high[c] : p_.upper[c - m_];
  const double below = c < m_ ? p_.penalty_below(c) : kInfinity, above = c < m_ ? p_.penalty_above(c) : kInfinity;
  if (low == high) return {c, low, -above, below};
  return low_side ? Active{c, low, 0, below} : Active{c, high, -above, 0};
}

// Sets the values that a constraint may take outside the working set.
void DualActiveSet::set_window(int c) {
  const Active low = at_limit(c, true), high = at_limit(c, false);
  const double multiplier = multiplier_[c];
  floor_[c] = multiplier == low.most ? -kInfinity : multiplier >= 0 ? low.limit : high.limit;
  ceiling_[c] = multiplier == high.least ? kInfinity : multiplier <= 0 ? high.limit : low.limit;
  if (data_->pricing_weight[c] == 0) {
    floor_[c] = -kInfinity;
    ceiling_[c] = kInfinity;  // No x would change its value.
  }
}

// The first active constraint whose multiplier reaches an end of its range before `longest`.
DualActiveSet::Blocker DualActiveSet::ratio_test(double longest) const {
  Blocker blocker{-1, longest};
  for (int k = 0; k < length(working_set_); ++k) {
    const Active& active = working_set_[k];
    const double rate = std::abs(rate_[k]), now = multiplier_[active.constraint];
    const double room = rate_[k] > 0 ? active.most - now : now - active.least;
    if (room < blocker.step * rate && rate * active.length > noise_) blocker = {k, room / rate};
  }
  return blocker;
}

// Moves the working set's multipliers, and drops the one that blocks.
void DualActiveSet::advance(const Blocker& blocker) {
  for (int k = 0; k < length(working_set_); ++k) {
    double& multiplier = multiplier_[working_set_[k].constraint];
    multiplier = clip(multiplier + blocker.step * rate_[k], working_set_[k].least, working_set_[k].most);
  }
  if (blocker.place < 0) return;
  const Active active = working_set_[blocker.place];
  multiplier_[active.constraint] = rate_[blocker.place] > 0 ? active.most : active.least;
  working_set_.erase(working_set_.begin() + blocker.place);
  basis_.remove(blocker.place);
  set_window(active.constraint);
}

}  // namespace ssnproj
