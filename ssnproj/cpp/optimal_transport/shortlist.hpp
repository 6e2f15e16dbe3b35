// The best arcs of one row. The value of an arc is its cost plus the price of its column.
#pragma once

#include <functional>

#include "base/vector.hpp"

namespace ssnproj {

struct Candidate {
  double value, cost;
  int column;
};

// Restores a heap, in which before(parent, child) holds, after the key at `place` has moved back in that order.
template <class Item, class Before>
void sift_down(std::vector<Item>& heap, int place, Before before) {
  const Item item = heap[place];
  for (int child, size = length(heap); (child = 2 * place + 1) < size; place = child) {
    child += child + 1 < size && before(heap[child + 1], heap[child]);
    if (!before(heap[child], item)) break;
    heap[place] = heap[child];
  }
  heap[place] = item;
}

constexpr auto kLessValue = [](const auto& a, const auto& b) { return a.value < b.value; };
constexpr auto kGreaterValue = [](const auto& a, const auto& b) { return a.value > b.value; };

// At most `quota` arcs of least value. Every arc that was left out has a value of at least `threshold`.
class Shortlist {
 public:
  // Starts an empty list. Arcs at or above `ceiling`, or more than `width` above the best, are skipped. To enter a full
  // list an arc must beat the worst by `slack`, so that near ties do not prolong the search.
  void open(int quota, double ceiling, double width = kInfinity, double slack = 0) {
    arcs.clear();
    threshold = ceiling;
    quota_ = quota;
    width_ = width;
    slack_ = slack;
  }

  // Ignores the columns in a sorted range.
  void exclude(const int* begin, const int* end) { excluded_ = {begin, end}; }

  // Makes `threshold` a fixed filter. An arc that passes it gets the value measure(cost, column), and is listed if that
  // is negative.
  void measure_by(std::function<double(double, int)> measure) { measure_ = std::move(measure); }

  void insert(double cost, double price, int column) {
    const double value = cost + price;
    if (!(value < threshold) || std::binary_search(excluded_.first, excluded_.second, column)) return;
    if (measure_) {
      const double measured = measure_(cost, column);
      if (measured < (is_full() ? arcs.front().value : 0)) keep({measured, cost, column});
      return;
    }
    threshold = std::min(threshold, value + width_);
    keep({value, cost, column});
    if (is_full()) threshold = std::min(threshold, arcs.front().value - slack_);
  }

  bool is_full() const { return length(arcs) == quota_; }

  std::vector<Candidate> arcs;  // Once the list is full, a max-heap on value.
  double threshold = kInfinity;

 private:
  void keep(const Candidate& arc) {
    if (is_full()) {
      arcs.front() = arc;
      return sift_down(arcs, 0, kGreaterValue);
    }
    arcs.push_back(arc);
    if (is_full())
      for (int place = quota_ / 2; place-- > 0;) sift_down(arcs, place, kGreaterValue);
  }

  std::function<double(double, int)> measure_;
  int quota_ = 1;
  double width_ = kInfinity, slack_ = 0;
  std::pair<const int*, const int*> excluded_{};
};

}  // namespace ssnproj
