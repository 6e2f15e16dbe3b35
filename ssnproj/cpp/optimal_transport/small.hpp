// The linear problem on a small table, from start to finish.
//
// The first plan is a matching if the masses are all equal, and else a greedy one. The network simplex method then
// makes it optimal, or proves that it is, by sweeps over the whole table.
#pragma once

#include "optimal_transport/answer.hpp"
#include "optimal_transport/dense.hpp"

namespace ssnproj {

// Whether a table is solved sooner so than by auctions. If its costs can be read, a few of them may be.
bool is_small(const Masses& masses, const std::function<double(int, int)>& cost = nullptr);

// Nothing, if the data is at fault or the routes cannot carry the mass. The table is overwritten.
std::optional<Answer> solve_small(DenseCosts& table, const Masses& masses, Clock& clock);

}  // namespace ssnproj
