#include "convert.h"

#include <array>
#include <cstring>
#include <utility>

#include "anabranch/error.h"
#include "temporal.h"

namespace anabranch::python {
namespace {

constexpr int kMaxDepth = 100;

/// Borrowed for good: the modules that own them are never unloaded.
struct Package {
  nb::handle node, edge, path, decimal, uuid;
  nb::handle decimal_parts, make_decimal, simplify, ref_text;
};
Package package;

[[noreturn]] void fail_input(const std::string& message) { throw Error(ErrorKind::kInput, message); }

std::string class_name(nb::handle object) { return Py_TYPE(object.ptr())->tp_name; }

std::string_view utf8(nb::handle text) {
  Py_ssize_t size = 0;
  const char* data = PyUnicode_AsUTF8AndSize(text.ptr(), &size);
  if (data == nullptr) {
    PyErr_Clear();
    fail_input("the text holds a lone surrogate, so it is not valid Unicode");
  }
  return {data, static_cast<std::size_t>(size)};
}

// From Python.

Value to_decimal(nb::handle number) {
  const nb::object parts = package.decimal_parts(number);
  Decimal result{.scale = nb::cast<std::int32_t>(parts[1])};
  std::memcpy(&result.unscaled, nb::cast<nb::bytes>(parts[0]).c_str(), sizeof result.unscaled);
  return result;
}

Value to_integer(nb::handle number) {
  int overflow = 0;
  const std::int64_t value = PyLong_AsLongLongAndOverflow(number.ptr(), &overflow);
  return overflow == 0 ? Value(value) : to_decimal(number);
}

Value convert(nb::handle object, int depth);

std::string_view name_of(nb::handle key) {
  if (!PyUnicode_Check(key.ptr())) fail_input("a map's keys must be text, not " + class_name(key));
  return utf8(key);
}

/// Calls visit(key, value). It holds each entry, since a conversion may run Python code that changes the dict.
template <class Visit>
void for_each_entry(nb::handle dict, const Visit& visit) {
  PyObject* key = nullptr;
  PyObject* value = nullptr;
  for (Py_ssize_t position = 0; PyDict_Next(dict.ptr(), &position, &key, &value) != 0;) {
    visit(nb::borrow(key), nb::borrow(value));
  }
}

Map convert_dict(nb::handle dict, int depth) {
  Map map;
  map.reserve(static_cast<std::size_t>(PyDict_GET_SIZE(dict.ptr())));
  for_each_entry(dict, [&](nb::handle key, nb::handle value) { map.set(name_of(key), convert(value, depth + 1)); });
  return map;
}

Value convert_rare(nb::handle object, int depth) {
  PyObject* raw = object.ptr();
  if (PyBytes_Check(raw))
    return Value::bytes({PyBytes_AS_STRING(raw), static_cast<std::size_t>(PyBytes_GET_SIZE(raw))});
  if (std::optional<Value> temporal = temporal_from_python(object)) return std::move(*temporal);
  if (nb::isinstance(object, package.decimal)) return to_decimal(object);
  if (nb::isinstance(object, package.uuid)) return Value::uuid(utf8(nb::str(object)));
  return convert(package.simplify(object), depth + 1);
}

Value convert(nb::handle object, int depth) {
  PyObject* raw = object.ptr();
  if (raw == Py_None) return {};
  if (PyBool_Check(raw)) return raw == Py_True;
  if (PyLong_Check(raw)) return to_integer(object);
  if (PyUnicode_Check(raw)) return utf8(object);
  if (PyFloat_Check(raw)) return PyFloat_AS_DOUBLE(raw);
  if (depth > kMaxDepth)
    fail_input("the value is nested more than " + std::to_string(kMaxDepth) + " deep, or holds itself");
  if (PyDict_Check(raw)) return convert_dict(object, depth);
  if (!PyList_Check(raw) && !PyTuple_Check(raw)) return convert_rare(object, depth);
  List items;
  items.reserve(nb::len(object));
  for (const nb::handle item : object) items.push_back(convert(item, depth + 1));
  return items;
}

/// `place(name)` gives the start of the message, and the detail, for a value that cannot be converted.
template <class Place>
Map convert_named(nb::handle mapping, const Place& place) {
  const auto fail_at = [&](std::string_view name, const std::string& reason) {
    auto [prefix, detail] = place(name);
    throw Error(ErrorKind::kInput, prefix + ": " + reason, std::move(detail));
  };
  const bool is_dict = PyDict_Check(mapping.ptr());
  if (!is_dict && !nb::hasattr(mapping, "keys")) fail_at("", "expected a dict, not " + class_name(mapping));
  const nb::object dict =
      is_dict ? nb::borrow(mapping) : nb::handle(reinterpret_cast<PyObject*>(&PyDict_Type))(mapping);
  Map map;
  map.reserve(static_cast<std::size_t>(PyDict_GET_SIZE(dict.ptr())));
  for_each_entry(dict, [&](nb::handle key, nb::handle value) {
    if (!PyUnicode_Check(key.ptr())) fail_at("", "a name must be text, not " + class_name(key));
    const std::string_view name = utf8(key);
    try {
      map.set(name, convert(value, 0));
    } catch (const Error& error) {
      fail_at(name, error.what());
    } catch (const nb::python_error& error) {
      if (!error.matches(package_attribute("_errors", "InputError"))) throw;
      fail_at(name, nb::str(error.value()).c_str());
    }
  });
  return map;
}

// To Python.

nb::object make_path(const List& elements) {
  nb::list nodes;
  nb::list edges;
  for (const Value& element : elements) (element.is(ValueKind::kNode) ? nodes : edges).append(to_python(element));
  return package.path(nodes, edges);
}

}  // namespace

nb::object package_attribute(const char* module, const char* name) {
  return nb::module_::import_(("anabranch." + std::string(module)).c_str()).attr(name);
}

void initialize_conversions() {
  initialize_temporal();
  const auto own = [](const char* name) { return package_attribute("_values", name).release(); };
  const auto standard = [](const char* module, const char* name) {
    return nb::getattr(nb::module_::import_(module), name).release();
  };
  package = {.node = own("Node"),
             .edge = own("Edge"),
             .path = own("Path"),
             .decimal = standard("decimal", "Decimal"),
             .uuid = standard("uuid", "UUID"),
             .decimal_parts = own("decimal_parts"),
             .make_decimal = own("make_decimal"),
             .simplify = own("simplify"),
             .ref_text = own("ref_text")};
}

Value to_value(nb::handle object) { return convert(object, 0); }

Map to_map(nb::handle object, const char* what) {
  if (object.is_none()) return {};
  return convert_named(object, [&](std::string_view name) {
    return std::pair(what + (name.empty() ? "" : "['" + std::string(name) + "']"), ErrorDetail{});
  });
}

Records to_records(nb::handle object) {
  if (PyCapsule_CheckExact(object.ptr())) {
    void* stream = PyCapsule_GetPointer(object.ptr(), "arrow_array_stream");
    if (stream == nullptr) throw nb::python_error();
    return static_cast<ArrowArrayStream*>(stream);
  }
  std::vector<Map> maps;
  for (const nb::handle record : object) {
    const std::size_t number = maps.size() + 1;
    if (number % kRecordsPerSignalCheck == 0 && PyErr_CheckSignals() != 0) throw nb::python_error();
    maps.push_back(convert_named(record, [&](std::string_view name) {
      const std::string column = name.empty() ? "" : ", column '" + std::string(name) + "'";
      return std::pair("record " + std::to_string(number) + column,
                       ErrorDetail{.line = number, .column_name = std::string(name)});
    }));
  }
  return maps;
}

std::string to_required_ref(nb::handle object) {
  return PyUnicode_Check(object.ptr()) ? std::string(utf8(object)) : std::string(utf8(package.ref_text(object)));
}

Ref to_ref(nb::handle object) { return object.is_none() ? Ref() : to_required_ref(object); }

nb::object to_text(std::string_view text) {
  return checked(PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "replace"));
}

