// A separator starts as a level of a breadth-first search, and is improved by the moves of Fiduccia and Mattheyses. On
// meshes this is about as good as a multilevel method, at a fraction of the cost.
#include "linalg/dissection.hpp"

#include <array>
#include <numeric>

namespace ssnproj {
namespace {

// Pieces below this size, or this share of the graph, are left to minimum degree. They hold little of the work.
constexpr int kSmallestPiece = 128, kMostPieces = 256;
// Twice the depth that even cuts need. Where there are no good separators, each cut may peel off next to nothing.
constexpr int kDeepest = 16;
constexpr int kTopLevels = 3;    // These separators matter enough to refine every candidate.
constexpr int kRoots = 3;        // With two, both searches cut across the same direction.
constexpr int kPatience = 4;     // A pass ends once it has moved the separator by this many layers without gain.
constexpr int kMostPasses = 10;  // Meshes need fewer, and on other graphs the gains dwindle without end.
constexpr double kHub = 10;      // A node of this many times the mean degree is a short cut that spoils the levels.

enum Side : unsigned char { kLeft, kRight, kSeparator };
using Sizes = std::array<int, 3>;  // Of the sides.

// A connected subgraph, numbered in the order of a breadth-first search.
struct Piece {
  Graph graph;
  std::vector<int> names;  // The nodes' numbers in the whole graph.
  int depth = 0;           // The number of cuts that made it.
};

// Prefers small separators between equal halves.
double cost_of(const Sizes& size) {
  const double product = 1.0 * size[kLeft] * size[kRight];
  return product > 0 ? size[kSeparator] / product : kInfinity;
}

// The nodes at a given distance from a root separate the nearer ones from the farther. This is the best such level.
struct LevelCut {
  LevelCut(const Graph& graph, int root) : distance(graph.size(), -1) {
    const int n = graph.size();
    std::vector<int> queue(n);
    distance[queue[0] = root] = 0;
    for (int begin = 0, end = 1, tail = 1, d = 0; begin < n; begin = std::exchange(end, tail), ++d) {
      if (const double c = cost_of({begin, n - end, end - begin}); c < cost) cost = c, level = d;
      for (int k = begin; k < end; ++k)
        for (const int j : graph.neighbours(queue[k]))
          if (distance[j] < 0) distance[queue[tail++] = j] = d + 1;
    }
  }

  std::vector<int> distance;
  int level = 0;
  double cost = kInfinity;
};

// From roots that are each as far as possible from those before. The best comes first.
std::vector<LevelCut> level_cuts(const Graph& graph, Clock& clock) {
  std::vector<LevelCut> cuts;
  std::vector<int> nearest(graph.size(), graph.size());
  for (int root = graph.size() - 1; length(cuts) < kRoots;) {
    const std::vector<int>& distance = cuts.emplace_back(graph, root).distance;
    int farthest = 0;
    for (int i = 0; i < graph.size(); ++i)
      farthest = std::max(farthest, nearest[i] = std::min(nearest[i], distance[i]));
    root = static_cast<int>(std::find(nearest.begin(), nearest.end(), farthest) - nearest.begin());
    clock.tick(10.0 * graph.neighbour.size());
  }
  std::stable_sort(cuts.begin(), cuts.end(), [](const LevelCut& a, const LevelCut& b) { return a.cost < b.cost; });
  return cuts;
}

// Two halves, with no edge between them, and their separator.
class Bisection {
 public:
  Bisection(const Graph& graph, const LevelCut& cut) : side(graph.size()), graph_(graph), pulls_(graph.size()) {
    for (int i = 0; i < graph.size(); ++i) {
      side[i] = cut.distance[i] < cut.level ? kLeft : cut.distance[i] > cut.level ? kRight : kSeparator;
      ++size_[side[i]];
      if (side[i] == kSeparator) separator_.push_back(i);
    }
  }

  double cost() const { return cost_of(size_); }

  // Grows each half in turn, until neither gains.
  void refine(Clock& clock) {
    Side half = size_[kLeft] < size_[kRight] ? kLeft : kRight;
    for (int pass = 0, failures = 0; pass < kMostPasses && failures < 2; ++pass, half = opposite(half))
      failures = grow(half, clock) ? 0 : failures + 1;
  }

  std::vector<Side> side;

 private:
  static Side opposite(Side half) { return half == kLeft ? kRight : kLeft; }

  // Moves nodes from the separator to this half. Each pulls its neighbours in the other half into the separator, so
  // those with the fewest go first. Moves that lose are made too, and undone unless a gain follows. Returns if one did.
  bool grow(Side half, Clock& clock) {
    const Side other = opposite(half);
    for (Queue& queue : queues_) queue.nodes.clear(), queue.head = 0;
    for (const int i : separator_) {
      pulls_[i] = 0;
      for (const int j : graph_.neighbours(i)) pulls_[i] += side[j] == other;
      enqueue(i);
    }
    std::vector<int> moved;
    double best = cost();
    int kept = 0;
    for (int idle = 0, i; idle / kPatience < length(separator_) && (i = dequeue()) >= 0; ++idle) {
      move(moved.emplace_back(i), half);
      for (const int j : graph_.neighbours(i))
        if (side[j] == other) pull(moved.emplace_back(j), other, clock);
      if (cost() < best) best = cost(), kept = length(moved), idle = 0;
    }
    for (; length(moved) > kept; moved.pop_back()) move(moved.back(), side[moved.back()] == half ? kSeparator : other);
    separator_.insert(separator_.end(), moved.begin(), moved.end());
    const auto has_left = [&](int i) { return side[i] != kSeparator; };
    separator_.erase(std::remove_if(separator_.begin(), separator_.end(), has_left), separator_.end());
    return kept > 0;
  }

