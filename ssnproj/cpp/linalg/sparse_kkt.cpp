#include "linalg/sparse_kkt.hpp"

#include "linalg/kkt_ordering.hpp"

namespace ssnproj {
namespace {

constexpr double kPreciseLostPivot = 1e-30, kPreciseReplacedPivot = 1e-22;

SSNPROJ_VECTORISED void factor_precisely(const Symbolic& s, Pivots& pivots, DoubleDouble* values) {
  eliminate_thin(s, pivots, values);
}

SSNPROJ_VECTORISED void solve_precisely(const Symbolic& s, const DoubleDouble* values, DoubleDouble* x) {
  forward_thin(s, values, x);
  backward_thin(s, values, x);
}

}  // namespace

OrderedKkt::OrderedKkt(const Problem& p, bool may_pair, Clock& clock) : Kkt(p), graph_(graph_of(p)) {
  symbolic_ = analyse(p, graph_, may_pair, clock);
  for (int k = 0; k < n + m; ++k) {
    const bool is_free = k < n && p.lower[k] == -kInfinity && p.upper[k] == kInfinity;
    if (!is_free && !p.is_equality(k)) factorisations_ = Symbolic::kUsualFactorisations;
  }
}

void OrderedKkt::lay_out(int thinnest_panel, Clock& clock) {
  symbolic_.try_dissection(graph_, factorisations_, clock);
  symbolic_.lay_out(graph_, clock, thinnest_panel);
  is_laid_out_ = true;
  find_places(*a_, p_.get());
}

// Returns whether the factor has a place for every entry.
bool OrderedKkt::find_places(const Matrix& a, const Matrix* p) {
  places_.clear();
  places_.reserve(a.entries() + (p ? (p->entries() + n) / 2 : 0));
  for (int j = 0; j < n; ++j)
    for (int k = a.start[j]; k < a.start[j + 1]; ++k) places_.push_back(symbolic_.place(j, n + a.index[k]));
  for (int j = 0; p && j < n; ++j)
    for (int k = p->start[j]; k < p->start[j + 1] && p->index[k] <= j; ++k)
      places_.push_back(p->index[k] == j ? symbolic_.diagonal(symbolic_.position[j]) : symbolic_.place(p->index[k], j));
  return std::find(places_.begin(), places_.end(), Symbolic::kNowhere) == places_.end();
}

bool OrderedKkt::reload(const Problem& p) {
  if (p.stamps.pattern == stamps_.pattern) return true;
  return is_laid_out_ && find_places(*p.A, p.P.get());
}

void OrderedKkt::set_signs(Pivots& pivots) const {
  for (int k = 0; k < n + m; ++k) pivots.sign[k] = symbolic_.order[k] < n ? 1 : -1;
}

template <class Scalar>
void OrderedKkt::assemble(const Vector& diagonal, Scalar* values, Pivots& pivots) const {
  std::fill_n(values, symbolic_.storage, Scalar(0));
  const Offset* place = places_.data();
  for (int k = 0; k < a_->entries(); ++k) values[*place++] = -a_->value[k];
  for (int j = 0; p_ && j < n; ++j)
    for (int k = p_->start[j]; k < p_->start[j + 1] && p_->index[k] <= j; ++k) values[*place++] = p_->value[k];
  for (int k = 0; k < n + m; ++k) {
    Scalar& entry = values[symbolic_.diagonal(k)];
    const double added = pivots.sign[k] * diagonal[symbolic_.order[k]];
    pivots.gross[k] = std::abs(double(entry) + added);
    entry -= -added;
  }
}

bool SparseKkt::compute(const Vector& diagonal, Clock& clock) {
  if (!ldl_) {
    lay_out(Symbolic::kThinnestPanel, clock);
    ldl_.emplace(symbolic_, blas_);
    set_signs(ldl_->pivots);
    ldl_->pivots.tolerance = kLostPivot;
    ldl_->pivots.replacement = kReplacedPivot;
  }
  clock.tick(symbolic_.entries);
  assemble(diagonal, ldl_->values.data(), ldl_->pivots);
  ldl_->factor(clock);
  return ldl_->pivots.is_sound();
}

void SparseKkt::solve(Vector& u, Clock&) {
  const std::vector<int>& order = symbolic_.order;
  ordered_.resize(n + m);
  for (int k = 0; k < n + m; ++k) ordered_[k] = u[order[k]];
  ldl_->solve(ordered_.data());
  for (int k = 0; k < n + m; ++k) u[order[k]] = ordered_[k];
}

bool PreciseKkt::compute(const Vector& diagonal, Clock& clock) {
  if (values_.empty()) {
    lay_out(std::numeric_limits<int>::max(), clock);
    values_.resize(symbolic_.storage);
    ordered_.resize(n + m);
    pivots_.resize(n + m);
    set_signs(pivots_);
    pivots_.tolerance = kPreciseLostPivot;
    pivots_.replacement = kPreciseReplacedPivot;
  }
  assemble(diagonal, values_.data(), pivots_);
  pivots_.forget();
  factor_precisely(symbolic_, pivots_, values_.data());
  clock.tick(10 * symbolic_.flops);
  return pivots_.is_sound();
}

void PreciseKkt::solve(Vector& u, Clock&) {
  const std::vector<int>& order = symbolic_.order;
  for (int k = 0; k < n + m; ++k) ordered_[k] = u[order[k]];
  solve_precisely(symbolic_, values_.data(), ordered_.data());
  for (int k = 0; k < n + m; ++k) u[order[k]] = ordered_[k].high;
}

}  // namespace ssnproj
