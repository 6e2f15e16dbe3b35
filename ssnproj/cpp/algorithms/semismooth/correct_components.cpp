// The extreme-point correction on a generalised network: rows are nodes, and free columns are edges. On a connected
// component, A_F'v = 0 fixes v up to a factor, unless a singleton column or a cycle whose gain is not 1 forces v = 0.
// Such a component is called grounded. Eliminating a freed column from the null basis merges its two components.
#include <numeric>
#include <queue>

#include "algorithms/semismooth/correction.hpp"

namespace ssnproj {
namespace {

class Components {
 public:
  explicit Components(const Matrix& a)
      : label(a.rows()), next(a.rows(), -1), size(a.rows(), 1), grounded(a.rows()), v(a.rows(), 1.0), a_(a) {
    std::iota(label.begin(), label.end(), 0);
  }

  // a_j'v for a column within one component, or 0 if that is rounding error.
  double imbalance(int j) const {
    const int p = a_.start[j];
    const double first = a_.value[p] * v[a_.index[p]], sum = first + a_.value[p + 1] * v[a_.index[p + 1]];
    return std::abs(sum) > kCancelled * std::abs(first) ? sum : 0;
  }

  void join(int j) {
    if (a_.count(j) == 0) return;
    int p = a_.start[j], q = a_.start[j + 1] - 1;
    if (size[label[a_.index[p]]] < size[label[a_.index[q]]]) std::swap(p, q);
    const int large = label[a_.index[p]], small = label[a_.index[q]];
    if (large == small) {
      if (!grounded[large]) grounded[large] = p == q || imbalance(j) != 0;
      return;
    }
    const double factor = -(a_.value[p] * v[a_.index[p]]) / (a_.value[q] * v[a_.index[q]]);
    // Gains compound along a chain. Past the range of doubles, the component is left to the linear solver.
    grounded[large] |= grounded[small] || !(std::abs(factor) > 1e-50 && std::abs(factor) < 1e50);
    int last = small;
    for (int i = small; i >= 0; last = i, i = next[i]) {
      label[i] = large;
      v[i] *= factor;
    }
    next[last] = next[large];
    next[large] = small;
    size[large] += size[small];
  }

  // A component's label is its first row, and `next` links its rows.
  std::vector<int> label, next, size;
  std::vector<char> grounded;
  std::vector<double> v;

 private:
  const Matrix& a_;
};

// The null vector v of one component, and z = A'v on the columns that can still move.
void gather(const Dual& dual, const Components& components, int root, SparseVector& v, SparseVector& z) {
  const Matrix &a = *dual.matrix, &by_row = *a.transposed();
  v.clear();
  z.clear();
  for (int i = root; i >= 0; i = components.next[i]) {
    v.push(i, components.v[i]);
    for (int p = by_row.start[i]; p < by_row.start[i + 1]; ++p) {
      const int j = by_row.index[p];
      const int end = a.count(j) == 1 ? i : a.index[a.start[j]] ^ a.index[a.start[j] + 1] ^ i;  // The edge's other end.
      double entry = by_row.value[p] * components.v[i];
      if (end != i && components.label[end] == root) entry = i < end ? components.imbalance(j) : 0;
      if (entry != 0 && dual.lower[j] < dual.upper[j] && !dual.is_free(j)) z.push(j, entry);
    }
  }
}

// Projects a null vector v of A' out of y. Nothing else limits y along it, and a large y makes A'y lose digits.
void remove_drift(Dual& dual, const SparseVector& v) {
  double along = 0, size = 0;
  for (int k = 0; k < v.size(); ++k) {
    const double weight = dual.activity[v.index[k]] / std::abs(v.value[k]);
    along += weight * v.value[k] * dual.y[v.index[k]];
    size += weight * v.value[k] * v.value[k];
  }
  for (int k = 0; size > 0 && k < v.size(); ++k) dual.y[v.index[k]] -= along / size * v.value[k];
}

}  // namespace

Corrected correct_by_components(Dual& dual, const PivotRule& rule, Clock& clock) {
  const Matrix& a = *dual.matrix;
  require(a.longest_column() <= 2, "a column has more than two entries");
  Components components(a);
  for (int j = 0; j < a.cols(); ++j)
    if (dual.is_free(j)) components.join(j);

  using Entry = std::pair<int, int>;  // Size and root. An entry goes stale when its component grows.
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> smallest;
  for (int i = 0; i < a.rows(); ++i)
    if (components.label[i] == i && !components.grounded[i]) smallest.emplace(components.size[i], i);

  Pivoter pivoter(dual, rule);
  SparseVector v, z;
  // Continue after finding a ray: the sum of all rays lets one pricing pass find columns for each of them.
  while (!smallest.empty()) {
    const auto [size, root] = smallest.top();
    smallest.pop();
    if (components.label[root] != root || components.size[root] != size || components.grounded[root]) continue;
    gather(dual, components, root, v, z);
    clock.tick(10.0 * (v.size() + z.size()));

    bool joined = false;
    if (rule.long_steps && pivoter.long_step(v, z)) {
      for (const int j : z.index)
        if (dual.is_free(j)) {
          components.join(j);
          joined = true;
        }
      pivoter.outcome.pivots += joined;
    }
    if (!joined) {
      if (z.size() == 0) remove_drift(dual, v);
      const int k = pivoter.pivot(v, z, z.size());
      if (k == Pivoter::kNone) continue;
      components.join(z.index[k]);
    }
    const int merged = components.label[root];
    if (!components.grounded[merged]) smallest.emplace(components.size[merged], merged);
  }
  return pivoter.finish();
}

}  // namespace ssnproj
