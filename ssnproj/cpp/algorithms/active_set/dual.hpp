// The dual active-set method of Goldfarb and Idnani (1983), on dense matrices.
//
// The working set holds independent constraints at their limits, and x is stationary for the multipliers throughout. A
// step takes a violated constraint and moves its multiplier until the constraint is met. Any other multiplier that
// reaches the end of its range on the way leaves the set. If the constraint depends on the set, x stays where it is:
// that is the paper's pivot along a null vector.
//
// A round starts from the residuals of the present point, and takes steps until nothing is violated. So a second round
// is iterative refinement, and if P is singular it is also the next step of the proximal-point method.
#pragma once

#include <functional>

#include "algorithms/active_set/basis.hpp"
#include "base/clock.hpp"
#include "problem/factor.hpp"
#include "termination/farkas.hpp"
#include "termination/residuals.hpp"
#include "termination/stop.hpp"

namespace ssnproj {

struct ActiveSetOptions {
  Tolerance tolerance;
  double max_steps;
  Clock* clock = nullptr;
  bool pauses = false;  // Whether the time limit ends the solve as `max_steps` does. Otherwise it throws.
  bool refines = true;  // Otherwise the caller checks and refines, and only proximal rounds are repeated.
  std::function<void(const Vector& x, const Vector& y)> observer = nullptr;  // Gets the point after each step.
};

struct ActiveSetStep {
  double residual;  // The 2-norm of the violation after it.
  double size;      // The change of its multiplier.
  double pivots;    // The constraints that it dropped.
};

struct ActiveSetAnswer {
  Vector x, y;                         // Within their bounds. If the problem is infeasible, y is the certificate.
  std::optional<Residuals> residuals;  // Of x and y, if there is a point.
  std::vector<ActiveSetStep> steps;
};

struct SingletonRow {
  double* variable = nullptr;  // Null for a row with several entries.
  double entry = 0, low = 0, high = 0;
};

// A hard row of one entry is a bound, and is made to hold as exactly as one. The first pass puts the active ones on
// their limits, and the second clips.
template <class RowOf>
void enforce_singleton_rows(const Vectors& p, int count, const double* y, RowOf row_of) {
  for (int pass = 0; pass < 2; ++pass) {
    for (int i = 0; i < count; ++i) {
      const SingletonRow row = row_of(i);
      if (!row.variable || std::min(p.penalty_below(i), p.penalty_above(i)) < kInfinity) continue;
      const double now = row.entry * *row.variable, limit = y[i] > 0 ? row.low : row.high;
      const double wanted = pass == 0 && y[i] != 0 ? limit : clip(now, row.low, row.high);
      if (wanted != now) *row.variable = wanted / row.entry;
    }
  }
}

class DualActiveSet : public ActiveSetAnswer {
 public:
  // `p` has no compliance, no NaN and no crossed limits. (x0, y0) is a start, or null. One object serves many solves,
  // and allocates little after the first.
  Stop solve(const DenseData& data, const Vectors& p, const ActiveSetOptions& options, const double* x0 = nullptr,
             const double* y0 = nullptr);
  // For other vectors, from the working set with which the last solve ended.
  Stop resume(const Vectors& p, const ActiveSetOptions& options);

  // The changes of x and of the rows' multipliers on the working set, for a change of the gradient and of the rows'
  // limits.
  std::pair<Vector, Vector> correction(const Vector& gradient, const Vector& shift);

 private:
  // Constraints are numbered as the rows and then the bounds.
  struct Active {
    int constraint;
    double limit, least, most;  // Where it is held, and the range of its multiplier.
    double length = 0;          // |inverse(L) a| for its normal a.
  };
  struct Blocker {
    int place;  // In the working set, or -1.
    double step;
  };
  struct Violated {
    int constraint;
    double score;
  };

  void begin(const Vectors& p, const ActiveSetOptions& options);
  void start(const double* x0, const double* y0);
  Stop iterate();
  std::optional<Stop> round();
  void solve_on_working_set();
  bool enforce(int c);
  void add(Active active, double squared_distance);
  bool find_certificate(int c);
  bool line_search(const Vector& from);
  void extract_solution();
  void observe();

  int price();
  double score_all();
  void make_shortlist(double top);
  double value(int c) const;
  void find_gradient(double* out) const;
  void split_normal(int c);
  void apply_pending_step();
  Active at_limit(int c, bool low_side) const;
  void set_window(int c);
  Blocker ratio_test(double longest) const;
  void advance(const Blocker& blocker);

  const DenseData* data_ = nullptr;
  Vectors p_;
  const ActiveSetOptions* options_ = nullptr;  // Valid during a solve.
  int n_ = 0, m_ = 0;

  std::vector<Active> working_set_;
  Basis basis_;  // The QR factors of inverse(L) times its normals.
  Vector point_, multiplier_, scores_;
  Vector floor_, ceiling_;  // The window: the values that a constraint may take, for its multiplier, without entering.
  Vector pending_;          // L' times the change of x that is not applied yet.
  Vector rate_;             // The direction of the working set's multipliers.
  double length_ = 0, entering_sign_ = 0;  // Of the entering constraint. The length is squared.
  double size_ = 0;                        // The largest entry of x, or of a change of it, in this round.
  double farthest_ = 0;                    // The same, in any round.
  double squares_ = 0;                     // Of the violations that the last scan saw.
  double noise_ = 0;                       // A rate times its constraint's length counts only above this.
  bool changed_ = false;                   // Whether this round added a constraint.
  int observed_ = 0;                       // The steps that the observer has seen.

  // Partial pricing: with many rows, the most violated of a full scan are scanned alone while one scores above `bar_`.
  bool has_many_rows_ = false;
  std::vector<int> shortlist_;
  double bar_ = 0;
};

}  // namespace ssnproj
