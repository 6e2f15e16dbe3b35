// The extreme-point correction with sparse null vectors, taken sparsest first. Elimination is left-looking: just before
// its pivot, a vector is made orthogonal to those of the freed columns that share a row with it.
#include <queue>

#include "algorithms/semismooth/correction.hpp"

namespace ssnproj {
namespace {

// A sparse accumulator: a dense vector, with a list of the entries that were touched.
class Accumulator {
 public:
  explicit Accumulator(int size) : dense(size), touched_(size) {}

  // Returns whether the entry is new.
  bool add(int i, double value) {
    dense[i] += value;
    if (touched_[i]) return false;
    pattern.push_back(i);
    touched_[i] = true;
    return true;
  }

  // Moves the entries that satisfy `keep` to `out`, and starts again from zero.
  template <class Keep>
  void flush(SparseVector& out, Keep keep) {
    out.clear();
    for (const int i : pattern) {
      if (keep(i, dense[i])) out.push(i, dense[i]);
      dense[i] = 0;
      touched_[i] = false;
    }
    pattern.clear();
  }

  std::vector<double> dense;
  std::vector<int> pattern;

 private:
  std::vector<char> touched_;
};

class Elimination {
 public:
  explicit Elimination(const Dual& dual) : dual_(dual), touching_(dual.y.size()), sum_(length(dual.y)) {}

  void record(int column, double entry, SparseVector v) {
    const Matrix& a = *dual_.matrix;
    for (int p = a.start[column]; p < a.start[column + 1]; ++p) touching_[a.index[p]].push_back(length(done_));
    done_.push_back({column, entry, std::move(v), false});
  }

  // Each recorded vector is orthogonal to the columns freed before it, so one pass in order is enough.
  // Returns the work done.
  double reduce(SparseVector& v) {
    std::priority_queue<int, std::vector<int>, std::greater<>> pending;
    int current = -1;
    double work = 0;
    const auto add = [&](const SparseVector& u, double factor) {
      work += u.size();
      for (int k = 0; k < u.size(); ++k) {
        if (!sum_.add(u.index[k], factor * u.value[k])) continue;
        for (const int t : touching_[u.index[k]])
          if (t > current && !std::exchange(done_[t].queued, true)) pending.push(t);
      }
    };
    for (add(v, 1); !pending.empty();) {
      Done& done = done_[current = pending.top()];
      pending.pop();
      done.queued = false;
      const double product = dual_.matrix->column_dot(done.column, sum_.dense.data());
      if (product != 0) add(done.v, -product / done.entry);
    }
    // Entries that cancelled to rounding error would only make the vectors dense.
    const auto scaled = [&](int i, double value) { return std::abs(value) * dual_.row_norm[i]; };
    double size = 0;
    for (const int i : sum_.pattern) size = std::max(size, scaled(i, sum_.dense[i]));
    sum_.flush(v, [&](int i, double value) { return value != 0 && scaled(i, value) >= 1e-15 * size; });
    return work;
  }

 private:
  struct Done {
    int column;
    double entry;  // a_column' v
    SparseVector v;
    bool queued;
  };
  const Dual& dual_;
  std::vector<Done> done_;
  std::vector<std::vector<int>> touching_;  // For each row, the recorded columns with an entry in it.
  Accumulator sum_;
};

}  // namespace

Corrected correct_by_ldl(Dual& dual, const SparseGram& gram, const PivotRule& rule, Clock& clock) {
  Pivoter pivoter(dual, rule);
  if (gram.nullity() == 0) return pivoter.finish();
  double spent = 0;
  const auto affordable = [&](double work) {
    clock.tick(work);
    if ((spent += work) > rule.budget) pivoter.outcome.complete = false;
    return spent <= rule.budget;
  };

  std::vector<SparseVector> basis(gram.nullity());
  std::vector<double> scratch(dual.y.size());
  for (int k = 0; k < length(basis); ++k)
    if (!affordable(gram.null_vector(k, scratch, basis[k].index, basis[k].value))) return pivoter.finish();
  std::stable_sort(basis.begin(), basis.end(), [](auto& u, auto& v) { return u.size() < v.size(); });

  const Matrix& by_row = *dual.matrix->transposed();
  const Vector column_norm = column_norms(dual);
  Elimination elimination(dual);
  Accumulator product(length(dual.s));
  SparseVector z;
  for (SparseVector& v : basis) {
    double work = elimination.reduce(v);
    for (int k = 0; k < v.size(); ++k) {
      const int i = v.index[k];
      for (int p = by_row.start[i]; p < by_row.start[i + 1]; ++p)
        product.add(by_row.index[p], v.value[k] * by_row.value[p]);
      work += 4.0 * by_row.count(i);
    }
    product.flush(z, [](int, double value) { return value != 0; });
    const int k = pivoter.checked_pivot(v, z, column_norm);
    if (k != Pivoter::kNone) elimination.record(z.index[k], z.value[k], std::move(v));
    if (pivoter.found_ray() || !affordable(work)) break;
  }
  return pivoter.finish();
}

}  // namespace ssnproj
