#include "optimal_transport/solution.hpp"

#include <numeric>

namespace ssnproj {
namespace {

// A node's tolerance is relative to its own mass, but to no less than this fraction of the largest mass.
constexpr double kSmallMass = 1e-3;

}  // namespace

MarginalErrors::MarginalErrors(double all, double heaviest, double eps_abs, double eps_rel)
    : all_(all),
      eps_abs_(eps_abs),
      eps_rel_(eps_rel),
      floor_(std::max(eps_abs + eps_rel * kSmallMass * heaviest, kRounding * all)) {}

MarginalErrors::MarginalErrors(VectorIn errors, VectorIn masses, double eps_abs, double eps_rel)
    : MarginalErrors(masses.sum(), masses.lpNorm<Eigen::Infinity>(), eps_abs, eps_rel) {
  require(errors.size() == masses.size(), "sizes differ");
  for (int k = 0; k < length(errors); ++k) add(errors[k], masses[k]);
}

std::optional<std::pair<double, double>> totals(const Marginals& masses) {
  if (!(masses.source.array() >= 0).all() || !(masses.target.array() >= 0).all()) return {};
  const double supply = total(masses.source), demand = total(masses.target);
  const bool agree = masses.moved
                         ? 0 < *masses.moved && *masses.moved <= (1 + kSinglePrecision) * std::min(supply, demand)
                         : std::abs(supply - demand) <= kSinglePrecision * (supply + demand);
  if (!(agree && supply > 0 && demand > 0 && supply + demand < kInfinity)) return {};
  return std::pair(supply, demand);
}

Vector marginal_residual(const std::vector<Shipment>& plan, VectorIn supply, VectorIn demand) {
  Vector left(supply.size() + demand.size()), lost = Vector::Zero(left.size());
  left << supply, demand;
  for (const auto& [i, j, amount] : plan) {
    lost[i] += two_sum(left[i], -amount);
    lost[supply.size() + j] += two_sum(left[supply.size() + j], -amount);
  }
  return left += lost;
}

std::tuple<Vector, Eigen::VectorXi, Eigen::VectorXi> to_csr(const std::vector<Shipment>& plan, int rows) {
  Vector amounts(plan.size());
  Eigen::VectorXi columns(plan.size()), ends = Eigen::VectorXi::Zero(rows + 1);
  for (const Shipment& shipment : plan) ++ends[shipment.row];
  const int longest = ends.maxCoeff();
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (const auto& [i, j, amount] : plan) {
    columns[--ends[i]] = j;
    amounts[ends[i]] = amount;
  }
  std::vector<std::pair<int, double>> row(longest);
  for (int i = 0; longest > 1 && i < rows; ++i) {
    const int begin = ends[i], size = ends[i + 1] - begin;
    if (size == 2 && columns[begin] > columns[begin + 1]) {
      std::swap(columns[begin], columns[begin + 1]);
      std::swap(amounts[begin], amounts[begin + 1]);
    } else if (size > 2) {
      for (int k = 0; k < size; ++k) row[k] = {columns[begin + k], amounts[begin + k]};
      std::sort(row.begin(), row.begin() + size, [](const auto& a, const auto& b) { return a.first < b.first; });
      for (int k = 0; k < size; ++k) std::tie(columns[begin + k], amounts[begin + k]) = row[k];
    }
  }
  return {std::move(amounts), std::move(columns), std::move(ends)};
}

}  // namespace ssnproj
