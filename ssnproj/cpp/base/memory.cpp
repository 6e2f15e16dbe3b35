#include "base/memory.hpp"

#include <algorithm>
#include <cstdio>
#include <limits>

#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace ssnproj {
namespace {

double ask_system() {
  double size = std::numeric_limits<double>::infinity();
#ifdef _WIN32
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  if (GlobalMemoryStatusEx(&status)) size = static_cast<double>(status.ullTotalPhys);
#else
  if (const long pages = sysconf(_SC_PHYS_PAGES); pages > 0) size = 1.0 * pages * sysconf(_SC_PAGESIZE);
  if (rlimit limit; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    size = std::min(size, static_cast<double>(limit.rlim_cur));
  if (std::FILE* file = std::fopen("/sys/fs/cgroup/memory.max", "r")) {
    if (double limit; std::fscanf(file, "%lf", &limit) == 1) size = std::min(size, limit);  // Or it says "max".
    std::fclose(file);
  }
#endif
  return size;
}

}  // namespace

double memory_size() {
  static const double size = ask_system();
  return size;
}

void require_memory(double bytes, double most) {
  most = std::min(most, memory_size());
  if (bytes <= most) return;
  char message[128];
  std::snprintf(message, sizeof message, "the factorisation needs about %.1f GB of memory, and the limit is %.1f GB",
                bytes / 1e9, most / 1e9);
  throw TooLarge(message);
}

}  // namespace ssnproj
