// Small dense problems from the data to a checked answer, by one pivot a step.
//
// It is a dual active-set method, as in Goldfarb and Idnani (1983) and DAQP. The working set holds independent
// constraints at their limits, and x is stationary for the multipliers y throughout. A step takes a violated constraint
// and moves its multiplier until it is met. Other multipliers that reach the end of their range on the way leave the
// set. If the constraint depends on the set, x stays where it is: that is the paper's pivot along a null vector.
//
// A round starts from the residuals of the present point, and pivots until nothing is violated. So a second round is
// iterative refinement, and if P is singular it is also the next step of a proximal iteration.
#pragma once

#include "algorithms/active_set/basis.hpp"
#include "base/clock.hpp"
#include "problem/dense.hpp"
#include "termination/farkas.hpp"
#include "termination/residuals.hpp"

namespace ssnproj {

struct DenseRule {
  Tolerance tolerance;
  double cancelled, nearly_feasible;  // See tolerances.py.
  double max_steps;
  bool judges = true;  // Otherwise the caller judges and refines, and only proximal rounds are repeated.
};

struct DenseStep {
  double residual;  // The 2-norm of the violation after it.
  double size;      // The change of its multiplier.
  double pivots;    // The members that it dropped.
};

struct SingleRow {
  double* variable = nullptr;  // Null for a row with several entries.
  double entry = 0, low = 0, high = 0;
};

// A hard row of one entry is a bound, and holds as exactly as one. The first pass holds such rows, and the second
// clips.
template <class RowOf>
void hold_single_rows(const Vectors& p, int count, const double* y, RowOf row_of) {
  for (int pass = 0; pass < 2; ++pass) {
    for (int i = 0; i < count; ++i) {
      const SingleRow row = row_of(i);
      if (!row.variable || std::min(p.penalty_below(i), p.penalty_above(i)) < kInfinity) continue;
      const double now = row.entry * *row.variable, limit = y[i] > 0 ? row.low : row.high;
      const double wanted = pass == 0 && y[i] != 0 ? limit : clip(now, row.low, row.high);
      if (wanted != now) *row.variable = wanted / row.entry;
    }
  }
}

class DualActiveSet {
 public:
  // Whether this engine is the quickest for a problem of this shape.
  static bool suits(int n, int rows, int inequalities, double entries);

  enum class End { kOptimal, kEmpty, kLimit, kUnusual };

  // `p` has no compliance, no NaN and no crossed limits. (x0, y0) is a start, or null. One object serves many solves,
  // and allocates little after the first.
  End solve(const DenseData& data, const Vectors& p, const DenseRule& rule, Clock* clock, const double* x0 = nullptr,
            const double* y0 = nullptr);

  // For other vectors, from the working set with which the last solve ended.
  End resume(const Vectors& p, const DenseRule& rule, Clock* clock);

  // The changes of x and of the rows' multipliers on the working set, for a change of the gradient and of the rows'
  // limits.
  std::pair<Vector, Vector> correction(const Vector& gradient, const Vector& shift);

  // Rounds go on until the error is this far inside the tolerance, or stops falling.
  static constexpr double kAim = 1e-2;

  Vector x, y;                         // Within their bounds, unless the set is empty. Then y is the certificate.
  std::optional<Residuals> residuals;  // Theirs.
  std::vector<DenseStep> steps;

 private:
  // Constraints are the rows and then the bounds.
  struct Member {
    int constraint;
    double limit, least, most;  // Where it is held, and the range of its multiplier.
    double length = 0;          // In the metric.
  };
  struct Blocker {
    int member;
    double step;
  };
  struct Offer {
    int constraint;
    double score;
  };
  enum class Entry { kDone, kRay };

  void start(const double* x0, const double* y0);
  void take(const Vectors& p, const DenseRule& rule, Clock* clock);
  End iterate();
  std::optional<End> round();
  void settle();
  void admit(Member member, double squared_distance);
  Entry enter(int c);
  bool proves_empty(int c);
  void read_off();
  bool glide(const Vector& from);

  int price();
  Offer scan(bool everything);
  double value(int c) const;
  void load(int c);
  void flush();
  Member membership(int c, bool at_low) const;
  void watch(int c);
  Blocker ratio_test(double longest) const;
  void advance(const Blocker& blocker);

  const DenseData* data_ = nullptr;
  Vectors p_;
  DenseRule rule_{};
  Clock* clock_ = nullptr;
  int n_ = 0, m_ = 0;

  std::vector<Member> members_;
  Basis basis_;
  Vector point_, multiplier_, values_;
  Vector floor_, ceiling_;  // The values that a constraint outside the set may take, for its multiplier.
  Vector pending_, rate_;   // L' times the change of x that is not applied yet; the change of the members' multipliers.
  std::vector<Offer> shortlist_;
  double length_ = 0, entering_sign_ = 0;  // Of the loaded constraint.
  double size_ = 0;                        // The largest entry of x, or of a change of it, in this round.
  double farthest_ = 0;                    // The same, in any round.
  double squares_ = 0;                     // Of the violations that the last scan saw.
  double noise_ = 0;                       // A rate times its member's length counts only above this.
  bool changed_ = false;                   // Whether this round admitted a member.
  bool has_many_rows_ = false;
  double bar_ = 0;  // A score below this is no reason to stay with the shortlist.
};

}  // namespace ssnproj
