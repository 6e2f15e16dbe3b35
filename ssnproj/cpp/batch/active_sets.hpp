// The KKT system of each item of a batch on its active set H, for derivatives. With N the inactive constraints,
//     P u + A_H' r_H = f + A_N' s_N,    A_H u = s_H,    r_N = A_N u.
#pragma once

#include "batch/items.hpp"

namespace ssnproj {

// Solves for u and r. The constraints are the rows and then the bounds. One with positive `rank` is active, unless it
// depends linearly on those of higher rank, or of equal rank and lower index. The outputs are left untouched for items
// whose matrices the dense solver cannot take, or whose vectors are not finite.
void solve_on_active_sets(const Matrices& matrices, const Field<const std::int8_t>& rank, const Input& f,
                          const Input& s, int threads, Clock& clock, const Output& u, const Output& r);

}  // namespace ssnproj
