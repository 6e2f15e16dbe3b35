// The KKT system of a problem with cones, whose rows are rotated into their frames. Any other back end factors it.
//
// Rotating a cone's rows gives each of them the entries of all. If that would add too many, the cone is `long`: only
// its rows + and - are formed. The rest is the tail's own rows, with a new free variable whose column is the axis. That
// variable takes up whatever the tail does along the axis.
#pragma once

#include "linalg/kkt.hpp"

namespace ssnproj {

class ConeKkt final : public Kkt {
 public:
  explicit ConeKkt(const Problem& problem);

  // The matrix that a back end must be made for. The rows of the cones and the new variables come last.
  MatrixPtr rotated_matrix() const;
  void use(Kkt& back_end);

  void set_frames(const Frames& frames) override;
  void multiply(const Vector& u, Vector& out) const override;
  void multiply_terms(const Vector& u, Vector& out) const override;
  void solve(Vector& u, Clock& clock) override;
  double flops() const override { return back_end_->flops(); }
  double solve_flops() const override { return back_end_->solve_flops(); }

 private:
  struct Piece {
    int cone, begin, end;  // The entries that one column has in the rows of one cone.
  };

  void lay_out(std::int64_t capacity);
  void rotate_values(double* values) const;
  bool compute(const Vector& diagonal, Clock& clock) override;
  bool is_long(int c) const { return first_row_[c + 1] - first_row_[c] > frames_.size(c); }

  Frames frames_;
  const int linear_rows_;
  std::vector<int> cone_of_;    // For each row of a cone.
  std::vector<int> first_row_;  // Of each cone in the rotated matrix, and then that matrix's height.
  int long_cones_ = 0;
  MatrixPtr unrotated_;
  std::vector<Piece> pieces_;
  Kkt* back_end_ = nullptr;
  Vector expanded_;
};

}  // namespace ssnproj
