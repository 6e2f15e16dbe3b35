#include "wide/pricing.hpp"

#include <numeric>

namespace ssnproj {
namespace {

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

  Priced merge(IndicesIn kept) {
    for (int row = 0; row < length(size_); ++row) {
      if (size_[row] > quota_) trim(row);
      for (int k = 0; k < size_[row]; ++k) accept(list(row)[k].score, list(row)[k].column);
    }
    radix_sort(added_);
    added_.erase(std::unique(added_.begin(), added_.end()), added_.end());
    Priced out{Indices(kept.size() + added_.size()), 0};
    for (auto& code : added_) out.violated += code & 1, code >>= 1;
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
void scatter(int count, Visit visit) {
  int stride = static_cast<int>(0.618 * count) + 1;
  while (std::gcd(stride, count) > 1) ++stride;
  for (std::int64_t k = 0, at = 0; k < count; ++k, at = at + stride >= count ? at + stride - count : at + stride)
    visit(static_cast<int>(at));
}

constexpr int kChunk = 16;

// Scores one row of a table, and finds the best score in each chunk, and the best margin over the columns'
// bars.
SSNPROJ_VECTORISED void score_row(int n, double sigma, const double* row, double f, const double* g, double* score) {
#pragma omp simd
  for (int j = 0; j < n; ++j) score[j] = sigma * row[j] + f + g[j];
}

SSNPROJ_VECTORISED void flag_chunks(int chunks, const double* score, const double* bar, double* best, double* margin) {
  for (int k = 0; k < chunks; ++k, score += kChunk, bar += kChunk) {
    double top = -kInfinity, over = -kInfinity;
#pragma omp simd reduction(max : top, over)
    for (int j = 0; j < kChunk; ++j) {
      top = score[j] > top ? score[j] : top;
      over = score[j] - bar[j] > over ? score[j] - bar[j] : over;
    }
    best[k] = top, margin[k] = over;
  }
}

}  // namespace

Priced price_columns(const Matrix& a, VectorIn c, VectorIn d, VectorIn lower, double sigma, VectorIn y, IndicesIn kept,
                     int quota, double floor, Clock& clock) {
  const int n = a.cols();
  require(c.size() == n && d.size() == n && lower.size() == n && y.size() == a.rows(), "sizes differ");
  std::vector<char> is_kept(n);
  for (const auto j : kept) is_kept.at(j) = true;
  Shortlists lists(a.rows(), floor, quota);
  constexpr int kRun = 256;
  scatter((n + kRun - 1) / kRun, [&](int run) {
    for (int j = run * kRun, end = std::min(n - kRun, j) + kRun; j < end; ++j) {
      if (is_kept[j]) continue;
      const double score = sigma * c[j] + d[j] * a.column_dot(j, y.data()) - lower[j];
      for (int p = a.start[j]; p < a.start[j + 1]; ++p) lists.offer(a.index[p], score, j);
      if (a.count(j) == 0 && score > floor) lists.accept(score, j);  // No row would ask for it.
    }
    clock.tick(10 * kRun);
  });
  return lists.merge(kept);
}

Priced price_table(const Table& table, double sigma, VectorIn y, IndicesIn kept, int quota, double floor,
                   Clock& clock) {
  const int m = static_cast<int>(table.rows()), n = static_cast<int>(table.cols());
  require(y.size() == m + n, "sizes differ");
  const int chunks = (n + kChunk - 1) / kChunk;
  Shortlists lists(m + n, floor, quota);
  lists.bar.conservativeResizeLike(Vector::Zero(m + chunks * kChunk));
  Vector score = Vector::Constant(chunks * kChunk, -kInfinity), best(chunks), margin(chunks);
  scatter(m, [&](int i) {
    const std::int64_t first = std::int64_t(i) * n;
    score_row(n, sigma, table.row(i).data(), y[i], y.data() + m, score.data());
    for (auto k = std::lower_bound(kept.begin(), kept.end(), first); k != kept.end() && *k < first + n; ++k)
      score[*k - first] = -kInfinity;
    flag_chunks(chunks, score.data(), lists.bar.data() + m, best.data(), margin.data());
    scatter(chunks, [&](int k) {
      const int begin = k * kChunk, end = std::min(begin + kChunk, n);
      if (best[k] > lists.bar[i])
        for (int j = begin; j < end; ++j) lists.offer(i, score[j], first + j);
      if (margin[k] > 0)
        for (int j = begin; j < end; ++j) lists.offer(m + j, score[j], first + j);
    });
    clock.tick(n);
  });
  return lists.merge(kept);
}

}  // namespace ssnproj
