#include "batch/active_sets.hpp"

#include "algorithms/active_set/basis.hpp"
#include "base/panels.hpp"
#include "batch/separable.hpp"

namespace ssnproj {
namespace {

constexpr int kHighestRank = 3;
constexpr double kDependent = 1e-10;  // Dependent if the sine of its angle to the active constraints is less.
// Steps of iterative refinement. With a proximal term in the factors, each reduces the error by that term's size.
constexpr int kRounds = 2, kProximalRounds = 5;

using Span = Eigen::Map<Vector>;

class ActiveSetKkt {
 public:
  void reset() { data_ = nullptr; }  // For new matrices.
  void factor(const DenseData& data, const std::int8_t* rank);
  void solve(const std::int8_t* rank, const double* f, const double* s, double* u, double* r);

 private:
  DenseData::Row row(int c) const { return c < data_->m ? data_->rows[c] : DenseData::Row{&kOne, c - data_->m, 1}; }
  double value(int c, const double* x) const { return short_dot(row(c).size, row(c).first, x + row(c).begin); }
  void add_row(int c, double times, double* out) const {
    short_axpy(row(c).size, times, row(c).first, out + row(c).begin);
  }

  static constexpr double kOne = 1;
  const DenseData* data_ = nullptr;
  Basis basis_;
  std::vector<int> wanted_, tried_, active_;  // `active_` is the linearly independent part of `tried_`.
  Vector rhs_, along_, change_;
};

// Factors the active constraints. Items with the same matrices reuse the factors of a common prefix, such as the
// equalities.
void ActiveSetKkt::factor(const DenseData& data, const std::int8_t* rank) {
  const int n = data.n;
  if (!std::exchange(data_, &data)) {
    basis_.reset(n, n);
    tried_.clear();
    active_.clear();
  }
  wanted_.clear();
  for (int level = kHighestRank; level > 0; --level)
    for (int c = 0; c < data.m + n; ++c)
      if (rank[c] == level) wanted_.push_back(c);

  const auto common =
      std::mismatch(wanted_.begin(), wanted_.end(), tried_.begin(), tried_.end()).first - wanted_.begin();
  for (; length(tried_) > common; tried_.pop_back()) {
    if (active_.empty() || active_.back() != tried_.back()) continue;
    active_.pop_back();
    basis_.remove(length(active_));
  }
  for (int k = common; k < length(wanted_) && basis_.size() < n; ++k) {
    const int c = tried_.emplace_back(wanted_[k]), begin = row(c).begin;
    Vector& v = basis_.outside;
    v.setZero();
    add_row(c, 1, v.data());
    data.forward(v.data(), begin);
    const double squared_length = v.squaredNorm();
    basis_.split(begin, data.is_diagonal() ? row(c).size : n - begin);
    if (const double squared = basis_.squared_distance(); squared > kDependent * kDependent * squared_length) {
      basis_.append(squared);
      active_.push_back(c);
    }
  }
}

// Solves by iterative refinement.
void ActiveSetKkt::solve(const std::int8_t* rank, const double* f, const double* s, double* u, double* r) {
  const int n = data_->n, all = data_->m + n, count = basis_.size();
  rhs_ = View(f, n);
  along_.resize(n);
  change_.resize(n);
  for (int c = 0; c < all; ++c)
    if (rank[c] == 0 && s[c] != 0) add_row(c, s[c], rhs_.data());
  Span(u, n).setZero();
  Span(r, all).setZero();

  Vector& rest = basis_.outside;
  for (int round = 0; round < (data_->is_proximal ? kProximalRounds : kRounds); ++round) {
    rest.setZero();
    if (round > 0) {
      data_->add_curvature(u, rest.data());
      for (const int c : active_) add_row(c, r[c], rest.data());
    }
    rest = rhs_ - rest;
    data_->forward(rest.data());
    basis_.split(0, n);
    for (int k = 0; k < count; ++k) along_[k] = s[active_[k]] - value(active_[k], u);
    basis_.solve_transposed(along_.data());
    change_.head(count) = basis_.within.head(count) - along_.head(count);
    basis_.solve(change_.data());
    for (int k = 0; k < count; ++k) r[active_[k]] += change_[k];
    basis_.add_combination(along_.data(), rest.data());
    data_->backward(rest.data());
    Span(u, n) += rest;
  }
  for (int c = 0; c < all; ++c)
    if (rank[c] == 0) r[c] = value(c, u);
}

}  // namespace

void solve_on_active_sets(const Matrices& matrices, const Field<const std::int8_t>& rank, const Input& f,
                          const Input& s, int threads, Clock& clock, const Output& u, const Output& r) {
  const int n = matrices.n(), all = n + matrices.m();
  const auto solve = [&](std::int64_t item, const DenseData* data, bool is_new, ActiveSetKkt& kkt, Clock*) {
    if (is_new) kkt.reset();
    if (!data || !View(f[item], n).allFinite() || !View(s[item], all).allFinite()) return;
    if (is_separable(*data)) {
      if (solve_on_separable_face(*data, rank[item], f[item], s[item], u[item], r[item])) return;
      Span(u[item], n).fill(std::numeric_limits<double>::quiet_NaN());
    }
    if (!matrices.are_small) return;
    kkt.factor(*data, rank[item]);
    kkt.solve(rank[item], f[item], s[item], u[item], r[item]);
  };
  for_each_item<ActiveSetKkt>(matrices, threads, clock, solve);
}

}  // namespace ssnproj
