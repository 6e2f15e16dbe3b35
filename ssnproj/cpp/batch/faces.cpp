#include "batch/faces.hpp"

#include "algorithms/active_set/basis.hpp"
#include "base/panels.hpp"
#include "batch/separable.hpp"

namespace ssnproj {
namespace {

constexpr int kHighestRank = 3;
constexpr double kDependent = 1e-10;  // The sine of a constraint's angle with those that are held.
// With a proximal term in the factors, each round gains as many digits as that term is small.
constexpr int kRounds = 2, kProximalRounds = 5;

using Span = Eigen::Map<Vector>;

class Face {
 public:
  void forget() { data_ = nullptr; }  // For new matrices.
  void hold(const DenseData& data, const std::int8_t* rank);
  void solve(const std::int8_t* rank, const double* force, const double* given, double* move, double* response);

 private:
  DenseData::Row row(int c) const { return c < data_->m ? data_->rows[c] : DenseData::Row{&kOne, c - data_->m, 1}; }
  double value(int c, const double* x) const { return short_dot(row(c).size, row(c).first, x + row(c).begin); }
  void add_row(int c, double times, double* out) const {
    short_axpy(row(c).size, times, row(c).first, out + row(c).begin);
  }

  static constexpr double kOne = 1;
  const DenseData* data_ = nullptr;
  Basis basis_;
  std::vector<int> wanted_, offered_, members_;  // The members are those of the offered that are independent.
  Vector load_, along_, change_;
};

// Items with the same matrices keep the factors of the constraints that they begin with, such as the equalities.
void Face::hold(const DenseData& data, const std::int8_t* rank) {
  const int n = data.n;
  if (!std::exchange(data_, &data)) {
    basis_.reset(n, n);
    offered_.clear();
    members_.clear();
  }
  wanted_.clear();
  for (int level = kHighestRank; level > 0; --level)
    for (int c = 0; c < data.m + n; ++c)
      if (rank[c] == level) wanted_.push_back(c);

  const auto common =
      std::mismatch(wanted_.begin(), wanted_.end(), offered_.begin(), offered_.end()).first - wanted_.begin();
  for (; length(offered_) > common; offered_.pop_back()) {
    if (members_.empty() || members_.back() != offered_.back()) continue;
    members_.pop_back();
    basis_.remove(length(members_));
  }
  for (int k = common; k < length(wanted_) && basis_.size() < n; ++k) {
    const int c = offered_.emplace_back(wanted_[k]), begin = row(c).begin;
    Vector& v = basis_.outside;
    v.setZero();
    add_row(c, 1, v.data());
    data.forward(v.data(), begin);
    const double squared_length = v.squaredNorm();
    basis_.split(begin, data.is_diagonal() ? row(c).size : n - begin);
    if (const double squared = basis_.squared_distance(); squared > kDependent * kDependent * squared_length) {
      basis_.append(squared);
      members_.push_back(c);
    }
  }
}

// Each round solves for the residuals that the last one left.
void Face::solve(const std::int8_t* rank, const double* force, const double* given, double* move, double* response) {
  const int n = data_->n, all = data_->m + n, count = basis_.size();
  load_ = View(force, n);
  along_.resize(n);
  change_.resize(n);
  for (int c = 0; c < all; ++c)
    if (rank[c] == 0 && given[c] != 0) add_row(c, given[c], load_.data());
  Span(move, n).setZero();
  Span(response, all).setZero();

  Vector& rest = basis_.outside;
  for (int round = 0; round < (data_->is_proximal ? kProximalRounds : kRounds); ++round) {
    rest.setZero();
    if (round > 0) {
      data_->add_curvature(move, rest.data());
      for (const int c : members_) add_row(c, response[c], rest.data());
    }
    rest = load_ - rest;
    data_->forward(rest.data());
    basis_.split(0, n);
    for (int k = 0; k < count; ++k) along_[k] = given[members_[k]] - value(members_[k], move);
    basis_.solve_transposed(along_.data());
    change_.head(count) = basis_.within.head(count) - along_.head(count);
    basis_.solve(change_.data());
    for (int k = 0; k < count; ++k) response[members_[k]] += change_[k];
    basis_.add_combination(along_.data(), rest.data());
    data_->backward(rest.data());
    Span(move, n) += rest;
  }
  for (int c = 0; c < all; ++c)
    if (rank[c] == 0) response[c] = value(c, move);
}

}  // namespace

void solve_on_faces(const Matrices& matrices, const Field<const std::int8_t>& rank, const Input& force,
                    const Input& given, int threads, Clock& clock, const Output& move, const Output& response) {
  const int n = matrices.n(), all = n + matrices.m();
  const auto solve = [&](std::int64_t item, const DenseData* data, bool is_new, Face& face, Clock*) {
    if (is_new) face.forget();
    if (!data || !View(force[item], n).allFinite() || !View(given[item], all).allFinite()) return;
    if (is_separable(*data)) {
      if (solve_on_separable_face(*data, rank[item], force[item], given[item], move[item], response[item])) return;
      Span(move[item], n).fill(std::numeric_limits<double>::quiet_NaN());
    }
    if (!matrices.are_small) return;
    face.hold(*data, rank[item]);
    face.solve(rank[item], force[item], given[item], move[item], response[item]);
  };
  for_each_item<Face>(matrices, threads, clock, solve);
}

}  // namespace ssnproj