  void move(int i, Side to) {
    --size_[side[i]];
    ++size_[side[i] = to];
  }

  void pull(int i, Side from, Clock& clock) {
    move(i, kSeparator);
    pulls_[i] = 0;
    for (const int j : graph_.neighbours(i)) {
      pulls_[i] += side[j] == from;
      if (side[j] == kSeparator) --pulls_[j], enqueue(j);
    }
    enqueue(i);
    clock.tick(10.0 * graph_.degree(i));
  }

  void enqueue(int i) {
    if (pulls_[i] >= length(queues_)) queues_.resize(pulls_[i] + 1);
    queues_[pulls_[i]].nodes.push_back(i);
    fewest_ = std::min(fewest_, pulls_[i]);
  }

  // Ties go to the node that has waited longest, so that the separator advances evenly. Returns -1 if none is left.
  int dequeue() {
    for (; fewest_ < length(queues_); ++fewest_)
      for (Queue& queue = queues_[fewest_]; queue.head < length(queue.nodes);)
        if (const int i = queue.nodes[queue.head++]; side[i] == kSeparator) return i;
    return -1;
  }

  struct Queue {
    std::vector<int> nodes;
    int head = 0;
  };
  const Graph& graph_;
  Sizes size_{};
  std::vector<int> separator_;
  std::vector<int> pulls_;     // For a node of the separator, its neighbours in the half that shrinks.
  std::vector<Queue> queues_;  // By `pulls_`, which only falls in a pass. So a node's older entries come up too late.
  int fewest_ = 0;
};

// The best of the first few level cuts after refinement. It is empty if no level separates, as in a clique.
std::vector<Side> bisect(const Graph& graph, int candidates, Clock& clock) {
  const std::vector<LevelCut> cuts = level_cuts(graph, clock);
  std::vector<Side> side;
  double best = kInfinity;
  for (int k = 0; k < candidates && cuts[k].cost < kInfinity; ++k) {
    Bisection bisection(graph, cuts[k]);
    bisection.refine(clock);
    if (bisection.cost() < best) best = bisection.cost(), side = std::move(bisection.side);
  }
  return side;
}

// The connected components of more than `smallest` nodes that the separator leaves.
std::vector<Piece> components(const Graph& graph, const std::vector<int>& names, const std::vector<Side>& side,
                              int smallest, Clock& clock) {
  std::vector<Piece> pieces;
  std::vector<int> label(graph.size(), -1), queue(graph.size()), start(graph.size() + 1);
  std::vector<int> neighbour(graph.neighbour.size());
  for (int root = 0; root < graph.size(); ++root) {
    if (side[root] == kSeparator || label[root] >= 0) continue;
    int size = 1, entries = 0;
    label[queue[0] = root] = 0;
    for (int k = 0; k < size; start[++k] = entries) {
      for (const int j : graph.neighbours(queue[k])) {
        if (label[j] < 0) {
          if (side[j] == kSeparator) continue;
          queue[label[j] = size++] = j;
        }
        neighbour[entries++] = label[j];
      }
    }
    clock.tick(10.0 * entries);
    if (size <= smallest) continue;
    Piece& piece = pieces.emplace_back();
    piece.graph.start.assign(start.begin(), start.begin() + size + 1);
    piece.graph.neighbour.assign(neighbour.begin(), neighbour.begin() + entries);
    piece.names.resize(size);
    for (int k = 0; k < size; ++k) piece.names[k] = names[queue[k]];
  }
  return pieces;
}

}  // namespace

std::vector<int> nested_separators(const Graph& graph, Clock& clock) {
  const int n = graph.size(), smallest = std::max(kSmallestPiece, n / kMostPieces);
  std::vector<int> separators;
  std::vector<Piece> pending;
  const auto split = [&](const Graph& part, const std::vector<int>& names, const std::vector<Side>& side, int depth) {
    for (int i = 0; i < part.size(); ++i)
      if (side[i] == kSeparator) separators.push_back(names[i]);
    if (depth == kDeepest) return;
    for (Piece& piece : components(part, names, side, smallest, clock))
      pending.emplace_back(std::move(piece)).depth = depth;
  };

  std::vector<int> all(n);
  std::iota(all.begin(), all.end(), 0);
  std::vector<Side> hubs(n);
  for (int i = 0; i < n; ++i) hubs[i] = 1.0 * graph.degree(i) * n > kHub * graph.neighbour.size() ? kSeparator : kLeft;
  split(graph, all, hubs, 0);
  while (!pending.empty()) {
    const Piece piece = std::move(pending.back());
    pending.pop_back();
    const std::vector<Side> side = bisect(piece.graph, piece.depth < kTopLevels ? kRoots : 1, clock);
    if (!side.empty()) split(piece.graph, piece.names, side, piece.depth + 1);
  }
  std::reverse(separators.begin(), separators.end());
  return separators;
}

}  // namespace ssnproj
