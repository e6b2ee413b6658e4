#include "anabranch/value.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <new>

#include "base/fail.h"
#include "base/hash.h"
#include "base/meter.h"
#include "value/compare.h"
#include "value/decimal.h"

namespace anabranch {
namespace {

// Comparing, printing and freeing a value all recurse, so bounding depth where values are made protects them all.
constexpr std::uint32_t kMaxDepth = 1000;
// A list may hold another many times over, and going through it costs as much as if each were a copy.
constexpr std::size_t kMaxValueBytes = std::numeric_limits<std::uint32_t>::max();

constexpr std::size_t kAllocationBytes = 24;  // The count of owners, and what the allocator adds.
// A batch of smaller values cannot amount to much, so they are spared the meter.
constexpr std::size_t kLeastMeteredBytes = 256;

// Up to this size, a scan finds a name sooner than a hash table does.
constexpr std::size_t kSmallMap = 16;
constexpr std::uint32_t kEmptySlot = std::numeric_limits<std::uint32_t>::max();

/// Its characters follow it in the same allocation.
struct Text : Value::Shared {
  std::uint32_t size = 0;
};

struct Nested : Value::Shared {
  std::uint32_t depth = 0;
  std::uint32_t own_bytes = 0;
  std::uint32_t whole_bytes = 0;
};

/// The item is a base class, so that a reference to it leads back to its box.
template <class T>
struct Box : Nested, T {
  explicit Box(T&& contents) : T(std::move(contents)) {}
};

template <class T>
std::size_t whole_bytes_of(const T& boxed_item) {
  return static_cast<const Box<T>&>(boxed_item).whole_bytes;
}

/// How deep and large a value is, apart from its box.
struct Extent {
  std::uint32_t depth = 0;
  std::size_t own_bytes = 0;
  std::size_t held_bytes = 0;
};

Value::Shared* make_text(std::string_view text) {
  if (text.size() > kMaxValueBytes) {
    fail(ErrorKind::kLimit, "a string of {} bytes is beyond the limit of 4 GB; split it", text.size());
  }
  if (text.size() >= kLeastMeteredBytes) meter_value(text.size(), text.size());
  char* memory = static_cast<char*>(::operator new(sizeof(Text) + text.size()));
  auto* header = new (memory) Text;
  header->size = static_cast<std::uint32_t>(text.size());
  std::ranges::copy(text, memory + sizeof(Text));
  return header;
}

template <class T>
Value::Shared* make_box(T item, const Extent& extent = {}) {
  if (extent.depth > kMaxDepth) {
    fail(ErrorKind::kLimit, "lists and maps nest at most {} deep; flatten the value", kMaxDepth);
  }
  const std::size_t own_bytes = kAllocationBytes + sizeof(T) + extent.own_bytes;
  const std::size_t whole_bytes = own_bytes + extent.held_bytes;
  if (whole_bytes > kMaxValueBytes) {
    fail(ErrorKind::kLimit, "a list or map would pass the limit of 4 GB, counting what it repeats each time; split it");
  }
  if (whole_bytes >= kLeastMeteredBytes) meter_value(own_bytes, whole_bytes);
  auto* made = new Box<T>(std::move(item));
  made->depth = extent.depth;
  made->own_bytes = static_cast<std::uint32_t>(own_bytes);
  made->whole_bytes = static_cast<std::uint32_t>(whole_bytes);
  return made;
}

Extent extent_of(const Map& entries) {
  Extent extent{.own_bytes = entries.size() * sizeof(Map::Entry)};
  for (const auto& [name, item] : entries) {
    extent.own_bytes += name.size();
    extent.held_bytes += heap_bytes(item);
  }
  return extent;
}

template <class Element>
Value::Shared* make_element(Element element) {
  const Extent extent = extent_of(element.properties);
  return make_box(std::move(element), extent);
}

template <class T>
Box<T>* box(Value::Shared* shared) {
  return static_cast<Box<T>*>(shared);
}

bool same_float(double left, double right) {
  return std::bit_cast<std::uint64_t>(left) == std::bit_cast<std::uint64_t>(right) ||
         (std::isnan(left) && std::isnan(right));
}

}  // namespace

Value::Value(std::string_view text) : kind_(ValueKind::kString) { data_.shared = make_text(text); }
Value::Value(Decimal value) : kind_(ValueKind::kDecimal) { data_.shared = make_box(value); }
Value::Value(DateTime value) : kind_(ValueKind::kDateTime) { data_.shared = make_box(std::move(value)); }
Value::Value(Duration value) : kind_(ValueKind::kDuration) { data_.shared = make_box(value); }
Value::Value(Node node) : kind_(ValueKind::kNode) { data_.shared = make_element(std::move(node)); }
Value::Value(Edge edge) : kind_(ValueKind::kEdge) { data_.shared = make_element(std::move(edge)); }

Value::Value(List items) : kind_(ValueKind::kList) {
  Extent extent{.depth = 1, .own_bytes = items.size() * sizeof(Value)};
  for (const Value& item : items) {
    if (!item.is_shared()) continue;
    extent.held_bytes += heap_bytes(item);
    if (item.kind_ < ValueKind::kList) continue;
    extent.depth = std::max(extent.depth, static_cast<Nested*>(item.data_.shared)->depth + 1);
  }
  data_.shared = make_box(std::move(items), extent);
}

Value::Value(Map entries) : kind_(ValueKind::kMap) {
  Extent extent = extent_of(entries);
  for (const auto& [name, item] : entries) {
    if (item.kind_ < ValueKind::kList) continue;
    extent.depth = std::max(extent.depth, static_cast<Nested*>(item.data_.shared)->depth);
  }
  ++extent.depth;
  data_.shared = make_box(std::move(entries), extent);
}

std::size_t heap_bytes(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kString:
    case ValueKind::kBytes:
      return kAllocationBytes + value.as_string().size();
    case ValueKind::kDecimal:
    case ValueKind::kDuration:
      return kAllocationBytes + sizeof(Duration);
    case ValueKind::kDateTime:
      return kAllocationBytes + sizeof(DateTime);
    case ValueKind::kList:
    case ValueKind::kPath:
      return whole_bytes_of(value.as_list());
    case ValueKind::kMap:
      return whole_bytes_of(value.as_map());
    case ValueKind::kNode:
      return whole_bytes_of(value.as_node());
    case ValueKind::kEdge:
      return whole_bytes_of(value.as_edge());
    default:
      return 0;
  }
}

