#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "cypher/parse/grammar.h"
#include "cypher/parse/limits.h"

namespace anabranch::cypher {
namespace {

constexpr std::uint64_t kMaxPrecision = 38;
constexpr std::uint64_t kMaxArrayLength = 1 << 20;

struct ColumnTypeName {
  std::string_view phrase;
  TypeId id;
};

// The aliases mean what they mean in Kuzu, where INT has 32 bits.
constexpr auto kColumnTypeNames = std::to_array<ColumnTypeName>({
    {"BOOL", TypeId::kBool},
    {"BOOLEAN", TypeId::kBool},
    {"INT8", TypeId::kInt8},
    {"TINYINT", TypeId::kInt8},
    {"INT16", TypeId::kInt16},
    {"SMALLINT", TypeId::kInt16},
    {"INT32", TypeId::kInt32},
    {"INT", TypeId::kInt32},
    {"INTEGER", TypeId::kInt32},
    {"INT64", TypeId::kInt64},
    {"BIGINT", TypeId::kInt64},
    {"UINT8", TypeId::kUInt8},
    {"UINT16", TypeId::kUInt16},
    {"UINT32", TypeId::kUInt32},
    {"UINT64", TypeId::kUInt64},
    {"FLOAT", TypeId::kFloat},
    {"FLOAT4", TypeId::kFloat},
    {"REAL", TypeId::kFloat},
    {"DOUBLE", TypeId::kDouble},
    {"FLOAT8", TypeId::kDouble},
    {"STRING", TypeId::kString},
    {"TEXT", TypeId::kString},
    {"VARCHAR", TypeId::kString},
    {"BLOB", TypeId::kBlob},
    {"BYTEA", TypeId::kBlob},
    {"UUID", TypeId::kUuid},
    {"DATE", TypeId::kDate},
    {"TIME", TypeId::kTime},
    {"TIMESTAMP", TypeId::kTimestamp},
    {"TIMESTAMP_TZ", TypeId::kTimestampTz},
    {"TIMESTAMPTZ", TypeId::kTimestampTz},
    {"INTERVAL", TypeId::kInterval},
    {"DURATION", TypeId::kInterval},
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
  Type type{.id = TypeId::kDecimal, .precision = 18, .scale = 3};
  if (!in.accept("(")) return type;
  type.precision = static_cast<std::uint8_t>(parse_bounded(in, "a DECIMAL's precision", 1, kMaxPrecision));
  type.scale =
      in.accept(",") ? static_cast<std::uint8_t>(parse_bounded(in, "this DECIMAL's scale", 0, type.precision)) : 0;
  in.expect(")");
  return type;
}

Type parse_struct(Cursor& in) {
  Type type{.id = TypeId::kStruct};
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
  for (const auto& [phrase, id] : kColumnTypeNames) {
    if (in.accept(phrase)) return {.id = id};
  }
  in.fail_expected("a type such as STRING, INT64 or DOUBLE");
}

Type parse_dimensions(Cursor& in, Type element) {
  if (!in.accept("[")) return element;
  const Cursor::Nested nested(in, kSubqueryDepth);
  Type list{.id = in.at("]") ? TypeId::kList : TypeId::kArray};
  if (list.id == TypeId::kArray)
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
