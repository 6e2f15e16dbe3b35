#include "conjugate_gradients.hpp"

namespace ssnproj {
namespace {

// W as a graph that shrinks. Each edge is a pair of arcs, and parallel edges are kept apart.
class ShrinkingGraph {
 public:
  struct Arc {
    int head, twin;  // The head is kGone once the edge is eliminated.
    double value;
  };
  static constexpr int kGone = -1;

  ShrinkingGraph(const Matrix& a, VectorIn theta, VectorIn shift)
      : start(a.rows() + 1), degree(a.rows()), diagonal(shift) {
    std::vector<int> edges(a.cols() + 1);
    int count = 0;
    for (int j = 0; j < a.cols(); ++j) edges[count] = j, count += theta[j] != 0;
    edges.resize(count);
    for (const int j : edges) {
      require(a.count(j) <= 2, "a column has more than two entries");
      for (int p = a.start[j]; p < a.start[j + 1]; ++p) {
        diagonal[a.index[p]] += theta[j] * a.value[p] * a.value[p];
        degree[a.index[p]] += a.count(j) - 1;
      }
    }
    for (int i = 0; i < a.rows(); ++i) start[i + 1] = start[i] + degree[i];
    arcs.reset(new Arc[start.back()]);
    std::vector<int> next(start);
    for (const int j : edges) {
      if (a.count(j) < 2) continue;
      const int p = a.start[j], i = a.index[p], k = a.index[p + 1], out = next[i]++, back = next[k]++;
      const double value = theta[j] * a.value[p] * a.value[p + 1];
      arcs[out] = {k, back, value};
      arcs[back] = {i, out, value};
    }
  }

  // Eliminates nodes of degree two or less for as long as there are any, and applies each step to rhs.
  void eliminate(Vector& rhs, double zero_pivot) {
    const Vector threshold = zero_pivot * diagonal;
    std::vector<int> ready;
    for (int i = 0; i < length(degree); ++i)
      if (degree[i] <= 2) ready.push_back(i);
    steps_.reserve(degree.size());
    for (int t = 0; t < length(ready); ++t) {
      const int i = ready[t];
      const bool regular = diagonal[i] > threshold[i];
      zero_pivots += !regular;
      Step step{i, {i, i}, {0, 0}, regular ? 1 / diagonal[i] : 0};
      Arc live[2] = {};
      int found = 0;
      for (int p = start[i]; found < degree[i]; ++p)
        if (arcs[p].head != kGone) live[found++] = arcs[p];
      for (int e = 0; e < found; ++e) {
        step.neighbour[e] = live[e].head;
        step.factor[e] = live[e].value * step.inverse;
        diagonal[live[e].head] -= step.factor[e] * live[e].value;
        rhs[live[e].head] -= step.factor[e] * rhs[i];
      }
      const double fill = -step.factor[0] * live[1].value;
      if (found == 2 && live[0].head != live[1].head) {
        arcs[live[0].twin] = {live[1].head, live[1].twin, fill};
        arcs[live[1].twin] = {live[0].head, live[0].twin, fill};
      } else {
        if (found == 2) diagonal[live[0].head] += 2 * fill;
        for (int e = 0; e < found; ++e) {
          arcs[live[e].twin].head = kGone;
          if (--degree[live[e].head] == 2) ready.push_back(live[e].head);
        }
      }
      degree[i] = 0;
      steps_.push_back(step);
    }
  }

  // x holds the solution on the nodes that were left, and the right-hand side on the others.
  void substitute(Vector& x) const {
    for (auto step = steps_.rbegin(); step != steps_.rend(); ++step)
      x[step->node] = step->inverse * x[step->node] - step->factor[0] * x[step->neighbour[0]] -
                      step->factor[1] * x[step->neighbour[1]];
  }

  std::vector<int> start, degree;
  std::unique_ptr<Arc[]> arcs;
  Vector diagonal;
  int zero_pivots = 0;

 private:
  struct Step {
    int node, neighbour[2];
    double factor[2], inverse;
  };
  std::vector<Step> steps_;
};

// The nodes that were left, scaled to a unit diagonal. Rows are stored four abreast, in order of degree, so
// that a product runs four independent sums through loops of predictable length.
class Core {
 public:
  static constexpr int kLanes = 4;

