// Making and reading values.

#include <algorithm>
#include <cstring>
#include <limits>

#include "anabranch/text.h"
#include "capi/calls.h"

using namespace anabranch;
using namespace anabranch::capi;

namespace {

constexpr std::int64_t kMicrosPerSecond = 1'000'000;
constexpr std::int32_t kNanosPerMicro = 1'000;

template <class Body>
ana_value* make_value(const Body& body) noexcept {
  ana_value* value = nullptr;
  give_value(&value, body);
  return value;
}

/// Frees the items. If making one of them failed, the error that says why stays the latest.
template <class Body>
ana_value* make_from_items(std::size_t count, ana_value* const* items, const Body& body) noexcept {
  if (items == nullptr && count > 0) return make_value([]() -> Value { fail_argument("items", "must not be NULL"); });
  const std::span given(items, count);
  const bool is_explained = std::ranges::count(given, nullptr) > 0 && ana_last_error()->code != ANA_OK;
  ana_value* value = is_explained ? nullptr : make_value(body);
  std::ranges::for_each(given, ana_value_free);
  return value;
}

std::string_view bytes_at(const void* data, std::size_t size, const char* name) {
  if (size == 0) return {};
  return {&required(static_cast<const char*>(data), name), size};
}

/// Null unless the value is of that kind.
const Value* of_kind(const ana_value* value, ValueKind kind) {
  return value != nullptr && unwrap(value)->is(kind) ? unwrap(value) : nullptr;
}

const Value* text_or_bytes(const ana_value* value) {
  const Value* text = of_kind(value, ValueKind::kString);
  return text != nullptr ? text : of_kind(value, ValueKind::kBytes);
}

const Map::Entry* entry_at(const ana_value* value, std::size_t index) {
  const Value* map = of_kind(value, ValueKind::kMap);
  if (map == nullptr || index >= map->as_map().size()) return nullptr;
  return &map->as_map().begin()[static_cast<std::ptrdiff_t>(index)];
}

template <class Print>
char* printed(const ana_value* value, const Print& print) noexcept {
  char* text = nullptr;
  guarded([&] {
    text = ::strdup(print(value_of(value, "value")).c_str());
    if (text == nullptr) throw std::bad_alloc();
  });
  return text;
}

}  // namespace

ana_value* ana_null() {
  return make_value([] { return Value(); });
}

ana_value* ana_bool(bool value) {
  return make_value([&] { return value; });
}

ana_value* ana_int(int64_t value) {
  return make_value([&] { return value; });
}

ana_value* ana_float(double value) {
  return make_value([&] { return value; });
}

ana_value* ana_string(const char* text) {
  return make_value([&] { return text_of(text, "text"); });
}

ana_value* ana_string_n(const char* text, size_t size) {
  return make_value([&] {
    const std::string_view bytes = bytes_at(text, size, "text");
    require_utf8(bytes, "text");
    return bytes;
  });
}

ana_value* ana_bytes(const void* data, size_t size) {
  return make_value([&] { return Value::bytes(bytes_at(data, size, "data")); });
}

ana_value* ana_timestamp(int64_t micros) {
  const bool borrows = micros % kMicrosPerSecond < 0;
  const auto fraction = static_cast<std::int32_t>(micros % kMicrosPerSecond + (borrows ? kMicrosPerSecond : 0));
  return make_value([&] { return DateTime{micros / kMicrosPerSecond - (borrows ? 1 : 0), fraction * kNanosPerMicro}; });
}

ana_value* ana_list(size_t count, ana_value* const* items) {
  return make_from_items(count, items, [&] {
    List list;
    for (std::size_t index = 0; index < count; ++index) list.push_back(value_of(items[index], "items"));
    return list;
  });
}

ana_value* ana_map(size_t count, const char* const* names, ana_value* const* values) {
  return make_from_items(count, values, [&] {
    Map map;
    if (count > 0) required(names, "names");
    for (std::size_t index = 0; index < count; ++index) {
      map.set(text_of(names[index], "names"), value_of(values[index], "values"));
    }
    return map;
  });
}

