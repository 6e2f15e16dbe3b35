// The thresholds that several parts share. All are relative. `base/tolerances.py` exports them to Python.
#pragma once

namespace ssnproj {

// The rounding error of a few operations: some fifty times the machine's precision.
constexpr double kRounding = 1e-14;
// What the termination check allows for the rounding error of a long sum, relative to its terms.
constexpr double kSumRounding = 10 * kRounding;
// An entry of A'y that cancels to this part of its terms is zero. Computed null vectors are a few digits short of
// exact.
constexpr double kCancelled = 1e-11;
// Some ten roundings in single precision. Infeasibility or asymmetry up to this is put down to how the data was stored.
constexpr double kSinglePrecision = 1e-6;
// An error this far inside the tolerance is as good as exact, and ends any iteration.
constexpr double kWellWithin = 1e-2;

// A residual passes if it is at most abs + rel * scale.
struct Tolerance {
  double abs, rel;
};

}  // namespace ssnproj