Value Value::bytes(std::string_view data) {
  Value value(data);
  value.kind_ = ValueKind::kBytes;
  return value;
}

Value Value::uuid(std::string_view text) {
  Value value(text);
  value.is_uuid_ = true;
  return value;
}

Value Value::path(List elements) {
  Value value(std::move(elements));
  value.kind_ = ValueKind::kPath;
  return value;
}

void Value::release() noexcept {
  Shared* shared = data_.shared;
  // A sole owner has no rival, and so can skip the locked instruction.
  if (shared->owners.load(std::memory_order_acquire) != 1 &&
      shared->owners.fetch_sub(1, std::memory_order_acq_rel) != 1) {
    return;
  }
  if (kind_ <= ValueKind::kBytes) {
    if (const std::size_t size = as_string().size(); size >= kLeastMeteredBytes) meter_release(size);
  } else if (const auto* nested = static_cast<const Nested*>(shared); nested->whole_bytes >= kLeastMeteredBytes) {
    meter_release(nested->own_bytes);
  }
  switch (kind_) {
    case ValueKind::kDecimal:
      return delete box<Decimal>(shared);
    case ValueKind::kDateTime:
      return delete box<DateTime>(shared);
    case ValueKind::kDuration:
      return delete box<Duration>(shared);
    case ValueKind::kList:
    case ValueKind::kPath:
      return delete box<List>(shared);
    case ValueKind::kMap:
      return delete box<Map>(shared);
    case ValueKind::kNode:
      return delete box<Node>(shared);
    case ValueKind::kEdge:
      return delete box<Edge>(shared);
    default:
      return ::operator delete(static_cast<Text*>(shared));
  }
}

double Value::as_number() const {
  if (is(ValueKind::kInt)) return static_cast<double>(as_int());
  return is(ValueKind::kFloat) ? as_float() : to_double(as_decimal());
}

std::string_view Value::as_string() const {
  const auto* header = static_cast<const Text*>(data_.shared);
  return {reinterpret_cast<const char*>(header) + sizeof(Text), header->size};
}

const Decimal& Value::as_decimal() const { return *box<Decimal>(data_.shared); }
const DateTime& Value::as_date_time() const { return *box<DateTime>(data_.shared); }
const Duration& Value::as_duration() const { return *box<Duration>(data_.shared); }
const List& Value::as_list() const { return *box<List>(data_.shared); }
const Map& Value::as_map() const { return *box<Map>(data_.shared); }
const Node& Value::as_node() const { return *box<Node>(data_.shared); }
const Edge& Value::as_edge() const { return *box<Edge>(data_.shared); }