nb::object to_name(std::string_view name) {
  constexpr std::size_t kSlots = 256;
  constexpr std::size_t kLongestKept = 64;
  struct Slot {
    std::string name;
    nb::handle text;  // Owned, but never released at exit, when Python is gone.
  };
  static std::array<Slot, kSlots> slots;  // Guarded by the GIL.

  if (name.size() > kLongestKept) return to_text(name);
  Slot& slot = slots[std::hash<std::string_view>{}(name) % kSlots];
  if (!slot.text.is_valid() || slot.name != name) {
    nb::object text = to_text(name);
    slot.name = name;
    std::exchange(slot.text, text.release()).dec_ref();
  }
  return nb::borrow(slot.text);
}

nb::object to_python(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kNull:
      return nb::none();
    case ValueKind::kBool:
      return nb::bool_(value.as_bool());
    case ValueKind::kInt:
      return checked(PyLong_FromLongLong(value.as_int()));
    case ValueKind::kFloat:
      return checked(PyFloat_FromDouble(value.as_float()));
    case ValueKind::kString:
      return value.is_uuid() ? package.uuid(to_text(value.as_string())) : to_text(value.as_string());
    case ValueKind::kBytes:
      return nb::bytes(value.as_string().data(), value.as_string().size());
    case ValueKind::kDecimal:
      return package.make_decimal(nb::bytes(&value.as_decimal().unscaled, sizeof(Decimal::unscaled)),
                                  value.as_decimal().scale);
    case ValueKind::kList:
      return to_list(value.as_list(), to_python);
    case ValueKind::kMap:
      return to_dict(value.as_map());
    case ValueKind::kNode: {
      const Node& node = value.as_node();
      return package.node(to_text(node.id), to_list(node.labels), to_dict(node.properties));
    }
    case ValueKind::kEdge: {
      const Edge& edge = value.as_edge();
      return package.edge(to_text(edge.id), to_text(edge.type), to_text(edge.src), to_text(edge.dst),
                          to_dict(edge.properties));
    }
    case ValueKind::kPath:
      return make_path(value.as_list());
    default: {
      nb::object temporal = temporal_to_python(value);
      return temporal.is_valid() ? temporal : to_text(value.to_text());
    }
  }
}

