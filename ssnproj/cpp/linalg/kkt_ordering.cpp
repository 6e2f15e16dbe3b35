#include "linalg/kkt_ordering.hpp"

namespace ssnproj {
namespace {

constexpr double kOrderingCost = 200, kCliqueCost = 30;  // In flops for each entry of the matrix.
constexpr double kShort = 40, kMoreRows = 1.5, kFarMore = 5;
constexpr int kFewLast = 16;

// Whether a node's pivot would be no more than the regularisation if it went first.
bool has_zero_diagonal(const Problem& p, int k) {
  if (k < p.n) return p.diagonal[k] == 0 && p.lower[k] == -kInfinity && p.upper[k] == kInfinity;
  return p.is_equality(k);
}

// Pairs each free linear variable with the equality in which its relative entry is largest. Alone, either would be a
// tiny pivot that swamps its neighbours. Together they are a stable 2x2 pivot.
std::vector<int> choose_2x2_pivots(const Problem& p) {
  const Matrix& a = *p.A;
  const Vector& norm = a.row_norms();
  std::vector<int> partner(p.n + p.m, -1);
  for (const double least : {0.7, 0.1, 1e-3}) {
    for (int j = 0; j < p.n; ++j) {
      if (partner[j] >= 0 || !has_zero_diagonal(p, j) || a.count(j) > kShort) continue;
      double best = least;
      for (int k = a.start[j]; k < a.start[j + 1]; ++k) {
        const int i = a.index[k];
        if (partner[p.n + i] >= 0 || !has_zero_diagonal(p, p.n + i) || std::abs(a.value[k]) < best * norm[i]) continue;
        best = std::abs(a.value[k]) / norm[i];
        partner[j] = p.n + i;
      }
      if (partner[j] >= 0) partner[partner[j]] = j;
    }
  }
  return partner;
}

// Whether the unpaired free linear variables with short columns are mostly in inequalities, as are the epigraph
// variables of modelling tools.
bool has_epigraph_variables(const Problem& p, const std::vector<int>& partner) {
  int votes = 0;
  for (int j = 0; j < p.n; ++j) {
    if (partner[j] >= 0 || !has_zero_diagonal(p, j) || p.A->count(j) > kShort) continue;
    const int *begin = p.A->index + p.A->start[j], *end = begin + p.A->count(j);
    votes += std::all_of(begin, end, [&](int i) { return has_zero_diagonal(p, p.n + i); }) ? -1 : 1;
  }
  return votes > 0;
}

// A few equalities that are left over among pairs, such as the balance of a network's reference node, go last.
void delay_leftovers(const Problem& p, const Graph& graph, Constraints& order) {
  std::vector<int> left;
  for (int k = p.n; k < graph.size() && length(left) <= kFewLast; ++k) {
    const int* begin = graph.neighbour.data() + graph.start[k];
    if (order.partner[k] < 0 && has_zero_diagonal(p, k) &&
        std::any_of(begin, begin + graph.degree(k), [&](int j) { return order.partner[j] >= 0; }))
      left.push_back(k);
  }
  if (length(left) > kFewLast) return;
  for (const int k : left) order.turn[k] = Constraints::kLast;
}

struct Chosen {
  double cliques = 0;  // The work of eliminating them.
  int count = 0;
};

// Orders first an independent set of the low-degree nodes from `begin` to `end`.
void choose_first(const Problem& p, const Graph& graph, int begin, int end, Constraints& order, Chosen& chosen) {
  const double longest = std::max(kShort, 5.0 * p.A->entries() / std::max(end - begin, 1));
  const bool are_others = chosen.count > 0;
  for (int k = begin; k < end; ++k) {
    const int degree = graph.degree(k), *neighbours = graph.neighbour.data() + graph.start[k];
    if (order.partner[k] >= 0 || degree > longest) continue;
    if (k < p.n ? std::any_of(
                      neighbours, neighbours + degree, [&](int node) { return node < p.n; })
                : has_zero_diagonal(p, k))
      continue;
    const auto is_first = [&](int node) { return order.turn[node] == Constraints::kFirst; };
    if (are_others && (has_zero_diagonal(p, k) || std::any_of(neighbours, neighbours + degree, is_first))) continue;
    order.turn[k] = Constraints::kFirst;
    chosen.cliques += 1.0 * degree * degree;
    ++chosen.count;
  }
}

}  // namespace

Graph graph_of(const Problem& p) {
  const Matrix& a = *p.A;
  Graph graph;
  graph.neighbour.reserve(2 * std::size_t(a.entries()) + (p.P ? p.P->entries() : 0));
  graph.start.reserve(p.n + p.m + 1);
  for (int j = 0; j < p.n; ++j, graph.close_node()) {
    for (int k = p.P ? p.P->start[j] : 0; p.P && k < p.P->start[j + 1]; ++k)
      if (p.P->index[k] != j) graph.neighbour.push_back(p.P->index[k]);
    for (int k = a.start[j]; k < a.start[j + 1]; ++k) graph.neighbour.push_back(p.n + a.index[k]);
  }
  const Matrix& by_row = *a.transposed();
  for (int i = 0; i < p.m; ++i, graph.close_node())
    graph.neighbour.insert(graph.neighbour.end(), by_row.index + by_row.start[i], by_row.index + by_row.start[i + 1]);
  return graph;
}

// Variables are eliminated first where that is cheap, since no pivot is then just a row's regularisation. Rows go first
// if they are clearly more numerous, or give epigraph variables a nonzero pivot. Either leaves the fill-reducing
// ordering a much smaller graph. Otherwise that ordering is unconstrained.
Symbolic analyse(const Problem& p, const Graph& graph, bool may_pair, Clock& clock) {
  const int size = graph.size();
  Constraints free{std::vector(size, Constraints::kAny), may_pair ? choose_2x2_pivots(p) : std::vector(size, -1)};
  delay_leftovers(p, graph, free);
  Constraints one_side_first = free;
  Chosen first;
  const bool are_rows_first = p.m > kMoreRows * p.n || has_epigraph_variables(p, free.partner);
  for (const bool rows : {are_rows_first, !are_rows_first})
    choose_first(p, graph, rows ? p.n : 0, rows ? size : p.n, one_side_first, first);

  const double entries = graph.neighbour.size() / 2.0 + size;
  if (first.count == 0 || first.cliques > kCliqueCost * entries) return Symbolic(graph, std::move(free), clock);
  Symbolic preferred(graph, std::move(one_side_first), clock);
  if (preferred.flops < kOrderingCost * entries || first.count > kFarMore * (size - first.count)) return preferred;
  Symbolic other(graph, std::move(free), clock);
  return other.flops < preferred.flops / 2 ? std::move(other) : std::move(preferred);
}

}  // namespace ssnproj
