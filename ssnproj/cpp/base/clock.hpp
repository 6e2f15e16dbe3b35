// Lets a long kernel notice the time limit and Ctrl-C, and tells it how many threads it may use.
#pragma once

#include <chrono>
#include <functional>
#include <stdexcept>

namespace ssnproj {

struct TimeUp : std::runtime_error {
  TimeUp() : std::runtime_error("time limit reached") {}
};

class Clock {
 public:
  // `poll` is called now and then, unless it is empty, and may throw. Signals reach only the main thread.
  Clock(double limit, std::function<void()> poll) : poll_(std::move(poll)), limit_(limit) {}

  // Reports about `work` arithmetic operations. May throw TimeUp, or the exception of a signal handler.
  void tick(double work) {
    if ((work_ += work) > 1e6) look();
  }

  void look();  // The same, at once.

  int threads = 1;  // For factorisations. More than one means that BLAS starts none of its own.

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::function<void()> poll_;
  double limit_, work_ = 0, next_signal_check_ = 0.1;
};

}  // namespace ssnproj
