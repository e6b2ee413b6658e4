#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <initializer_list>
#include <string>
#include <string_view>

#include "anabranch/store.h"
#include "convert.h"

namespace anabranch::python {

void bind_options(nb::module_& module);
void bind_places(nb::module_& module);
void bind_graph(nb::module_& module);
void bind_store(nb::module_& module);
void bind_tables_and_pages(nb::module_& module);
void bind_transfer(nb::module_& module);

nb::object conflict_to_python(const MergeConflict& conflict);
nb::object conflicts_to_python(const std::vector<MergeConflict>& conflicts);
/// None stands for the default.
CommitOptions to_commit_options(nb::handle message, nb::handle author, nb::handle metadata);
/// The position of `given` among the choices. Throws kInput.
std::size_t choice_of(std::string_view argument, std::string_view given,
                      std::initializer_list<std::string_view> choices);

/// Runs the body while other Python threads go on. If a signal handler raised meanwhile, that is what it throws.
template <class Body>
auto without_gil(const Body& body) {
  auto result = [&] {
    const nb::gil_scoped_release release;
    return body();
  }();
  if (PyErr_Occurred() != nullptr) throw nb::python_error();
  return result;
}

/// An argument that may be anything, None too.
inline auto any(const char* name) { return nb::arg(name).none(); }

}  // namespace anabranch::python
