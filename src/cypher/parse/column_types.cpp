#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "cypher/parse/grammar.h"
#include "cypher/parse/limits.h"

namespace anabranch::cypher {
namespace {

using enum TypeId;

constexpr std::uint64_t kMaxPrecision = 38;
constexpr std::uint64_t kMaxArrayLength = 1 << 20;

struct TypeName {
  std::string_view phrase;
  TypeId id;
};

// The aliases mean what they mean in Kuzu, where INT has 32 bits.
constexpr auto kTypeNames = std::to_array<TypeName>({
    {"BOOL", kBool},
    {"BOOLEAN", kBool},
    {"INT8", kInt8},
    {"TINYINT", kInt8},
    {"INT16", kInt16},
    {"SMALLINT", kInt16},
    {"INT32", kInt32},
    {"INT", kInt32},
    {"INTEGER", kInt32},
    {"INT64", kInt64},
    {"BIGINT", kInt64},
    {"UINT8", kUInt8},
    {"UINT16", kUInt16},
    {"UINT32", kUInt32},
    {"UINT64", kUInt64},
    {"FLOAT", kFloat},
    {"FLOAT4", kFloat},
    {"REAL", kFloat},
    {"DOUBLE", kDouble},
    {"FLOAT8", kDouble},
    {"STRING", kString},
    {"TEXT", kString},
    {"VARCHAR", kString},
    {"BLOB", kBlob},
    {"BYTEA", kBlob},
    {"UUID", kUuid},
    {"DATE", kDate},
    {"TIME", kTime},
    {"TIMESTAMP", kTimestamp},
    {"TIMESTAMP_TZ", kTimestampTz},
    {"TIMESTAMPTZ", kTimestampTz},
    {"INTERVAL", kInterval},
    {"DURATION", kInterval},
});

void refuse_foreign_types(const Cursor& in) {
  in.refuse_if_at("SERIAL", "use INT64 or UUID, and give each row its key");
  in.refuse_if_at("INT128", "use DECIMAL(38, 0)");
  in.refuse_if_at("UINT128", "use DECIMAL(38, 0)");
  in.refuse_if_at("MAP", "use a list of STRUCT(key ..., value ...)");
  in.refuse_if_at("UNION", "use a STRUCT with a field for each alternative");
  in.refuse_if_at("JSON", "use STRING or STRUCT(...)");
  for (const std::string_view name : {"TIMESTAMP_NS", "TIMESTAMP_MS", "TIMESTAMP_SEC", "TIMESTAMP_S"}) {
    in.refuse_if_at(name, "use TIMESTAMP, which holds microseconds");
  }
}

std::uint64_t parse_bounded(Cursor& in, std::string_view what, std::uint64_t least, std::uint64_t most) {
  const Span span = in.peek().span;
  const std::uint64_t number = in.expect_count();
  if (number < least || number > most) {
    in.fail(span, "NumberOutOfRange", fmt::format("{} must be from {} to {}", what, least, most));
  }
  return number;
}

Type parse_decimal(Cursor& in) {
  Type type{.id = kDecimal, .precision = 18, .scale = 3};
  if (!in.accept("(")) return type;
  type.precision = static_cast<std::uint8_t>(parse_bounded(in, "a DECIMAL's precision", 1, kMaxPrecision));
  type.scale =
      in.accept(",") ? static_cast<std::uint8_t>(parse_bounded(in, "this DECIMAL's scale", 0, type.precision)) : 0;
  in.expect(")");
  return type;
}

Type parse_struct(Cursor& in) {
  Type type{.id = kStruct};
  in.expect("(");
  do {
    const Span span = in.peek().span;
    std::string name = in.expect_name("a field name");
    if (std::find(type.field_names.begin(), type.field_names.end(), name) != type.field_names.end()) {
      in.fail(span, "ColumnNameConflict", fmt::format("the STRUCT has two fields named '{}'; rename one", name));
    }
    type.field_names.push_back(std::move(name));
    type.children.push_back(parse_column_type(in));
  } while (in.accept(","));
  in.expect(")");
  return type;
}

Type parse_element_type(Cursor& in) {
  refuse_foreign_types(in);
  if (in.accept("DECIMAL") || in.accept("NUMERIC")) return parse_decimal(in);
  if (in.accept("STRUCT")) return parse_struct(in);
  for (const auto& [phrase, id] : kTypeNames) {
    if (in.accept(phrase)) return {.id = id};
  }
  in.fail_expected("a type such as STRING, INT64 or DOUBLE");
}

Type parse_dimensions(Cursor& in, Type element) {
  if (!in.accept("[")) return element;
  const Cursor::Nested nested(in, kSubqueryDepth);
  Type list{.id = in.at("]") ? kList : kArray};
  if (list.id == kArray)
    list.length = static_cast<std::uint32_t>(parse_bounded(in, "a vector's length", 1, kMaxArrayLength));
  in.expect("]");
  list.children.push_back(std::move(element));
  return parse_dimensions(in, std::move(list));
}

}  // namespace

Type parse_column_type(Cursor& in) {
  const Cursor::Nested nested(in, kSubqueryDepth);
  return parse_dimensions(in, parse_element_type(in));
}

}  // namespace anabranch::cypher
