#pragma once

namespace ssnproj {

// What an algorithm says of the point or the ray that it puts forward. Only the termination check gives a status.
enum class Stop {
  kConverged,   // The point is as exact as this algorithm can make it.
  kStalled,     // Progress ended, or the steps that the algorithm allows itself ran out.
  kLimit,       // The user's limit on steps or time was reached.
  kInfeasible,  // It has a Farkas certificate.
  kUnbounded,   // It has a feasible point, and a direction along which the objective falls for ever.
};

}  // namespace ssnproj
