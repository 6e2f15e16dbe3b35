// Applies the rules that Python names, builds the presolved problem, and maps points in both directions.
#pragma once

#include "presolve/parallels.hpp"
#include "presolve/squares.hpp"

namespace ssnproj::presolve {

class Presolver {
 public:
  Presolver() = default;
  Presolver(const Presolver&) = delete;

  bool load(const Problem& p);

  // The rules, which their headers describe. Each returns whether it changed anything.
  bool squares();
  bool bounds();
  bool fixed();
  bool cone_limits();
  bool square_units();
  bool epigraphs();
  bool slacks();
  bool hinges();
  bool thresholds();
  bool maxima();
  bool relays();
  bool ranges();
  bool residuals();
  bool splits();

  void finish();  // Builds the matrices of what is left, unless the last ones still hold.

  // Certificates for the given problem, from the few pairs of crossed limits that rounding is least likely to explain.
  // The limit of an empty row may be off by `noise`.
  std::vector<Vector> conflicts(double noise) const;

  std::pair<Vector, Vector> presolve_start(const double* x, const double* y) const;
  std::pair<Vector, Vector> postsolve(const double* x, const double* y) const;
  Vector postsolve_certificate(const double* y) const;

  Model model;
  std::vector<int> rows, columns;  // Those that are left.
  MatrixPtr A, P;

 private:
  // The steps of one run of one rule.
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
  std::vector<double> row_factors_;
  MatrixPtr source_of_A_, source_of_P_;
};

}  // namespace ssnproj::presolve