nb::dict to_dict(const Map& map) {
  nb::dict dict;
  for (const auto& [name, value] : map) dict[to_name(name)] = to_python(value);
  return dict;
}

nb::dict edge_row_to_dict(const Map& row) {
  nb::dict dict;
  for (const auto& [name, value] : row)
    dict[to_name(name)] = name == "src" || name == "dst" ? key_to_python(value) : to_python(value);
  return dict;
}

nb::object key_to_python(const Value& key) {
  if (key.is(ValueKind::kMap)) return edge_row_to_dict(key.as_map());
  return key.is(ValueKind::kList) ? nb::tuple(to_python(key)) : to_python(key);
}

void append_rows(nb::handle list, const nb::list& columns, std::span<const List> rows) {
  std::size_t count = 0;
  for (const List& row : rows) {
    if (++count % kRecordsPerSignalCheck == 0 && PyErr_CheckSignals() != 0) throw nb::python_error();
    const nb::object dict = checked(PyDict_New());
    for (std::size_t i = 0; i < row.size(); ++i) {
      set_item(dict, PyList_GET_ITEM(columns.ptr(), i), to_python(row[i]));
    }
    if (PyList_Append(list.ptr(), dict.ptr()) != 0) throw nb::python_error();
  }
}

}  // namespace anabranch::python
