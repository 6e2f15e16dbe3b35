// Collects the candidate columns during a pricing pass.
#pragma once

#include <memory>
#include <numeric>

#include "algorithms/semismooth/pricing.hpp"

namespace ssnproj {

// The `quota` candidates of highest score for each row. A list grows to twice that before its worse half is dropped.
class Shortlists {
 public:
  Shortlists(int rows, double floor, int quota) : threshold(Vector::Constant(rows, floor)), quota_(quota), size_(rows) {
    require(quota > 0, "the quota must be positive");
    entries_.reset(new Entry[std::size_t(2) * quota * rows]);
  }

  void insert(int row, double score, std::int64_t column) {
    if (!(score > threshold[row])) return;
    list(row)[size_[row]++] = {score, column};
    if (size_[row] == 2 * quota_) trim(row);
  }

  void accept(double score, std::int64_t column) { added_.push_back(2 * column + (score > 0)); }

  // Adds the candidates that another thread has collected.
  void absorb(Shortlists& other) {
    for (int row = 0; row < length(size_); ++row)
      for (int k = 0; k < other.size_[row]; ++k) insert(row, other.list(row)[k].score, other.list(row)[k].column);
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

  Vector threshold;  // For each row, the score that a candidate must exceed.

 private:
  struct Entry {
    double score;
    std::int64_t column;
  };
  Entry* list(int row) { return &entries_[std::size_t(2) * quota_ * row]; }

  void trim(int row) {
    Entry* begin = list(row);
    std::nth_element(begin, begin + quota_ - 1, begin + size_[row], [](auto a, auto b) { return a.score > b.score; });
    threshold[row] = begin[quota_ - 1].score;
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
  std::unique_ptr<Entry[]> entries_;
  std::vector<std::int64_t> added_;  // Twice the column, plus one if it is violated.
};

// Calls visit(k) for each k below `count`, with a golden-ratio stride. In natural order, smooth data would keep
// displacing the entries of the shortlists.
template <class Visit>
void scatter(int count, int first, Visit visit) {
  int stride = static_cast<int>(0.618 * count) + 1;
  while (std::gcd(stride, count) > 1) ++stride;
  stride %= std::max(count, 1);
  for (std::int64_t k = 0, at = first; k < count; ++k, at = at + stride >= count ? at + stride - count : at + stride)
    visit(static_cast<int>(at));
}

}  // namespace ssnproj
