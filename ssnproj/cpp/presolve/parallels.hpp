// Finds parallel rows and columns in what remains of a model.
//
// Hashing proposes pairs, and comparing their entries confirms them. These are the only searches that read the whole
// matrix, so their results are cached while the matrix and the query stay the same.
#pragma once

#include <cstring>

#include "presolve/model.hpp"

namespace ssnproj::presolve {

struct ParallelPair {
  int first, second;  // first < second.
  int besides;        // A column that the comparison ignores, or -1.
  double ratio;       // second = ratio * first, or 0 if they are not parallel.
};

class Parallels {
 public:
  void start(const MatrixPtr& a) {
    if (a != matrix_) cache_.clear();
    matrix_ = a;
    queries_ = 0;
  }

  // The same pairs, with their ratios. No row may be the second of two.
  const std::vector<ParallelPair>& compare_rows(const Model& model, std::vector<ParallelPair> pairs) {
    std::vector<int> query;
    for (const ParallelPair& pair : pairs) query.insert(query.end(), {pair.first, pair.second, pair.besides});
    return cached(0, query, model.has_column, [&] { return with_ratios(model, std::move(pairs)); });
  }

  // Pairs each of these rows that is plus or minus an earlier one with the earliest such row.
  const std::vector<ParallelPair>& equal_rows(const Model& model, const std::vector<int>& rows) {
    return cached(1, rows, model.has_column, [&] {
      const Matrix& a = *model.A;
      std::vector<Hash> all(model.m), hashes;
      for (int j = 0; j < model.n; ++j) {
        if (!model.has_column[j]) continue;
        const Hash weight = weight_of(j);
        for (int p = a.start[j], end = a.start[j + 1]; p < end; ++p) all[a.index[p]] += weight * hash_of(a.value[p]);
      }
      hashes.reserve(rows.size());
      for (const int i : rows) hashes.push_back(all[i]);
      return with_ratios(model, matches(rows, hashes));
    });
  }

  // Likewise for columns, where the ratio is -1 or else 0.
  const std::vector<ParallelPair>& opposite_columns(const Model& model, const std::vector<int>& columns) {
    return cached(2, columns, model.has_row, [&] {
      const Matrix& a = *model.A;
      std::vector<Hash> weights(model.m), hashes(columns.size());
      for (int i = 0; i < model.m; ++i) weights[i] = model.has_row[i] ? weight_of(i) : 0;
      for (int k = 0; k < length(columns); ++k)
        for (int p = a.start[columns[k]], end = a.start[columns[k] + 1]; p < end; ++p)
          hashes[k] += weights[a.index[p]] * hash_of(a.value[p]);
      std::vector<ParallelPair> pairs = matches(columns, hashes);
      for (ParallelPair& pair : pairs) pair.ratio = are_opposite(a, model.has_row, pair.first, pair.second) ? -1 : 0;
      return pairs;
    });
  }

  // Pairs of these columns, which ascend, that are opposite in P too. Such a pair has P_jk = -P_jj = -P_kk.
  static std::vector<ParallelPair> opposite_in_hessian(const Model& model, const std::vector<int>& columns) {
    std::vector<ParallelPair> pairs;
    for (const int j : columns) {
      const Matrix& p = *model.P;
      const double *begin = p.value + p.start[j], *end = begin + p.count(j),
                   *found = std::find(begin, end, -model.h[j]);
      if (found == end) continue;
      const int k = p.index[found - p.value];
      if (k > j && model.h[k] == model.h[j] && std::binary_search(columns.begin(), columns.end(), k) &&
          are_opposite(p, model.has_column, j, k) && are_opposite(*model.A, model.has_row, j, k))
        pairs.push_back({j, k, -1, -1});
    }
    return pairs;
  }

 private:
  using Hash = std::uint64_t;  // Integer sums, unlike floating-point ones, do not lose small entries.

  struct CachedSearch {
    int search = -1;
    std::vector<int> query;
    Mask remaining;
    std::vector<ParallelPair> pairs;
  };

