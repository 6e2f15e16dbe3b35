#include "dual/regular_steps.hpp"

namespace ssnproj {

std::vector<std::pair<double, double>> take_regular_steps(Dual& dual, Gram& gram, const StepRule& rule,
                                                          std::tuple<double, double, double> tolerance, int steps,
                                                          Clock& clock) {
  const auto [eps_abs, eps_rel, small_rows] = tolerance;
  const Vector no_shift = Vector::Zero(dual.y.size());
  std::vector<std::pair<double, double>> taken;
  while (length(taken) < steps && dual.error(eps_abs, eps_rel, small_rows) > 1) {
    if (gram.factor(dual.theta, no_shift, rule.zero_pivot, 0, clock) > 0) break;
    const double slope = dual.aim(-gram.solve(dual.gradient));
    if (!(slope < 0)) break;
    const auto [change, new_slope] = dual.probe(1);
    const double size = change <= rule.gamma_1 * slope && new_slope >= rule.gamma_2 * slope ? 1 : dual.exact_step();
    if (!std::isfinite(size)) break;
    dual.move(size);
    taken.emplace_back(dual.residual, size);
  }
  return taken;
}

}  // namespace ssnproj
