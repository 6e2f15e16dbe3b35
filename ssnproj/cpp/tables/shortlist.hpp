// The cheapest routes of one row. The value of a route is its cost plus the price of its column.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

struct Candidate {
  double value, cost;
  int column;
};

// Restores a heap, in which `before` holds from parent to child, after the item at `place` has changed for the worse.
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

constexpr auto kCheaper = [](const auto& a, const auto& b) { return a.value < b.value; };
constexpr auto kDearer = [](const auto& a, const auto& b) { return a.value > b.value; };

// At most `quota` routes of least value. No route that was left out has a value below `bar`.
class Shortlist {
 public:
  // Routes that are dearer than the best by `width` are not wanted. A route must beat the worst of a full list by
  // `slack`, so that near ties do not keep a search going.
  void open(int quota, double ceiling, double width = kInfinity, double slack = 0) {
    routes.clear();
    bar = ceiling;
    quota_ = quota;
    width_ = width;
    slack_ = slack;
  }

  // Ignores the columns in a sorted range.
  void exclude(const int* begin, const int* end) { excluded_ = {begin, end}; }

  void offer(double cost, double price, int column) {
    const double value = cost + price;
    if (!(value < bar) || std::binary_search(excluded_.first, excluded_.second, column)) return;
    bar = std::min(bar, value + width_);
    if (is_full()) {
      routes.front() = {value, cost, column};
      sift_down(routes, 0, kDearer);
    } else {
      routes.push_back({value, cost, column});
      if (!is_full()) return;
      for (int place = quota_ / 2; place-- > 0;) sift_down(routes, place, kDearer);
    }
    bar = std::min(bar, routes.front().value - slack_);
  }

  bool is_full() const { return length(routes) == quota_; }

  std::vector<Candidate> routes;  // Once the list is full, a heap with the dearest first.
  double bar = kInfinity;

 private:
  int quota_ = 1;
  double width_ = kInfinity, slack_ = 0;
  std::pair<const int*, const int*> excluded_{};
};

}  // namespace ssnproj
