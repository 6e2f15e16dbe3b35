// Runs the reductions that Python names, hands over what is left, and takes points there and back.
#pragma once

#include "presolve/parallels.hpp"
#include "presolve/squares.hpp"

namespace ssnproj::presolve {

class Presolver {
 public:
  Presolver() = default;
  Presolver(const Presolver&) = delete;

  bool load(const Problem& p);

  // Each says whether it changed anything. The header of its step describes it.
  bool squares();
  bool bounds();
  bool fixed();
  bool epigraphs();
  bool slacks();
  bool hinges();
  bool thresholds();
  bool maxima();
  bool relays();
  bool ranges();
  bool residuals();
  bool splits();

  // Builds the matrices of what is left. One that equals the last stays the same object. Returns whether P is new.
  bool finish();

  // Certificates for the given problem, from the few conflicts that are most likely to be more than rounding: those
  // above `threshold` of their terms, to which each row adds `least_terms`. A blank row may be off by `noise`.
  std::vector<Vector> conflicts(double noise, double least_terms, double threshold) const;

  std::pair<Vector, Vector> presolve_start(const double* x, const double* y) const;
  std::pair<Vector, Vector> postsolve(const double* x, const double* y) const;
  Vector postsolve_certificate(const double* y) const;

  Model model;
  std::vector<int> rows, columns;  // Those that are left.
  MatrixPtr A, P;
  Vector diagonal;

 private:
  // The steps of one run of one reduction.
  struct Stage {
    virtual ~Stage() = default;
    virtual void presolve_start(Point& p) const = 0;
    virtual void postsolve(Point& p) const = 0;
    virtual void postsolve_certificate(Point& p) const = 0;
  };
  template <class Kind>
  struct Steps;

  template <class Kind, class... Aids>
  bool run(Aids&... aids);
  Vector postsolve_certificate(Point& p, int stages) const;

  std::vector<std::unique_ptr<Stage>> stages_;
  Parallels parallels_;
  Square::Memory squares_;
  std::vector<int> scratch_, added_;
  MatrixPtr source_of_A_, source_of_P_;
};

}  // namespace ssnproj::presolve
