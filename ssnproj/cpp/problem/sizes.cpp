#include "problem/sizes.hpp"

#include "base/tolerances.hpp"

namespace ssnproj {

double Magnitudes::quantile(double share) const {
  if (total_ == 0) return kInfinity;
  const auto exponent_at = [&](std::int64_t rank) {
    int exponent = least_;
    while ((rank -= counts_[exponent]) >= 0) ++exponent;
    return exponent;
  };
  const int noise =
      1023 + std::ilogb(std::max(noise_beside(std::ldexp(1.0, most_ - 1023)), std::numeric_limits<double>::min()));
  std::int64_t skipped = 0;
  for (int exponent = least_; exponent < std::min(noise, most_ + 1); ++exponent) skipped += counts_[exponent];
  return std::ldexp(1.0, exponent_at(skipped + static_cast<std::int64_t>(share * (total_ - skipped - 1))) - 1023);
}

DataSizes data_sizes(const Vectors& p, const double* row_norm) {
  Magnitudes sizes;
  for_each_size(p, row_norm, [&](int, double distance) { sizes.add(distance); });
  if (p.cones && sizes.quantile(0) == kInfinity)  // A constant in a tail, as the 1 of 1 / x, is a size too.
    for (int c = 0; c < p.cones; ++c) {
      const int head = p.cone_start[c], size = p.cone_size(c);
      sizes.add(View(p.high + head, size).norm() / View(row_norm + head, size).maxCoeff());
    }
  return {sizes.quantile(kDecile), sizes.quantile(0.5)};
}

double limit_noise(const Vectors& p, const double* row_norm) {
  Magnitudes sizes;
  for_each_size(p, row_norm,
                [&](int node, double distance) { sizes.add(node < p.n ? distance : distance * row_norm[node - p.n]); });
  const double median = sizes.quantile(0.5);
  return kSumRounding * (median < kInfinity ? median : kFar);
}

}  // namespace ssnproj
