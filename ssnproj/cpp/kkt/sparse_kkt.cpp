#include "kkt/sparse_kkt.hpp"

namespace ssnproj {
namespace {

constexpr double kOrderingCost = 200;  // In flops for each entry of the matrix.
constexpr double kPreciseLostPivot = 1e-30, kPreciseReplacedPivot = 1e-22;

Graph graph_of(const Program& p) {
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

// Variables that P does not couple go first where that is cheap, since no pivot is then the regularisation of a row.
// Otherwise the ordering has a free hand.
Symbolic analyse(const Program& p, const Graph& graph, Clock& clock) {
  const double entries = graph.neighbour.size() / 2.0 + graph.size();
  const double longest = std::max(KNOB(LONG, 40.0), 5.0 * p.A->entries() / p.n);
  std::vector<char> first(graph.size());
  double cliques = 0;
  for (int j = 0; j < p.n; ++j) {
    first[j] = graph.degree(j) == p.A->count(j) && graph.degree(j) <= longest;
    if (first[j]) cliques += 1.0 * graph.degree(j) * graph.degree(j);
  }
  if (cliques == 0 || cliques > KNOB(CLIQ, 20) * entries) return Symbolic(graph, fill_reducing_order(graph), clock);
  Symbolic preferred(graph, fill_reducing_order(graph, first, clock), clock);
  if (preferred.flops < KNOB(ORD, kOrderingCost) * entries) return preferred;
  Symbolic free(graph, fill_reducing_order(graph), clock);
  return free.flops < preferred.flops / KNOB(GAIN, 2) ? std::move(free) : std::move(preferred);
}

SSNPROJ_VECTORISED void factor_precisely(const Symbolic& s, Pivots& pivots, DoubleDouble* values) {
  eliminate_thin(s, pivots, values);
}

SSNPROJ_VECTORISED void solve_precisely(const Symbolic& s, const DoubleDouble* values, DoubleDouble* x) {
  forward_thin(s, values, x);
  backward_thin(s, values, x);
}

}  // namespace

KktPattern::KktPattern(const Program& p, Clock& clock) : variables_(p.n), graph_(graph_of(p)) {
  symbolic = analyse(p, graph_, clock);
}

void KktPattern::lay_out(const Matrix& a, const Matrix* p, int thinnest_panel) {
  symbolic.lay_out(graph_, thinnest_panel);
  graph_ = Graph();
  entries_.reserve(a.entries() + (p ? (p->entries() + p->cols()) / 2 : 0));
  for (int j = 0; j < a.cols(); ++j) {
    for (int k = a.start[j]; k < a.start[j + 1]; ++k)
      entries_.push_back({symbolic.place(j, variables_ + a.index[k]), -a.value[k]});
    for (int k = p ? p->start[j] : 0; p && k < p->start[j + 1] && p->index[k] <= j; ++k) {
      const int i = p->index[k];
      entries_.push_back({i == j ? symbolic.diagonal(symbolic.position[j]) : symbolic.place(i, j), p->value[k]});
    }
  }
}

SparseKkt::SparseKkt(const Program& p, const Blas& blas, Clock& clock) : Kkt(p), blas_(blas), pattern_(p, clock) {}

bool SparseKkt::compute(const Vector& diagonal, Clock& clock) {
  if (!ldl_) {
    pattern_.lay_out(*a_, p_.get(), KNOB(THIN, Symbolic::kThinnestPanel));
    ldl_.emplace(pattern_.symbolic, blas_);
    ldl_->pivots.tolerance = KNOB(LOST, kLostPivot), ldl_->pivots.replacement = KNOB(REPL, kReplacedPivot);
  }
  pattern_.assemble(diagonal, ldl_->values.data(), ldl_->pivots);
  ldl_->factor(clock);
  return ldl_->pivots.is_sound;
}

void SparseKkt::solve(Vector& u) const {
  const std::vector<int>& order = pattern_.symbolic.order;
  ordered_.resize(n + m);
  for (int k = 0; k < n + m; ++k) ordered_[k] = u[order[k]];
  ldl_->solve(ordered_.data());
  for (int k = 0; k < n + m; ++k) u[order[k]] = ordered_[k];
}

PreciseKkt::PreciseKkt(const Program& p, Clock& clock) : Kkt(p), pattern_(p, clock) {}

bool PreciseKkt::compute(const Vector& diagonal, Clock& clock) {
  const Symbolic& symbolic = pattern_.symbolic;
  if (values_.empty()) {
    pattern_.lay_out(*a_, p_.get(), std::numeric_limits<int>::max());
    values_.resize(symbolic.storage), ordered_.resize(n + m);
    pivots_.sign.resize(n + m), pivots_.gross.resize(n + m), pivots_.lost.reserve(n + m);
    pivots_.tolerance = kPreciseLostPivot, pivots_.replacement = kPreciseReplacedPivot;
  }
  pattern_.assemble(diagonal, values_.data(), pivots_);
  pivots_.lost.clear(), pivots_.is_sound = true;
  for (int k = 0; k < n + m; ++k) {
    DoubleDouble& entry = values_[symbolic.diagonal(k)];
    if (diagonal[symbolic.order[k]] == kInfinity) entry = kInfinity;  // The sum of an infinity has NaN for its error.
    pivots_.gross[k] = std::abs(entry.high);
  }
  factor_precisely(symbolic, pivots_, values_.data());
  clock.tick(10 * symbolic.flops);
  return pivots_.is_sound;
}

void PreciseKkt::solve(Vector& u) const {
  const std::vector<int>& order = pattern_.symbolic.order;
  for (int k = 0; k < n + m; ++k) ordered_[k] = u[order[k]];
  solve_precisely(pattern_.symbolic, values_.data(), ordered_.data());
  for (int k = 0; k < n + m; ++k) u[order[k]] = ordered_[k].high;
}

}  // namespace ssnproj
