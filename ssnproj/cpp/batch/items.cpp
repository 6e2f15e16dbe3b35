#include "batch/items.hpp"

namespace ssnproj {

int Matrices::m() const {
  int rows = 0;
  for (const Input& block : blocks) rows += block.rows;
  return rows;
}

bool Matrices::is_shared() const {
  return hessian.is_shared() && std::all_of(blocks.begin(), blocks.end(), [](const Input& b) { return b.is_shared(); });
}

bool Matrices::is_finite(std::int64_t item) const {
  const auto check = [item](const Input& a) { return View(a[item], std::int64_t(a.rows) * a.cols).allFinite(); };
  return check(hessian) && std::all_of(blocks.begin(), blocks.end(), check);
}

bool ItemReader::read(const Matrices& matrices, std::int64_t item) {
  const int n = matrices.n(), count = length(matrices.blocks);
  sources_.resize(count + 1);
  bool is_new = false;
  for (int k = 0; k <= count; ++k) {
    const double* source = (k < count ? matrices.blocks[k] : matrices.hessian)[item];
    is_new |= std::exchange(sources_[k], source) != source;
  }
  if (!is_new) return false;

  blocks_.clear();
  for (int k = 0; k < count; ++k) blocks_.push_back({sources_[k], matrices.blocks[k].rows});
  const double* hessian = sources_[count];
  is_usual_ = data_.read(n, matrices.hessian.rows > 1 ? hessian : nullptr, hessian, blocks_.data(), count) &&
              data_.compute(data_, 0);
  return true;
}

}  // namespace ssnproj
