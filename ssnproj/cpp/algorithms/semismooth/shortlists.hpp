// Gathers the columns that a pass of pricing finds.
#pragma once

#include <memory>
#include <numeric>

#include "algorithms/semismooth/pricing.hpp"

namespace ssnproj {

// The best `quota` offers to each row. Offers pile up to twice that before the worse half is dropped.
class Shortlists {
 public:
  Shortlists(int rows, double floor, int quota) : bar(Vector::Constant(rows, floor)), quota_(quota), size_(rows) {
    require(quota > 0, "the quota must be positive");
    offers_.reset(new Offer[std::size_t(2) * quota * rows]);
  }

  void offer(int row, double score, std::int64_t column) {
    if (!(score > bar[row])) return;
    list(row)[size_[row]++] = {score, column};
    if (size_[row] == 2 * quota_) trim(row);
  }

  void accept(double score, std::int64_t column) { added_.push_back(2 * column + (score > 0)); }

  // Takes over the offers that another thread has gathered.
  void absorb(Shortlists& other) {
    for (int row = 0; row < length(size_); ++row)
      for (int k = 0; k < other.size_[row]; ++k) offer(row, other.list(row)[k].score, other.list(row)[k].column);
  }

  Priced merge(IndicesIn kept) {
    for (int row = 0; row < length(size_); ++row) {
      if (size_[row] > quota_) trim(row);
      for (int k = 0; k < size_[row]; ++k) accept(list(row)[k].score, list(row)[k].column);
    }
    radix_sort(added_);
    added_.erase(std::unique(added_.begin(), added_.end()), added_.end());
    Priced out{Indices(kept.size() + added_.size()), 0};
    for (auto& code : added_) {
      out.violated += code & 1;
      code >>= 1;
    }
    std::merge(kept.begin(), kept.end(), added_.begin(), added_.end(), out.columns.begin());
    return out;
  }

  Vector bar;  // The score that an offer must beat.

 private:
  struct Offer {
    double score;
    std::int64_t column;
  };
  Offer* list(int row) { return &offers_[std::size_t(2) * quota_ * row]; }

  void trim(int row) {
    Offer* begin = list(row);
    std::nth_element(begin, begin + quota_ - 1, begin + size_[row], [](auto a, auto b) { return a.score > b.score; });
    bar[row] = begin[quota_ - 1].score;
    size_[row] = quota_;
  }

  // std::sort would take as long as the pass itself.
  static void radix_sort(std::vector<std::int64_t>& keys) {
    constexpr int kBits = 11, kMask = (1 << kBits) - 1;
    const std::int64_t largest = keys.empty() ? 0 : *std::max_element(keys.begin(), keys.end());
    std::vector<std::int64_t> sorted(keys.size());
    for (int shift = 0; shift < 63 && largest >> shift; shift += kBits, keys.swap(sorted)) {
      std::vector<std::size_t> next(kMask + 2);
      for (const auto key : keys) ++next[(key >> shift & kMask) + 1];
      std::partial_sum(next.begin(), next.end(), next.begin());
      for (const auto key : keys) sorted[next[key >> shift & kMask]++] = key;
    }
  }

  int quota_;
  std::vector<int> size_;
  std::unique_ptr<Offer[]> offers_;
  std::vector<std::int64_t> added_;  // Twice the column, plus one if it is violated.
};

// Calls visit(k) for each k below `count`, in an order that jumps about. Smooth data, taken in order, would
// keep beating its own shortlists.
template <class Visit>
void scatter(int count, int first, Visit visit) {
  int stride = static_cast<int>(0.618 * count) + 1;
  while (std::gcd(stride, count) > 1) ++stride;
  stride %= std::max(count, 1);
  for (std::int64_t k = 0, at = first; k < count; ++k, at = at + stride >= count ? at + stride - count : at + stride)
    visit(static_cast<int>(at));
}

}  // namespace ssnproj
