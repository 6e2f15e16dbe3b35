// A finished plan of the linear problem, and how well it meets the masses.
#pragma once

#include <optional>
#include <tuple>

#include "optimal_transport/long_sum.hpp"
#include "optimal_transport/network.hpp"

namespace ssnproj {

constexpr double kNearlyFeasible = 1e-6;  // As NEARLY_FEASIBLE in base/tolerances.py.

// What is asked of the sums.
struct Masses {
  Eigen::Ref<const Vector> source, target;
  std::optional<double> moved;  // In partial transport. The others are then limits.
  double eps_abs, eps_rel;
};

// The errors of a plan's sums, against the masses as they were given.
class Misses {
 public:
  Misses() = default;
  // `all` is the mass of the rows and the columns together.
  Misses(double all, double heaviest, double eps_abs, double eps_rel);
  // Both vectors run over all rows and columns.
  Misses(VectorIn errors, VectorIn masses, double eps_abs, double eps_rel);

  void add(double error, double mass) {
    if (error == 0) return;
    const double part = std::abs(error) / all_;
    excess = std::max(excess, std::abs(error) / std::max(eps_abs_ + eps_rel_ * mass, floor_));
    share += part;
    squares_ += part * part;
  }
  double norm() const { return all_ * std::sqrt(squares_); }

  double excess = 0;  // At most 1 if each sum is met, to the tolerance or to the rounding error of the total.
  double share = 0;   // Of all the mass.

 private:
  double all_ = 0, eps_abs_ = 0, eps_rel_ = 0, floor_ = 0, squares_ = 0;
};

// The rows' and the columns' totals, if the masses are valid and agree with each other but for rounding.
std::optional<std::pair<double, double>> totals(const Masses& masses);

// Whether so little of a route's flow can only be the rounding error of the masses. It must not take a dear route.
inline bool is_dust(double amount, double lighter_end, double total) {
  return amount <= 1e-15 * total && amount <= 1e-11 * lighter_end;
}

struct Answer {
  std::vector<Shipment> plan;
  Vector y;
  double objective = 0;
  Misses misses;
  std::int64_t pivots = 0;
  bool is_decided = true;  // False if rounding may hide a better plan.
};

// What the plan fails to send from each row, and then to bring to each column.
Vector shortfall(const std::vector<Shipment>& plan, VectorIn supply, VectorIn demand);

// The plan as compressed rows with increasing columns: amounts, columns and starts.
std::tuple<Vector, Eigen::VectorXi, Eigen::VectorXi> compressed(const std::vector<Shipment>& plan, int rows);

}  // namespace ssnproj
