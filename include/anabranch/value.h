#pragma once

#include <atomic>
#include <compare>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace anabranch {

struct Date {
  std::int64_t days;  ///< Since 1970-01-01.
  auto operator<=>(const Date&) const = default;
};

struct LocalTime {
  std::int64_t nanos;  ///< Since midnight.
  auto operator<=>(const LocalTime&) const = default;
};

struct Time {
  std::int64_t nanos;  ///< Since local midnight.
  std::int32_t offset_seconds;
  bool operator==(const Time&) const = default;
};

struct LocalDateTime {
  std::int64_t seconds;  ///< Since 1970-01-01T00:00.
  std::int32_t nanos;    ///< 0 to 999,999,999.
  auto operator<=>(const LocalDateTime&) const = default;
};

struct DateTime {
  std::int64_t seconds = 0;  ///< Since 1970-01-01T00:00Z.
  std::int32_t nanos = 0;    ///< 0 to 999,999,999.
  std::int32_t offset_seconds = 0;
  std::string zone{};  ///< An IANA name, or empty for a fixed offset.
  bool operator==(const DateTime&) const = default;
};

struct Duration {
  std::int64_t months = 0;
  std::int64_t days = 0;
  std::int64_t seconds = 0;
  std::int32_t nanos = 0;  ///< 0 to 999,999,999.
  bool operator==(const Duration&) const = default;
};

/// unscaled / 10^scale, with at most 38 digits. A UINT64 above the largest INT64 is one of these, with scale 0.
struct Decimal {
  __int128_t unscaled = 0;
  std::int32_t scale = 0;
};

/// A node's place in one version. Only the engine sees these; results hold a Node.
struct NodeRef {
  std::uint32_t table;
  std::uint32_t row;
  auto operator<=>(const NodeRef&) const = default;
};

/// An edge's place in one version. Only the engine sees these; results hold an Edge.
struct EdgeRef {
  std::uint32_t part;
  std::uint32_t src;
  std::uint32_t dst;
  std::uint32_t rank;  ///< Tells parallel edges apart.
  auto operator<=>(const EdgeRef&) const = default;
};

enum class ValueKind : std::uint8_t {
  kNull,
  kBool,
  kInt,
  kFloat,
  kDate,
  kLocalTime,
  kTime,
  kLocalDateTime,
  kNodeRef,
  kEdgeRef,
  // The kinds from here on share their contents on the heap.
  kString,
  kBytes,
  kDecimal,
  kDateTime,
  kDuration,
  kList,
  kMap,
  kNode,
  kEdge,
  kPath,
};

class Value;
class Map;
struct Node;
struct Edge;
using List = std::vector<Value>;

/// One immutable Cypher value. Copies are cheap, and safe across threads.
class Value {
 public:
  Value() noexcept = default;
  Value(bool value) noexcept : kind_(ValueKind::kBool) { data_.boolean = value; }
  Value(std::int64_t value) noexcept : kind_(ValueKind::kInt) { data_.integer = value; }
  Value(int value) noexcept : Value(std::int64_t{value}) {}
  Value(double value) noexcept : kind_(ValueKind::kFloat) { data_.real = value; }
  Value(Date value) noexcept : kind_(ValueKind::kDate) { data_.date = value; }
  Value(LocalTime value) noexcept : kind_(ValueKind::kLocalTime) { data_.local_time = value; }
  Value(Time value) noexcept : kind_(ValueKind::kTime) { data_.time = value; }
  Value(LocalDateTime value) noexcept : kind_(ValueKind::kLocalDateTime) { data_.local_date_time = value; }
  Value(NodeRef value) noexcept : kind_(ValueKind::kNodeRef) { data_.node = value; }
  Value(EdgeRef value) noexcept : kind_(ValueKind::kEdgeRef) { data_.edge = value; }
  Value(std::string_view text);
  Value(const std::string& text) : Value(std::string_view(text)) {}
  Value(const char* text) : Value(std::string_view(text)) {}
  Value(Decimal value);
  Value(DateTime value);
  Value(Duration value);
  Value(List items);
  Value(Map entries);
  Value(Node node);
  Value(Edge edge);
  static Value bytes(std::string_view data);
  /// A string in Cypher, which leaves the database as a UUID. Takes the 36-character lower-case form.
  static Value uuid(std::string_view text);
  /// Nodes and edges in turn, from a node to a node.
  static Value path(List elements);

