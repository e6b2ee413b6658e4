#pragma once

#include <nanobind/nanobind.h>

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/options.h"
#include "anabranch/tabular.h"
#include "anabranch/value.h"

// Everything here needs the GIL.

namespace anabranch::python {

namespace nb = nanobind;

inline constexpr std::size_t kRecordsPerSignalCheck = 4096;

/// Call once, before the rest.
void initialize_conversions();
/// A class or function of the pure-Python part, such as ("_results", "Commit").
nb::object package_attribute(const char* module, const char* name);

/// Takes ownership of what a call of Python's C API returned, or throws its error.
inline nb::object checked(PyObject* result) {
  if (result == nullptr) throw nb::python_error();
  return nb::steal(result);
}

inline void set_item(nb::handle dict, nb::handle name, nb::handle value) {
  if (PyDict_SetItem(dict.ptr(), name.ptr(), value.ptr()) != 0) throw nb::python_error();
}

/// Holds off the cycle collector while many rows are made, since it would walk them again and again.
class CollectorPause {
 public:
  CollectorPause() = default;
  CollectorPause(const CollectorPause&) = delete;
  CollectorPause& operator=(const CollectorPause&) = delete;
  ~CollectorPause() {
    if (was_on_) PyGC_Enable();
  }

 private:
  // Later versions already wait until Python code runs.
  bool was_on_ = PY_VERSION_HEX < 0x030C0000 && PyGC_Disable() != 0;
};

// Each throws kInput for what a graph cannot hold.
Value to_value(nb::handle object);
/// None is an empty map. `what` names the argument in an error.
Map to_map(nb::handle object, const char* what);
/// A capsule that holds an Arrow stream, or an iterable of mappings.
Records to_records(nb::handle object);
Ref to_ref(nb::handle object);
std::string to_required_ref(nb::handle object);
inline std::string to_path(const nb::bytes& path) { return {path.c_str(), path.size()}; }

/// Bytes that are not UTF-8 become replacement characters.
nb::object to_text(std::string_view text);
/// As `to_text`, but rows share the string for a name that they repeat, which spares making and hashing it.
nb::object to_name(std::string_view name);
inline nb::object text_or_none(std::string_view text) { return text.empty() ? nb::none() : to_text(text); }
nb::object to_python(const Value& value);
nb::dict to_dict(const Map& map);
/// A key of several columns is a tuple, also as the "src" or "dst" of an edge's key or row.
nb::object key_to_python(const Value& key);
nb::dict edge_row_to_dict(const Map& row);
/// Appends a dict for each row.
void append_rows(nb::handle list, const nb::list& columns, std::span<const List> rows);

template <class Items, class Convert>
nb::list to_list(const Items& items, const Convert& convert) {
  nb::list list;
  for (const auto& item : items) list.append(convert(item));
  return list;
}

inline nb::list to_list(const std::vector<std::string>& texts) { return to_list(texts, to_text); }

}  // namespace anabranch::python
