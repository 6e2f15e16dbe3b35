// The primal network simplex method on a working set of routes, which makes the plan of an auction exact.
//
// If the plan meets the masses, no flow can ever reach the root. The artificial arcs may then hold each tree at the
// level that the auction found, and only the routes that it left in doubt need a pivot. If the plan does not, what is
// stranded goes through the root at a penalty.
//
// A route is violated if it beats the potentials by more than their rounding error. If mass must take very dear routes,
// that error would swamp the ordinary costs. The potentials are then kept as long sums, in which the dear costs cancel
// exactly, and a route is judged against the ordinary ones.
#pragma once

#include "optimal_transport/answer.hpp"
#include "optimal_transport/auction.hpp"
#include "optimal_transport/dense.hpp"
#include "optimal_transport/forest.hpp"

namespace ssnproj {

class NetworkSimplex {
 public:
  // Starts from any plan and working set.
  NetworkSimplex(const Network& network, std::vector<Shipment> plan, std::vector<Route> routes)
      : network_(network), first_plan_(std::move(plan)), routes_(std::move(routes)) {}
  // Starts with the routes that the auction has within `margin` of the cheapest.
  NetworkSimplex(const Network& network, Auction& auction, double margin);

  // Builds the forest from the present plan, and holds each tree at the potentials y. With no penalty, what is
  // stranded is given up.
  void plant(VectorIn y, double penalty, Clock& clock);
  // Pivots until no route of the working set is violated.
  void optimise(Clock& clock);
  // Searches all routes, and adds a few violated ones of each row to the working set. Returns how many.
  std::int64_t price(Clock& clock);
  // Pivots until no route of the network's own table is violated, as far as short sums can tell.
  void sweep(const DenseCosts& costs, Clock& clock);
  // Looks at how finely the routes must be judged. Returns whether that is more finely than they have been.
  bool review();

  // Whether some potential is more than so many times every cost of the plan.
  bool is_wider_than(double factor) const;
  // False if the last search met a route that even long sums could not judge.
  bool is_decided() const { return !is_in_doubt_; }
  // The routes that carry mass. The roundings of the flows are moved to the heaviest line of each connected part.
  std::vector<Shipment> plan() const;
  // f and then g. Zero before there is a forest.
  Vector potentials() const;
  // The mass that the plan fails to send from each row, and then to bring to each column.
  Vector stranded() const { return shortfall(plan(), network_.supply, network_.demand); }

  std::int64_t pivots = 0;

 private:
  void pivot(Route route, double flow, Clock& clock);
  double mass(int node) const {
    return node < network_.rows ? network_.supply[node] : network_.demand[node - network_.rows];
  }
  bool carries_mass(int node, double flow) const;
  double noise() const;
  double ordinary_cost() const;

  const Network& network_;
  const double total_ = network_.supply.sum();
  std::vector<Shipment> first_plan_;
  std::vector<Route> routes_;
  std::optional<Forest> forest_;
  bool is_penalised_ = false;
  double margin_ = kInfinity;  // With long sums, the violation that is let pass.
  std::atomic<bool> is_in_doubt_{false};
};

}  // namespace ssnproj
