#include "base/clock.hpp"

#include <nanobind/nanobind.h>

namespace ssnproj {

void Clock::look() {
  work_ = 0;
  const double elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  if (elapsed > limit_) throw TimeUp();
  if (elapsed < next_signal_check_) return;
  next_signal_check_ = elapsed + 0.1;
  nanobind::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
  if (poll_) poll_();
}

}  // namespace ssnproj
