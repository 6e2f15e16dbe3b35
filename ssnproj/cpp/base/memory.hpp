// Refuses work that cannot fit in memory. Most systems would grant the allocation, and kill the process as it fills it.
#pragma once

#include <new>
#include <string>

namespace ssnproj {

// Python sees a MemoryError with this message.
class TooLarge : public std::bad_alloc {
 public:
  explicit TooLarge(std::string message) : message_(std::move(message)) {}
  const char* what() const noexcept override { return message_.c_str(); }

 private:
  std::string message_;
};

// In bytes: the least of the machine's memory, a container's limit and the process's own, as they were at the first
// call.
double memory_size();

// Throws TooLarge if a factorisation of this many bytes exceeds the memory, or `most`.
void require_memory(double bytes, double most = memory_size());

}  // namespace ssnproj
