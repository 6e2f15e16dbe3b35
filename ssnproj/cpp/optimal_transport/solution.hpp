// The solution of a linear transport problem, and the residual of its marginal constraints.
#pragma once

#include <optional>
#include <tuple>

#include "optimal_transport/compensated_sum.hpp"
#include "optimal_transport/network.hpp"

namespace ssnproj {

// The required row and column sums, and their tolerances.
struct Marginals {
  Eigen::Ref<const Vector> source, target;
  std::optional<double> moved;  // The total flow in partial transport, where source and target are upper limits.
  double eps_abs, eps_rel;
};

// Norms of the residual of the marginal constraints.
class MarginalErrors {
 public:
  MarginalErrors() = default;
  // `all` is sum(source) + sum(target), and `heaviest` the largest single mass.
  MarginalErrors(double all, double heaviest, double eps_abs, double eps_rel);
  // Both vectors run over all rows and columns.
  MarginalErrors(VectorIn errors, VectorIn masses, double eps_abs, double eps_rel);

  void add(double error, double mass) {
    if (error == 0) return;
    const double part = std::abs(error) / all_;
    excess = std::max(excess, std::abs(error) / std::max(eps_abs_ + eps_rel_ * mass, floor_));
    share += part;
    largest = std::max(largest, std::abs(error));
    squares_ += part * part;
  }
  double norm() const { return all_ * std::sqrt(squares_); }

  double excess = 0;  // The largest ratio of an error to its tolerance, which is at least the total's rounding error.
  double share = 0;   // The 1-norm of the errors, divided by `all`.
  double largest = 0;

 private:
  double all_ = 0, eps_abs_ = 0, eps_rel_ = 0, floor_ = 0, squares_ = 0;
};

// sum(source) and sum(target), or nothing if the masses are invalid or the totals are inconsistent.
std::optional<std::pair<double, double>> totals(const Marginals& masses);

// Whether an arc's flow is only rounding error in the masses. Such flow is dropped: on a costly arc it would spoil the
// objective.
inline bool is_negligible_flow(double amount, double lighter_end, double total) {
  return amount <= 1e-15 * total && amount <= kCancelled * lighter_end;
}

struct TransportSolution {
  std::vector<Shipment> plan;
  Vector y;
  double objective = 0;
  MarginalErrors errors;
  std::int64_t pivots = 0;
  bool is_certain = true;                     // False if rounding may hide a better plan.
  double dual_residual = 0, duality_gap = 0;  // The first is the largest |cost - f - g| on the plan.
};

// Supply minus the plan's row sums, followed by demand minus its column sums.
Vector marginal_residual(const std::vector<Shipment>& plan, VectorIn supply, VectorIn demand);

// The plan in CSR form with sorted columns: values, column indices and row starts.
std::tuple<Vector, Eigen::VectorXi, Eigen::VectorXi> to_csr(const std::vector<Shipment>& plan, int rows);

}  // namespace ssnproj
