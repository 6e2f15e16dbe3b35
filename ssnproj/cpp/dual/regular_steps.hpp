// The Newton loop of core/newton.py, for as long as it has nothing to decide: W is nonsingular, so that there is no
// correction to make, and the step is finite. On a tiny problem, calls from Python would cost several times the steps.
#pragma once

#include "dual/dual.hpp"
#include "linear/gram.hpp"

namespace ssnproj {

struct StepRule {
  double zero_pivot, gamma_1, gamma_2;
};

// Takes up to `steps` steps, until dual.error is at most 1 for `tolerance`. Returns the residual and size of each.
std::vector<std::pair<double, double>> take_regular_steps(Dual& dual, Gram& gram, const StepRule& rule,
                                                          std::tuple<double, double, double> tolerance, int steps,
                                                          Clock& clock);

}  // namespace ssnproj
