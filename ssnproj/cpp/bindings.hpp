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
#include "termination/tolerance.hpp"

// Python passes a Tolerance as its named tuple.
template <>
struct nanobind::detail::type_caster<ssnproj::Tolerance> {
  NB_TYPE_CASTER(ssnproj::Tolerance, const_name("Tolerance"))

  bool from_python(handle source, std::uint8_t, cleanup_list*) noexcept {
    std::tuple<double, double, double> fields;
    if (!try_cast(source, fields)) return false;
    std::tie(value.abs, value.rel, std::ignore) = fields;
    return true;
  }
};

namespace ssnproj {

namespace nb = nanobind;
using namespace nb::literals;

using Unlocked = nb::call_guard<nb::gil_scoped_release>;
constexpr auto kView = nb::rv_policy::reference_internal;

// A view of what a method keeps. With `Unlocked`, nanobind 2.5 would return a view of a temporary copy.
template <class Owner, class Kept>
Eigen::Map<const Kept> unlocked_view(const Owner& owner, const Kept& (Owner::*method)() const) {
  const nb::gil_scoped_release unlocked;
  const Kept& kept = (owner.*method)();
  return {kept.data(), kept.size()};
}

// A writable array over a vector member. Assigning to the attribute, which could resize it, is not allowed.
template <class Owner>
auto writable(Vector Owner::* member) {
  return [member](Owner& owner) -> Vector& { return owner.*member; };
}

}  // namespace ssnproj