  template <class Search>
  const std::vector<ParallelPair>& cached(int kind, const std::vector<int>& query, const Mask& remaining,
                                          Search search) {
    if (queries_ == cache_.size()) cache_.emplace_back();
    CachedSearch& entry = cache_[queries_++];
    if (entry.search != kind || entry.query != query || entry.remaining != remaining)
      entry = {kind, query, remaining, search()};
    return entry.pairs;
  }

  // The finaliser of SplitMix64, made odd.
  static Hash weight_of(Hash bits) {
    bits += 0x9e3779b97f4a7c15ULL;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ULL;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebULL;
    return (bits ^ (bits >> 31)) | 1;
  }

  // An odd function: hash_of(-a) = -hash_of(a).
  static Hash hash_of(double a) {
    Hash bits;
    std::memcpy(&bits, &a, sizeof bits);
    const Hash sign = 0 - (bits >> 63), size = bits << 1;
    return (size ^ (size >> 53) ^ sign) - sign;
  }

  static std::vector<ParallelPair> matches(const std::vector<int>& indices, std::vector<Hash>& hashes) {
    int bits = 1;
    while ((std::size_t{1} << bits) < 2 * indices.size()) ++bits;
    std::vector<int> table(std::size_t{1} << bits, -1);
    std::vector<ParallelPair> pairs;
    for (int k = 0; k < length(indices); ++k) {
      const Hash hash = hashes[k] = std::min(hashes[k], 0 - hashes[k]);
      if (hash == 0) continue;
      std::size_t slot = hash * 0x9e3779b97f4a7c15ULL >> (64 - bits);
      while (table[slot] >= 0 && hashes[table[slot]] != hash) slot = (slot + 1) & (table.size() - 1);
      if (table[slot] < 0) {
        table[slot] = k;
      } else {
        pairs.push_back({indices[table[slot]], indices[k], -1, 0});
      }
    }
    return pairs;
  }

  // One pass down the columns, in each of which the first of two rows is met before the second.
  static std::vector<ParallelPair> with_ratios(const Model& model, std::vector<ParallelPair> pairs) {
    if (pairs.empty()) return pairs;
    struct Seen {
      double a = 0;
      int column = -1, pair = -1;
    };
    constexpr double kNotParallel = std::numeric_limits<double>::quiet_NaN();
    std::vector<Seen> seen(model.m);
    for (int k = 0; k < length(pairs); ++k)
      if (model.count[pairs[k].first] == model.count[pairs[k].second]) seen[pairs[k].second].pair = k;
    const Matrix& matrix = *model.A;
    for (int j = 0; j < model.n; ++j) {
      if (!model.has_column[j]) continue;
      for (int p = matrix.start[j], end = matrix.start[j + 1]; p < end; ++p) {
        Seen& here = seen[matrix.index[p]];
        const double a = here.a = matrix.value[p];
        here.column = j;
        if (here.pair < 0) continue;
        ParallelPair& pair = pairs[here.pair];
        const Seen& other = seen[pair.first];
        if (other.column == j && (a == pair.ratio * other.a || j == pair.besides)) continue;
        if (other.column == j && pair.ratio == 0) pair.ratio = a / other.a;
        if (other.column != j || !(std::abs(a - pair.ratio * other.a) <= kRounding * std::abs(a)))
          pair.ratio = kNotParallel;
      }
    }
    for (ParallelPair& pair : pairs)
      if (std::isnan(pair.ratio)) pair.ratio = 0;
    return pairs;
  }

  // In the rows that remain.
  static bool are_opposite(const Matrix& a, const Mask& has_row, int j, int k) {
    const auto has_next = [&](int column, int& p) {
      while (p < a.start[column + 1] && !has_row[a.index[p]]) ++p;
      return p < a.start[column + 1];
    };
    int p = a.start[j], q = a.start[k];
    for (; has_next(j, p); ++p, ++q)
      if (!has_next(k, q) || a.index[p] != a.index[q] || a.value[p] != -a.value[q]) return false;
    return !has_next(k, q);
  }

  MatrixPtr matrix_;
  std::vector<CachedSearch> cache_;
  std::size_t queries_ = 0;
};

}  // namespace ssnproj::presolve
