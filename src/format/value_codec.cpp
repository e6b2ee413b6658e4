#include "format/value_codec.h"

#include <bit>

#include "base/fail.h"
#include "value/temporal.h"

namespace anabranch {
namespace {

constexpr int kMaxDepth = 1000;
constexpr std::int64_t kMaxDecimalDigits = 38;
constexpr std::size_t kUuidCharacters = 36;

// Apart from ValueKind, which is free to change.
enum class Tag : std::uint8_t {
  kNull,
  kFalse,
  kTrue,
  kInt,
  kFloat,
  kString,
  kBytes,
  kUuid,
  kDecimal,
  kDate,
  kLocalTime,
  kTime,
  kLocalDateTime,
  kDateTime,
  kDuration,
  kList,
  kMap,
};

void write_tagged(ByteWriter& out, Tag tag, std::initializer_list<std::int64_t> numbers = {}) {
  out.byte(static_cast<std::uint8_t>(tag));
  for (const std::int64_t number : numbers) out.signed_number(number);
}

void write_scalar(ByteWriter& out, const Value& value) {
  switch (value.kind()) {
    case ValueKind::kNull:
      return write_tagged(out, Tag::kNull);
    case ValueKind::kBool:
      return write_tagged(out, value.as_bool() ? Tag::kTrue : Tag::kFalse);
    case ValueKind::kInt:
      return write_tagged(out, Tag::kInt, {value.as_int()});
    case ValueKind::kFloat:
      write_tagged(out, Tag::kFloat);
      return out.word(std::bit_cast<std::uint64_t>(value.as_float()));
    case ValueKind::kString:
      write_tagged(out, value.is_uuid() ? Tag::kUuid : Tag::kString);
      return out.text(value.as_string());
    case ValueKind::kBytes:
      write_tagged(out, Tag::kBytes);
      return out.text(value.as_string());
    case ValueKind::kDecimal: {
      const auto& [unscaled, scale] = value.as_decimal();
      const auto bits = static_cast<__uint128_t>(unscaled);
      return write_tagged(out, Tag::kDecimal,
                          {static_cast<std::int64_t>(bits >> 64U), static_cast<std::int64_t>(bits), scale});
    }
    case ValueKind::kDate:
      return write_tagged(out, Tag::kDate, {value.as_date().days});
    case ValueKind::kLocalTime:
      return write_tagged(out, Tag::kLocalTime, {value.as_local_time().nanos});
    case ValueKind::kTime:
      return write_tagged(out, Tag::kTime, {value.as_time().nanos, value.as_time().offset_seconds});
    case ValueKind::kLocalDateTime: {
      const LocalDateTime time = value.as_local_date_time();
      return write_tagged(out, Tag::kLocalDateTime, {time.seconds, time.nanos});
    }
    case ValueKind::kDateTime: {
      const DateTime& time = value.as_date_time();
      write_tagged(out, Tag::kDateTime, {time.seconds, time.nanos, time.offset_seconds});
      return out.text(time.zone);
    }
    case ValueKind::kDuration: {
      const Duration& span = value.as_duration();
      return write_tagged(out, Tag::kDuration, {span.months, span.days, span.seconds, span.nanos});
    }
    default:
      fail(ErrorKind::kInput, "a {} cannot be stored as a value; store its properties", kind_name(value.kind()));
  }
}

void write_nested(ByteWriter& out, const Value& value, int depth) {
  if (depth > kMaxDepth) fail(ErrorKind::kLimit, "a stored value may be nested at most {} deep", kMaxDepth);
  if (value.is(ValueKind::kList)) {
    write_tagged(out, Tag::kList);
    out.list(value.as_list(), [&](const Value& item) { write_nested(out, item, depth + 1); });
  } else if (value.is(ValueKind::kMap)) {
    write_tagged(out, Tag::kMap);
    out.list(value.as_map(), [&](const Map::Entry& entry) {
      out.text(entry.first);
      write_nested(out, entry.second, depth + 1);
    });
  } else {
    write_scalar(out, value);
  }
}

std::int32_t read_nanos(ByteReader& in) {
  return static_cast<std::int32_t>(in.signed_number_in(0, kNanosPerSecond - 1));
}
std::int64_t read_time_of_day(ByteReader& in) { return in.signed_number_in(0, kNanosPerDay); }
std::int32_t read_offset(ByteReader& in) {
  return static_cast<std::int32_t>(in.signed_number_in(-kMaxOffsetSeconds, kMaxOffsetSeconds));
}

Decimal read_decimal(ByteReader& in) {
  const auto high = static_cast<std::uint64_t>(in.signed_number());
  const auto low = static_cast<std::uint64_t>(in.signed_number());
  return {static_cast<__int128_t>((static_cast<__uint128_t>(high) << 64U) | low),
          static_cast<std::int32_t>(in.signed_number_in(0, kMaxDecimalDigits))};
}

Value read_scalar(ByteReader& in, Tag tag) {
  switch (tag) {
    case Tag::kFalse:
    case Tag::kTrue:
      return tag == Tag::kTrue;
    case Tag::kInt:
      return in.signed_number();
    case Tag::kFloat:
      return std::bit_cast<double>(in.word());
    case Tag::kString:
      return in.text();
    case Tag::kBytes:
      return Value::bytes(in.text());
    case Tag::kUuid: {
      const std::string_view text = in.text();
      require_valid(text.size() == kUuidCharacters, "a malformed UUID");
      return Value::uuid(text);
    }
    case Tag::kDecimal:
      return read_decimal(in);
    case Tag::kDate:
      return Date{in.signed_number()};
    case Tag::kLocalTime:
      return LocalTime{read_time_of_day(in)};
    case Tag::kTime:
      return Time{read_time_of_day(in), read_offset(in)};
    case Tag::kLocalDateTime:
      return LocalDateTime{in.signed_number(), read_nanos(in)};
    case Tag::kDateTime:
      return DateTime{in.signed_number(), read_nanos(in), read_offset(in), in.string()};
    case Tag::kDuration:
      return Duration{in.signed_number(), in.signed_number(), in.signed_number(), read_nanos(in)};
    default:
      return {};
  }
}

Value read_nested(ByteReader& in, int depth) {
  require_valid(depth <= kMaxDepth, "a value nested too deeply");
  const Tag tag = in.choice(Tag::kMap);
  if (tag == Tag::kList) return in.list([&] { return read_nested(in, depth + 1); });
  if (tag != Tag::kMap) return read_scalar(in, tag);
  Map entries;
  for (std::size_t left = in.count(); left > 0; --left) {
    const std::string_view name = in.text();
    entries.set(name, read_nested(in, depth + 1));
  }
  return entries;
}

void write_names(ByteWriter& out, const std::vector<std::string>& names) {
  out.list(names, [&](const std::string& name) { out.text(name); });
}

std::vector<std::string> read_names(ByteReader& in) {
  return in.list([&] { return in.string(); });
}

static_assert(static_cast<int>(TypeId::kStruct) == 23, "type ids are stored: add new ones at the end");

void write_type(ByteWriter& out, const Type& type) {
  out.byte(static_cast<std::uint8_t>(type.id));
  if (type.id == TypeId::kDecimal) {
    out.byte(type.precision);
    out.byte(type.scale);
  }
  if (type.id == TypeId::kArray) out.number(type.length);
  if (type.id == TypeId::kStruct) write_names(out, type.field_names);
  for (const Type& child : type.children) write_type(out, child);
}

Type read_type(ByteReader& in, int depth) {
  require_valid(depth <= kMaxDepth, "a type nested too deeply");
  Type type{in.choice(TypeId::kStruct)};
  if (type.id == TypeId::kDecimal) {
    type.precision = static_cast<std::uint8_t>(in.number_up_to(kMaxDecimalDigits));
    type.scale = static_cast<std::uint8_t>(in.number_up_to(type.precision));
  }
  if (type.id == TypeId::kArray) type.length = in.number32();
  if (type.id == TypeId::kStruct) type.field_names = read_names(in);
  const std::size_t children = type.id == TypeId::kList || type.id == TypeId::kArray ? 1 : type.field_names.size();
  while (type.children.size() < children) type.children.push_back(read_type(in, depth + 1));
  return type;
}

}  // namespace

void write_value(ByteWriter& out, const Value& value) { write_nested(out, value, 0); }

Value read_value(ByteReader& in) { return read_nested(in, 0); }

void write_table(ByteWriter& out, const TableDef& table) {
  out.id(table.id);
  out.text(table.name);
  out.flag(table.is_declared);
  out.list(table.columns, [&](const ColumnDef& column) {
    out.id(column.id);
    out.text(column.name);
    write_type(out, column.type);
    out.flag(column.not_null);
    write_value(out, column.default_value);
    out.flag(column.is_internal);
  });
  out.list(table.key, [&](std::uint32_t position) { out.number(position); });
  write_names(out, table.labels);
  write_names(out, table.varying_labels);
  out.text(table.graph == kMainGraph ? "" : table.graph);
}

void write_indexes(ByteWriter& out, const std::vector<IndexDef>& indexes) {
  out.list(indexes, [&](const IndexDef& index) {
    out.text(index.name);
    out.number(static_cast<std::uint64_t>(index.kind));
    out.text(index.label);
    write_names(out, index.properties);
    out.number(static_cast<std::uint64_t>(index.vector.metric));
    out.number(index.vector.dimension);
    out.number(index.vector.links);
    out.number(index.vector.build_breadth);
    out.text(index.language);
    out.text(index.graph);
  });
}

std::vector<IndexDef> read_indexes(ByteReader& in) {
  return in.list([&] {
    IndexDef index{.name = in.string(),
                   .kind = in.choice(IndexKind::kText),
                   .label = in.string(),
                   .properties = read_names(in),
                   .vector = {in.choice(Metric::kDot), in.number32(), in.number32(), in.number32()},
                   .language = in.string(),
                   .graph = in.string()};
    require_valid(!index.properties.empty() && index.vector.is_valid(), "an impossible index");
    return index;
  });
}

void write_graph_names(ByteWriter& out, const std::vector<std::string>& names) { write_names(out, names); }

std::vector<std::string> read_graph_names(ByteReader& in) {
  std::vector<std::string> names = read_names(in);
  require_valid(std::ranges::adjacent_find(names, std::greater_equal()) == names.end(), "graphs out of order");
  for (const std::string& name : names)
    require_valid(!name.empty() && name != kMainGraph, "a graph with no name of its own");
  return names;
}

TableDefPtr read_table(ByteReader& in) {
  TableDef table{.id = in.id<TableId>(), .name = in.string(), .is_declared = in.flag()};
  table.columns = in.list([&] {
    return ColumnDef{in.id<ColumnId>(), in.string(), read_type(in, 0), in.flag(), read_value(in), in.flag()};
  });
  table.key = in.list([&] { return in.number32(); });
  for (const std::uint32_t position : table.key) require_valid(position < table.columns.size(), "a key with no column");
  table.labels = read_names(in);
  table.varying_labels = read_names(in);
  if (std::string graph = in.string(); !graph.empty()) table.graph = std::move(graph);
  return std::make_shared<const TableDef>(std::move(table));
}

}  // namespace anabranch