bool Value::operator==(const Value& other) const {
  if (kind_ != other.kind_) return false;
  switch (kind_) {
    case ValueKind::kNull:
      return true;
    case ValueKind::kBool:
      return as_bool() == other.as_bool();
    case ValueKind::kInt:
      return as_int() == other.as_int();
    case ValueKind::kFloat:
      return same_float(as_float(), other.as_float());
    case ValueKind::kDate:
      return as_date() == other.as_date();
    case ValueKind::kLocalTime:
      return as_local_time() == other.as_local_time();
    case ValueKind::kTime:
      return as_time() == other.as_time();
    case ValueKind::kLocalDateTime:
      return as_local_date_time() == other.as_local_date_time();
    case ValueKind::kNodeRef:
      return as_node_ref() == other.as_node_ref();
    case ValueKind::kEdgeRef:
      return as_edge_ref() == other.as_edge_ref();
    case ValueKind::kString:
    case ValueKind::kBytes:
      return as_string() == other.as_string();
    case ValueKind::kDecimal:
      return as_decimal().unscaled == other.as_decimal().unscaled && as_decimal().scale == other.as_decimal().scale;
    case ValueKind::kDateTime:
      return as_date_time() == other.as_date_time();
    case ValueKind::kDuration:
      return as_duration() == other.as_duration();
    case ValueKind::kList:
    case ValueKind::kPath:
      meter_effort(as_list().size() * sizeof(Value));
      return as_list() == other.as_list();
    case ValueKind::kMap:
      return as_map() == other.as_map();
    case ValueKind::kNode: {
      const Node& left = as_node();
      const Node& right = other.as_node();
      return left.id == right.id && left.labels == right.labels && left.properties == right.properties;
    }
    case ValueKind::kEdge: {
      const Edge& left = as_edge();
      const Edge& right = other.as_edge();
      return left.id == right.id && left.type == right.type && left.src == right.src && left.dst == right.dst &&
             left.properties == right.properties;
    }
  }
  return false;
}

Map::Map(std::initializer_list<Entry> entries) {
  entries_.reserve(entries.size());
  for (const auto& [name, value] : entries) set(name, value);
}

void Map::set(std::string_view name, Value value) {
  if (const Value* present = find(name)) {
    *const_cast<Value*>(present) = std::move(value);
    return;
  }
  entries_.emplace_back(std::string(name), std::move(value));
  if (entries_.size() <= kSmallMap) return;

  std::size_t first_unplaced = entries_.size() - 1;
  if (slots_.size() < entries_.size() * 2) {
    slots_.assign(std::bit_ceil(entries_.size() * 3), kEmptySlot);
    first_unplaced = 0;
  }
  const std::size_t mask = slots_.size() - 1;
  for (std::size_t index = first_unplaced; index < entries_.size(); ++index) {
    std::size_t slot = hash_bytes(entries_[index].first) & mask;
    while (slots_[slot] != kEmptySlot) slot = (slot + 1) & mask;
    slots_[slot] = static_cast<std::uint32_t>(index);
  }
}

const Value* Map::find(std::string_view name) const {
  if (slots_.empty()) {
    for (const auto& [key, value] : entries_) {
      if (key == name) return &value;
    }
    return nullptr;
  }
  const std::size_t mask = slots_.size() - 1;
  for (std::size_t slot = hash_bytes(name) & mask; slots_[slot] != kEmptySlot; slot = (slot + 1) & mask) {
    const Entry& entry = entries_[slots_[slot]];
    if (entry.first == name) return &entry.second;
  }
  return nullptr;
}

const Value& Map::at(std::string_view name) const {
  if (const Value* value = find(name)) return *value;
  std::vector<std::string> names;
  names.reserve(entries_.size());
  for (const Entry& entry : entries_) names.push_back(entry.first);
  fail(ErrorKind::kInput, "there is no entry named '{}'{}", name, suggestion(name, names));
}

bool Map::operator==(const Map& other) const {
  meter_effort(size() * sizeof(Entry));
  return size() == other.size() && std::ranges::all_of(entries_, [&](const Entry& entry) {
           const Value* value = other.find(entry.first);
           return value != nullptr && *value == entry.second;
         });
}

std::string_view kind_name(ValueKind kind) {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"NULL",           "BOOLEAN", "INTEGER",      "FLOAT",  "DATE",         "LOCAL TIME", "ZONED TIME",
       "LOCAL DATETIME", "NODE",    "RELATIONSHIP", "STRING", "BYTES",        "DECIMAL",    "ZONED DATETIME",
       "DURATION",       "LIST",    "MAP",          "NODE",   "RELATIONSHIP", "PATH"});
  static_assert(kNames.size() == static_cast<std::size_t>(ValueKind::kPath) + 1);
  return kNames[static_cast<std::size_t>(kind)];
}

}  // namespace anabranch