  explicit Core(const ShrinkingGraph& graph) {
    const int most = graph.degree.empty() ? 0 : *std::max_element(graph.degree.begin(), graph.degree.end());
    std::vector<int> next(most + 2), name(graph.degree.size());
    for (const int degree : graph.degree) next[most - degree + 1] += degree > 0;
    for (int k = 0; k < most; ++k) next[k + 1] += next[k];
    nodes.resize(next[most]);
    for (int i = 0; i < length(name); ++i)
      if (graph.degree[i] > 0) nodes[name[i] = next[most - graph.degree[i]]++] = i;

    scaling = Vector::Zero((length(nodes) + kLanes - 1) / kLanes * kLanes);
    for (int k = 0; k < length(nodes); ++k)
      if (const double d = graph.diagonal[nodes[k]]; d > 0) scaling[k] = 1 / std::sqrt(d);
    for (int k = 0; k < length(nodes); k += kLanes) start_.push_back(start_.back() + kLanes * graph.degree[nodes[k]]);
    index_.resize(start_.back()), value_.resize(start_.back());
    for (int k = 0; k < length(nodes); ++k) {
      std::size_t q = start_[k / kLanes] + k % kLanes;
      for (int p = graph.start[nodes[k]]; p < graph.start[nodes[k] + 1]; ++p) {
        if (graph.arcs[p].head == ShrinkingGraph::kGone) continue;
        index_[q] = name[graph.arcs[p].head];
        value_[q] = scaling[k] * graph.arcs[p].value * scaling[index_[q]];
        q += kLanes;
      }
    }
  }

  void multiply(const double* v, double* out) const {
    for (int block = 0; block + 1 < length(start_); ++block) {
      double sum[kLanes];
      std::copy_n(v + kLanes * block, kLanes, sum);
      for (std::size_t q = start_[block]; q < start_[block + 1]; q += kLanes)
        for (int lane = 0; lane < kLanes; ++lane) sum[lane] += value_[q + lane] * v[index_[q + lane]];
      std::copy_n(sum, kLanes, out + kLanes * block);
    }
  }

  double entries() const { return static_cast<double>(start_.back()); }

  std::vector<int> nodes;
  Vector scaling;  // Padded with zeros to whole blocks.

 private:
  std::vector<std::size_t> start_{0};
  std::vector<int> index_;
  std::vector<double> value_;
};

}  // namespace

CgResult solve_on_graph(const Matrix& a, VectorIn theta, VectorIn shift, VectorIn rhs, VectorIn unit, double zero_pivot,
                        double tolerance, int max_iterations, Clock& clock) {
  const int m = a.rows();
  require(theta.size() == a.cols() && shift.size() == m && rhs.size() == m && unit.size() == m, "sizes differ");
  ShrinkingGraph graph(a, theta, shift);
  Vector x = rhs;
  graph.eliminate(x, zero_pivot);

  const Core core(graph);
  const Vector inverse_unit = inverse_or_zero(unit);
  Vector core_rhs = Vector::Zero(core.scaling.size()), weight = core_rhs;
  for (int k = 0; k < length(core.nodes); ++k) {
    core_rhs[k] = core.scaling[k] * x[core.nodes[k]];
    if (core.scaling[k] > 0) weight[k] = inverse_unit[core.nodes[k]] / core.scaling[k];
  }
  const auto multiply = [&](const Vector& v, Vector& out) {
    core.multiply(v.data(), out.data());
    clock.tick(4 * core.entries());
  };
  CgResult result = iterate(
      multiply, [](const Vector& r, Vector& out) { out = r; }, core_rhs, weight,
      tolerance * rhs.cwiseProduct(inverse_unit).norm(), max_iterations);
  for (int k = 0; k < length(core.nodes); ++k) x[core.nodes[k]] = core.scaling[k] * result.solution[k];
  graph.substitute(x);
  result.solution = std::move(x);
  result.zero_pivots = graph.zero_pivots;
  return result;
}

}  // namespace ssnproj
