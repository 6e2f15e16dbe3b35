// Symbolic factorisation of a symmetric matrix in a given order.
//
// Short columns at the bottom of the elimination tree are `thin`. They come first and are factored simplicially, with
// the offset of every entry that they update precomputed in `targets`. The other columns form supernodes.
//
// Two adjacent columns may be a `pair`, which is a 2x2 pivot. The first then has the pattern of the second.
#pragma once

#include "linalg/ordering.hpp"

namespace ssnproj {

using Offset = std::uint32_t;  // Into the values: thin columns, their diagonal, and then the panels.

// Consecutive columns of the factor that share their rows, stored as one dense column-major panel.
struct Supernode {
  int first, width, height;
  std::size_t rows, values;  // Offsets. The first `width` rows are the supernode's own columns.
};

struct Symbolic {
  static constexpr int kThinnestPanel = 26;        // From this column count on, supernodes are faster than `targets`.
  static constexpr int kUsualFactorisations = 15;  // Most solves take 10 to 40.

  Symbolic() = default;
  // Orders the graph, and computes the elimination tree and the column counts, which predict the cost of a
  // factorisation.
  Symbolic(const Graph& graph, Constraints constraints, Clock& clock, Ordering method = Ordering::kMinimumDegree);
  // The layout of a dense matrix.
  static Symbolic full(int size);
  // Changes to nested dissection, if so many factorisations would repay the search and its order predicts fewer flops.
  // The caller waits with this until it is sure to factor.
  void try_dissection(const Graph& graph, int factorisations, Clock& clock);
  // Computes the supernodes, the pattern and the storage layout, or throws TooLarge. This changes the order, but not
  // the fill. It may be called again if the clock interrupts it.
  void lay_out(const Graph& graph, Clock& clock, int thinnest_panel = kThinnestPanel);

  struct Column {
    const int* rows;
    int size;
    Offset values;
  };
  Column below_diagonal(int k) const {
    if (k < thin) return {rows.data() + thin_start[k], count[k] - 1, thin_start[k]};
    const Supernode& node = supernodes[supernode_of[k]];
    const int skipped = k - node.first + 1;
    return {rows.data() + node.rows + skipped, node.height - skipped, diagonal(k) + 1};
  }
  Offset diagonal(int k) const {
    if (k < thin) return thin_start[thin] + k;
    const Supernode& node = supernodes[supernode_of[k]];
    return static_cast<Offset>(node.values + std::size_t(k - node.first) * (node.height + 1));
  }
  // The offset of the entry between two different nodes, or kNowhere if the factor has none.
  static constexpr Offset kNowhere = std::numeric_limits<Offset>::max();
  Offset place(int a, int b) const {
    const Column column = below_diagonal(std::min(position[a], position[b]));
    const int row = std::max(position[a], position[b]), *end = column.rows + column.size;
    const int* found = std::lower_bound(column.rows, end, row);
    if (found == end || *found != row) return kNowhere;
    return column.values + static_cast<Offset>(found - column.rows);
  }

  std::vector<int> order, position;  // Node order[k] is column k of the factor; `position` is the inverse.
  std::vector<int> parent, count;    // The elimination tree, and the entries in each column.
  std::vector<char> opens_pair;      // Whether a column is the first of a pair.
  double entries = 0, flops = 0;     // The sums of count and of count^2.

  int thin = 0;
  std::vector<Offset> thin_start, targets;
  std::vector<Supernode> supernodes;
  std::vector<int> supernode_of, rows;
  std::size_t storage = 0;

 private:
  void sort_columns(int thinnest_panel);
  void find_supernodes();
  void require_room() const;
  void find_rows(const Graph& graph, Clock& clock);
  void find_targets(Clock& clock);

  Constraints constraints_;
  double dissection_flops_ = kInfinity;  // What trying it would cost. Infinite if there is nothing left to try.
};

}  // namespace ssnproj
