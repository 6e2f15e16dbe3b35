// What the bindings share. Each folder has a bind.cpp, whose names `_stubs/` declares for Python.
#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "base/vector.hpp"

namespace ssnproj {

namespace nb = nanobind;
using namespace nb::literals;

using Unlocked = nb::call_guard<nb::gil_scoped_release>;
constexpr auto kView = nb::rv_policy::reference_internal;

// A writable array over a vector member. Assigning to the attribute, which could resize it, is not allowed.
template <class Owner>
auto writable(Vector Owner::* member) {
  return [member](Owner& owner) -> Vector& { return owner.*member; };
}

}  // namespace ssnproj
