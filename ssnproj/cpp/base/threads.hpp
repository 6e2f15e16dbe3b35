// Loops on several threads. There is no pool, and so no state that a fork or a second caller could upset.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace ssnproj {

// As many of the allowed threads as get a millisecond or so of these dense flops each.
inline int threads_for(double flops, int allowed) {
  return static_cast<int>(std::min<double>(allowed, 1 + flops / 2e7));
}

// Calls body(task, worker) for each task below `tasks`. Worker 0 is the calling thread, and only it may use a Clock.
// After an exception no more tasks start, and the first one is thrown again here. A thread costs some 50 us to start.
template <class Body>
void parallel_for(std::int64_t tasks, int threads, Body body) {
  std::atomic<std::int64_t> next{0};
  std::exception_ptr failure;
  std::once_flag first;
  const auto work = [&](int worker) {
    try {
      for (std::int64_t task; (task = next++) < tasks;) body(task, worker);
    } catch (...) {
      next = tasks;
      std::call_once(first, [&] { failure = std::current_exception(); });
    }
  };
  std::vector<std::thread> workers;
  try {
    for (int worker = 1; worker < threads && worker < tasks; ++worker) workers.emplace_back(work, worker);
  } catch (const std::system_error&) {  // The threads that did start share the work.
  }
  work(0);
  for (std::thread& worker : workers) worker.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ssnproj
