// The matrices of a batch of small dense problems, and the loop that shares its items among threads.
#pragma once

#include <optional>

#include "base/clock.hpp"
#include "base/threads.hpp"
#include "batch/field.hpp"
#include "problem/factor.hpp"

namespace ssnproj {

struct Matrices {
  Input hessian;  // A part of one row is the diagonal.
  std::vector<Input> blocks;
  bool are_small;  // Whether they suit the dual active-set method. If not, only separable items are taken.

  std::int64_t items() const { return hessian.items; }
  int n() const { return hessian.cols; }
  int m() const;
  bool is_shared() const;
  bool is_finite(std::int64_t item) const;
};

// Reads an item's matrices, unless they are the ones that it read last.
class ItemReader {
 public:
  // Whether they were new.
  bool read(const Matrices& matrices, std::int64_t item);
  // Null if the dense method cannot take them.
  const DenseData* data() const { return is_usual_ ? &data_ : nullptr; }

 private:
  DenseData data_;
  std::vector<const double*> sources_;
  std::vector<DenseMatrices::Block> blocks_;
  bool is_usual_ = false;
};

// Calls body(item, data, is_new, state, clock) for each item. `data` is null as for ItemReader, and `is_new`
// if the matrices differ from this thread's last call. Each thread has a State, and only the caller's gets the clock.
template <class State, class Body>
void for_each_item(const Matrices& matrices, int threads, Clock& clock, Body body) {
  constexpr double kWorkOfTask = 2e5;  // Some 100 us: enough to pay for a thread, and too little to leave one idle.
  constexpr double kOverhead = 3e3;    // Of one item, in the same arithmetic operations.
  constexpr double kLookNow = 1e9;
  struct alignas(128) Worker {
    ItemReader reader;
    State state;
    bool has_begun = false;
  };

  const std::int64_t items = matrices.items();
  if (items == 0) return;
  const double n = matrices.n(), work = kOverhead + 4 * n * n * (n + matrices.m());
  const std::int64_t each = std::max(kWorkOfTask / work, 1.0), tasks = (items + each - 1) / each;
  std::vector<Worker> workers(std::clamp<std::int64_t>(threads, 1, tasks));
  std::optional<ItemReader> shared;
  if (matrices.is_shared()) shared.emplace().read(matrices, 0);

  clock.tick(kLookNow);
  parallel_for(tasks, length(workers), [&](std::int64_t task, int number) {
    Worker& worker = workers[number];
    for (std::int64_t item = task * each; item < std::min(items, (task + 1) * each); ++item) {
      const bool is_new = shared ? !std::exchange(worker.has_begun, true) : worker.reader.read(matrices, item);
      body(item, (shared ? *shared : worker.reader).data(), is_new, worker.state, number == 0 ? &clock : nullptr);
    }
    if (number == 0) clock.tick(kLookNow);
  });
}

}  // namespace ssnproj
