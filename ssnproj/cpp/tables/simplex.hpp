// The primal network simplex method on a working set of routes, which makes the plan of an auction exact.
//
// If the plan meets the masses, no flow can ever reach the root. The artificial arcs may then hold each tree at the
// level that the auction found, and only the routes that it left in doubt need a pivot. If the plan does not, what is
// stranded goes through the root at a penalty.
#pragma once

#include <optional>
#include <tuple>

#include "tables/auction.hpp"
#include "tables/forest.hpp"

namespace ssnproj {

class NetworkSimplex {
 public:
  // Starts with the routes that the auction has within `margin` of the cheapest.
  NetworkSimplex(const Network& network, Auction& auction, double margin);
  // Starts from any plan, with no routes but its own.
  NetworkSimplex(const Network& network, IndicesIn rows, IndicesIn columns, VectorIn amounts);

  // Builds the forest from the present plan, and holds each tree at the potentials y. With no penalty, what is
  // stranded is given up.
  void plant(VectorIn y, double penalty, Clock& clock);
  // Pivots until no route of the working set is violated by more than `rounding` times the largest potential.
  void optimise(double rounding, Clock& clock);
  // Searches all routes, and adds up to `quota` such violated ones a row. Returns how many.
  std::int64_t price(double rounding, int quota, Clock& clock);

  // The rows, columns and amounts of the plan.
  std::tuple<Indices, Indices, Vector> plan() const;
  // f and then g. Zero before there is a forest.
  Vector potentials() const;
  // The mass that the plan fails to send from each row, and then to bring to each column.
  Vector stranded() const;

  std::int64_t pivots = 0;

 private:
  std::vector<Shipment> shipments() const;
  void pivot(Route route, double flow, Clock& clock);

  const Network& network_;
  std::vector<Shipment> first_plan_;
  std::vector<Route> routes_;
  std::optional<Forest> forest_;
};

}  // namespace ssnproj
