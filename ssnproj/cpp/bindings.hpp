// What the bindings share. Each folder has a bind.cpp, whose names `_stubs/` declares for Python.
#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "base/arrays.hpp"
#include "base/tolerances.hpp"
#include "problem/frozen.hpp"

// Python passes a Tolerance as its named tuple.
template <>
struct nanobind::detail::type_caster<ssnproj::Tolerance> {
  NB_TYPE_CASTER(ssnproj::Tolerance, const_name("Tolerance"))

  bool from_python(handle source, std::uint8_t, cleanup_list*) noexcept {
    PyObject* fields = source.ptr();
    return PyTuple_Check(fields) && PyTuple_GET_SIZE(fields) >= 2 &&
           try_cast(handle(PyTuple_GET_ITEM(fields, 0)), value.abs) &&
           try_cast(handle(PyTuple_GET_ITEM(fields, 1)), value.rel);
  }
};

// An Array is returned as its NumPy array.
template <>
struct nanobind::detail::type_caster<ssnproj::Array> {
  NB_TYPE_CASTER(ssnproj::Array, const_name("numpy.ndarray"))

  static handle from_cpp(const ssnproj::Array& array, rv_policy, cleanup_list*) noexcept {
    return array.object.inc_ref();
  }
};

// A kernel that takes a `const Problem&` gets the sparse form of Python's Problem.
template <>
struct nanobind::detail::type_caster<ssnproj::Problem> {
  using Value = ssnproj::Problem;
  template <class>
  using Cast = const Value&;
  static constexpr auto Name = const_name("Problem");
  template <class>
  static constexpr bool can_cast() {
    return true;
  }

  bool from_python(handle source, std::uint8_t, cleanup_list*) noexcept try {
    value = &cast<ssnproj::FrozenProblem&>(source).sparse();
    return true;
  } catch (const std::exception&) {
    return false;
  }
  operator const Value&() const { return *value; }

  const Value* value = nullptr;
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
