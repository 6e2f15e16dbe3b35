#include "algorithms/semismooth/pricing.hpp"

#include "algorithms/semismooth/shortlists.hpp"

namespace ssnproj {

Priced price_columns(const Matrix& a, VectorIn c, VectorIn d, VectorIn lower, double sigma, VectorIn y, IndicesIn kept,
                     int quota, double floor, Clock& clock) {
  const int n = a.cols();
  require(c.size() == n && d.size() == n && lower.size() == n && y.size() == a.rows(), "sizes differ");
  std::vector<char> is_kept(n);
  for (const auto j : kept) is_kept.at(j) = true;
  Shortlists lists(a.rows(), floor, quota);
  constexpr int kRun = 256;
  scatter((n + kRun - 1) / kRun, 0, [&](int run) {
    for (int j = run * kRun, end = std::min(n - kRun, j) + kRun; j < end; ++j) {
      if (is_kept[j]) continue;
      const double score = sigma * c[j] + d[j] * a.column_dot(j, y.data()) - lower[j];
      for (int p = a.start[j]; p < a.start[j + 1]; ++p) lists.insert(a.index[p], score, j);
      if (a.count(j) == 0 && score > floor) lists.accept(score, j);  // An empty column is on no row's list.
    }
    clock.tick(10 * kRun);
  });
  return lists.merge(kept);
}

}  // namespace ssnproj
