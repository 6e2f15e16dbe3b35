// A strided array with one block for each item of a batch. A zero stride broadcasts a block over items.
#pragma once

#include "base/vector.hpp"

namespace ssnproj {

template <class T>
struct Field {
  struct Axis {
    std::int64_t size, stride;
  };

  T* operator[](std::int64_t item) const {
    T* block = data;
    for (std::size_t k = axes.size(); k-- > 1; item /= axes[k].size) block += item % axes[k].size * axes[k].stride;
    return axes.empty() ? block : block + item * axes[0].stride;
  }

  bool is_shared() const {
    return std::all_of(axes.begin(), axes.end(), [](const Axis& axis) { return axis.size == 1 || axis.stride == 0; });
  }

  T* data = nullptr;
  std::vector<Axis> axes;
  std::int64_t items = 1;
  int rows = 1, cols = 0;  // The shape of one block, which is contiguous and row-major.
};

using Input = Field<const double>;
using Output = Field<double>;

}  // namespace ssnproj
