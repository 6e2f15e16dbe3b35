// The primal network simplex method on a working set of arcs, warm-started from an auction's plan.
//
// If the plan is feasible, no flow can reach the root. The artificial arcs can then hold each tree at the auction's
// potentials, so that few pivots are needed. Otherwise the residual flows through the root at a big-M penalty.
//
// An arc is violated if its reduced cost is negative by more than the rounding error of the potentials. If the plan
// must use huge costs, that error would swamp the typical costs. The potentials are then kept in triple-double
// precision, where huge costs cancel exactly, and the tolerance is relative to the typical cost.
#pragma once

#include "optimal_transport/auction.hpp"
#include "optimal_transport/dense.hpp"
#include "optimal_transport/forest.hpp"
#include "optimal_transport/solution.hpp"

namespace ssnproj {

class NetworkSimplex {
 public:
  // Starts from any plan and working set.
  NetworkSimplex(const Network& network, std::vector<Shipment> plan, std::vector<Arc> arcs)
      : network_(network), first_plan_(std::move(plan)), arcs_(std::move(arcs)) {}
  // Starts from the auction's plan, with the arcs within `margin` of their row's best as the working set.
  NetworkSimplex(const Network& network, Auction& auction, double margin);

  // A penalty that exceeds the cost of any path.
  double big_m(double largest_cost) const;
  // Builds a basis from the current plan, with each tree anchored at the potentials y. The residual goes on the
  // artificial arcs at the cost `penalty`, or is ignored if that is zero.
  void build_basis(VectorIn y, double penalty, Clock& clock);
  // Pivots until no arc of the working set is violated.
  void optimise(Clock& clock);
  // Prices all arcs, and adds a few violated ones of each row to the working set. Returns how many.
  std::int64_t price(Clock& clock);
  // Pivots until no arc of `costs`, the network's whole matrix, is violated in double precision.
  void sweep(const DenseCosts& costs, Clock& clock);
  // Tightens the tolerance on reduced costs if it is too loose for the typical cost, switching to triple-double
  // potentials if need be. Returns whether it did.
  bool tighten_tolerance();

  // Whether the rounding error of the potentials is too large for every cost in the plan.
  bool has_large_potentials() const;
  // False if the last pricing met a reduced cost whose sign is uncertain even in triple-double precision.
  bool is_certain() const { return !is_uncertain_; }
  // The arcs with flow. In each connected component, the rounding error of the flows is moved to the heaviest node.
  std::vector<Shipment> plan() const;
  // (f, g). Zero before there is a basis.
  Vector potentials() const;
  // Supply minus the plan's row sums, followed by demand minus its column sums.
  Vector residual() const { return marginal_residual(plan(), network_.supply, network_.demand); }

  std::int64_t pivots = 0;

 private:
  void pivot(Arc arc, double flow, Clock& clock);
  double mass(int node) const {
    return node < network_.rows ? network_.supply[node] : network_.demand[node - network_.rows];
  }
  bool carries_mass(int node, double flow) const;
  double noise() const;
  double typical_cost() const;

  const Network& network_;
  const double total_ = network_.supply.sum();
  std::vector<Shipment> first_plan_;
  std::vector<Arc> arcs_;
  std::optional<Forest> forest_;
  bool is_penalised_ = false;
  double margin_ = kInfinity;  // The tolerance on reduced costs, once the potentials are triple-double.
  std::atomic<bool> is_uncertain_{false};
};

}  // namespace ssnproj