  Value(const Value& other) noexcept : data_(other.data_), kind_(other.kind_), is_uuid_(other.is_uuid_) {
    if (is_shared()) data_.shared->owners.fetch_add(1, std::memory_order_relaxed);
  }
  Value(Value&& other) noexcept
      : data_(other.data_), kind_(std::exchange(other.kind_, ValueKind::kNull)), is_uuid_(other.is_uuid_) {}
  Value& operator=(Value other) noexcept {
    std::swap(data_, other.data_);
    std::swap(kind_, other.kind_);
    std::swap(is_uuid_, other.is_uuid_);
    return *this;
  }
  ~Value() {
    if (is_shared()) release();
  }

  ValueKind kind() const { return kind_; }
  bool is(ValueKind kind) const { return kind_ == kind; }
  bool is_null() const { return kind_ == ValueKind::kNull; }
  bool is_uuid() const { return is_uuid_; }
  bool is_number() const { return is(ValueKind::kInt) || is(ValueKind::kFloat) || is(ValueKind::kDecimal); }

  // Each accessor requires its kind.
  bool as_bool() const { return data_.boolean; }
  std::int64_t as_int() const { return data_.integer; }
  double as_float() const { return data_.real; }
  double as_number() const;  ///< An integer, float or decimal.
  Date as_date() const { return data_.date; }
  LocalTime as_local_time() const { return data_.local_time; }
  Time as_time() const { return data_.time; }
  LocalDateTime as_local_date_time() const { return data_.local_date_time; }
  NodeRef as_node_ref() const { return data_.node; }
  EdgeRef as_edge_ref() const { return data_.edge; }
  std::string_view as_string() const;  ///< A string or bytes. Valid while any copy of the value lives.
  const Decimal& as_decimal() const;
  const DateTime& as_date_time() const;
  const Duration& as_duration() const;
  const List& as_list() const;  ///< A list, or a path's elements.
  const Map& as_map() const;
  const Node& as_node() const;
  const Edge& as_edge() const;

  /// As Cypher would write it: 'text', [1, 2.0], {a: null}, (:Label {a: 1}).
  std::string to_literal() const;
  /// The same, but a string or a temporal value at the top has no quotes.
  std::string to_text() const;

  /// The same kind and contents: 1 is not 1.0, 0.0 is not -0.0, NaN is NaN. Cypher's `=` is another matter.
  bool operator==(const Value& other) const;

  struct Shared {
    std::atomic<std::uint32_t> owners{1};
  };

 private:
  bool is_shared() const { return kind_ >= ValueKind::kString; }
  void release() noexcept;

  union Data {
    EdgeRef edge;
    bool boolean;
    std::int64_t integer;
    double real;
    Date date;
    LocalTime local_time;
    Time time;
    LocalDateTime local_date_time;
    NodeRef node;
    Shared* shared;
  } data_{};
  ValueKind kind_ = ValueKind::kNull;
  bool is_uuid_ = false;
};

/// Values by name, in the order in which the names were first set. Order plays no part in equality.
class Map {
 public:
  using Entry = std::pair<std::string, Value>;

  Map() = default;
  Map(std::initializer_list<Entry> entries);

  void set(std::string_view name, Value value);
  /// Null if absent.
  const Value* find(std::string_view name) const;
  /// Throws kInput if absent.
  const Value& at(std::string_view name) const;
  void reserve(std::size_t count) { entries_.reserve(count); }
  std::size_t size() const { return entries_.size(); }
  bool empty() const { return entries_.empty(); }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }
  bool operator==(const Map& other) const;

 private:
  std::vector<Entry> entries_;
  std::vector<std::uint32_t> slots_;  // A hash table over entries_, kept only for large maps.
};

struct Node {
  std::string id;  ///< Its elementId.
  std::vector<std::string> labels;
  Map properties;  ///< Without nulls.
};

struct Edge {
  std::string id;  ///< Its elementId.
  std::string type;
  std::string src;  ///< The elementId of each end.
  std::string dst;
  Map properties;  ///< Without nulls.
};

/// For messages: "INTEGER", "LIST", "LOCAL DATETIME".
std::string_view kind_name(ValueKind kind);

}  // namespace anabranch