ana_value* ana_parse(const char* text) {
  return make_value([&] {
    Value value = parse_argument(text_of(text, "text"));
    // What does not parse comes back as it was, while a string that does has lost its quotes.
    if (value == Value(text)) fail_argument("text", "is neither JSON nor a Cypher literal; for text, use ana_string");
    return value;
  });
}

ana_value* ana_value_copy(const ana_value* value) {
  return make_value([&] { return value_of(value, "value"); });
}

void ana_value_free(ana_value* value) { delete unwrap(value); }

ana_kind ana_kind_of(const ana_value* value) {
  static constexpr std::pair<ValueKind, ana_kind> kKinds[] = {{ValueKind::kBool, ANA_BOOL},
                                                              {ValueKind::kInt, ANA_INT},
                                                              {ValueKind::kFloat, ANA_FLOAT},
                                                              {ValueKind::kString, ANA_STRING},
                                                              {ValueKind::kBytes, ANA_BYTES},
                                                              {ValueKind::kList, ANA_LIST},
                                                              {ValueKind::kMap, ANA_MAP},
                                                              {ValueKind::kDateTime, ANA_TIMESTAMP},
                                                              {ValueKind::kDecimal, ANA_DECIMAL},
                                                              {ValueKind::kDate, ANA_DATE},
                                                              {ValueKind::kLocalTime, ANA_LOCAL_TIME},
                                                              {ValueKind::kTime, ANA_TIME},
                                                              {ValueKind::kLocalDateTime, ANA_LOCAL_DATE_TIME},
                                                              {ValueKind::kDuration, ANA_DURATION}};
  for (const auto& [kind, name] : kKinds) {
    if (of_kind(value, kind) != nullptr) return name;
  }
  return ANA_NULL;
}

bool ana_as_bool(const ana_value* value) { return of_kind(value, ValueKind::kBool) && unwrap(value)->as_bool(); }

int64_t ana_as_int(const ana_value* value) { return of_kind(value, ValueKind::kInt) ? unwrap(value)->as_int() : 0; }

double ana_as_float(const ana_value* value) {
  return value != nullptr && unwrap(value)->is_number() ? unwrap(value)->as_number() : 0;
}

const char* ana_as_string(const ana_value* value) {
  return text_or_bytes(value) ? unwrap(value)->as_string().data() : nullptr;
}

int64_t ana_as_timestamp(const ana_value* value) {
  if (!of_kind(value, ValueKind::kDateTime)) return 0;
  const DateTime& time = unwrap(value)->as_date_time();
  using Limits = std::numeric_limits<std::int64_t>;
  const __int128_t micros = __int128_t{time.seconds} * kMicrosPerSecond + time.nanos / kNanosPerMicro;
  return static_cast<std::int64_t>(std::clamp<__int128_t>(micros, Limits::min(), Limits::max()));
}

size_t ana_size(const ana_value* value) {
  if (const Value* list = of_kind(value, ValueKind::kList)) return list->as_list().size();
  if (const Value* map = of_kind(value, ValueKind::kMap)) return map->as_map().size();
  return text_or_bytes(value) ? unwrap(value)->as_string().size() : 0;
}

const ana_value* ana_at(const ana_value* value, size_t index) {
  if (const Map::Entry* entry = entry_at(value, index)) return wrap(&entry->second);
  const Value* list = of_kind(value, ValueKind::kList);
  return list != nullptr && index < list->as_list().size() ? wrap(&list->as_list()[index]) : nullptr;
}

const char* ana_name_at(const ana_value* map, size_t index) {
  const Map::Entry* entry = entry_at(map, index);
  return entry != nullptr ? entry->first.c_str() : nullptr;
}

const ana_value* ana_get(const ana_value* map, const char* name) {
  return of_kind(map, ValueKind::kMap) && name != nullptr ? wrap(unwrap(map)->as_map().find(name)) : nullptr;
}

char* ana_to_text(const ana_value* value) {
  return printed(value, [](const Value& shown) { return shown.to_text(); });
}

char* ana_to_json(const ana_value* value) {
  return printed(value, [](const Value& shown) { return to_json(shown); });
}
