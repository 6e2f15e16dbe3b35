// The KKT system of the interior-point and primal-dual active-set methods, and the interface to its back ends:
//
//     [ P + diag(d_x)     -A'      ] [x]
//     [     -A        -diag(d_y)  ] [y]  = rhs,      d >= 0.
//
// Variables and then rows are its n + m `nodes`. An infinite d drops its node, whose unknown does not move. The factors
// are those of a regularised matrix, which is quasi-definite, and `refine` removes the difference.
//
// The rows of cones, and their entries in all vectors, are in the coordinates of the frames that were last set.
#pragma once

#include "base/clock.hpp"
#include "linalg/frames.hpp"
#include "linalg/scaling.hpp"

namespace ssnproj {

struct Regularisation {
  double variables, rows;
};

class Kkt {
 public:
  virtual ~Kkt() = default;

  // Switches to another problem, and keeps the factors if the matrices are the same. Returns false if the symbolic
  // analysis does not fit that problem, and must not be used again then.
  bool adopt(const Problem& problem);

  virtual void set_frames(const Frames&) {}

  // Does nothing if the arguments are unchanged. The regularisation is in natural units, and is raised if a pivot has
  // the wrong sign by more than rounding error.
  void factor(const Vector& diagonal, Regularisation regularisation, Clock& clock);
  // In place, with the regularised matrix.
  virtual void solve(Vector& u, Clock& clock) = 0;
  // The same, but it may decline a system that seems singular if finding out would be costly.
  virtual bool attempt(Vector& u, Clock& clock) {
    solve(u, clock);
    return true;
  }

  // The product without d.
  virtual void multiply(const Vector& u, Vector& out) const { multiply_unrotated(u, out); }
  void multiply_unrotated(const Vector& u, Vector& out) const;
  // The same with absolute values.
  virtual void multiply_terms(const Vector& u, Vector& out) const;

  struct Errors {
    // Weighted max-norms of the residual: before refinement, on the variables and on the rows, and after it.
    double variables, rows, after;
  };
  // Improves u by GMRES until its error is at most `target`, or `patience` steps in a row gain little. The weights of
  // dropped nodes must be zero.
  Errors refine(const Vector& rhs, const Vector& weight, double target, int patience, Vector& u, Clock& clock);

  virtual double flops() const = 0;        // Of a factorisation.
  virtual double solve_flops() const = 0;  // Of a solve.

  // What turns the value of a variable or of a row into natural units.
  double natural(int node) const { return node < n ? root_unit[node] : inverse_root[node]; }

  const int n, m;
  Vector unit, root_unit, inverse_root;
  Typical typical;

 protected:
  explicit Kkt(const Problem& problem);
  // For this diagonal, which includes that of P only if P is diagonal. Returns whether the pivots were sound.
  virtual bool compute(const Vector& diagonal, Clock& clock) = 0;
  virtual bool reload(const Problem&) { return false; }        // For other matrices, or other equalities.
  virtual void set_values(MatrixPtr a) { a_ = std::move(a); }  // Of an A with the same pattern.
  void factor_same_system(Kkt& other, Clock& clock) const { other.factor(diagonal_, factored_with_, clock); }

  MatrixPtr a_, p_;
  Stamps stamps_;
  Vector p_diagonal_;

 private:
  friend class ConeKkt;

  Vector diagonal_, signed_diagonal_;  // The second is zero on dropped nodes, and negative on rows.
  void read(const Problem& problem);

  Regularisation factored_with_{0, 0};
  std::vector<Vector> basis_, steps_;  // GMRES workspace, kept because page faults would cost as much as its steps.
  Vector residual_, trial_;
};

// Dynamic regularisation: a pivot below the first fraction of its terms is replaced by the second fraction.
constexpr double kLostPivot = 1e-14, kReplacedPivot = 1e-9;
// Regularisation follows the ratio of the gradient to x, up to this factor either way.
constexpr double kMostBalance = 1e12;

}  // namespace ssnproj
