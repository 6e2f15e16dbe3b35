// The cheapest routes of one row. The value of a route is its cost plus the price of its column.
#pragma once

#include <functional>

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

  // The bar then stays where it is, and only screens. A route that passes it takes the value measure(cost, column), and
  // is wanted if that is negative.
  void measure_by(std::function<double(double, int)> measure) { measure_ = std::move(measure); }

  void offer(double cost, double price, int column) {
    const double value = cost + price;
    if (!(value < bar) || std::binary_search(excluded_.first, excluded_.second, column)) return;
    if (measure_) {
      const double measured = measure_(cost, column);
      if (measured < (is_full() ? routes.front().value : 0)) keep({measured, cost, column});
      return;
    }
    bar = std::min(bar, value + width_);
    keep({value, cost, column});
    if (is_full()) bar = std::min(bar, routes.front().value - slack_);
  }

  bool is_full() const { return length(routes) == quota_; }

  std::vector<Candidate> routes;  // Once the list is full, a heap with the dearest first.
  double bar = kInfinity;

 private:
  void keep(const Candidate& route) {
    if (is_full()) {
      routes.front() = route;
      return sift_down(routes, 0, kDearer);
    }
    routes.push_back(route);
    if (is_full())
      for (int place = quota_ / 2; place-- > 0;) sift_down(routes, place, kDearer);
  }

  std::function<double(double, int)> measure_;
  int quota_ = 1;
  double width_ = kInfinity, slack_ = 0;
  std::pair<const int*, const int*> excluded_{};
};

}  // namespace ssnproj
