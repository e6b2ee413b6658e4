#include "base/hash.h"
#include "cypher/functions/library.h"
#include "value/compare.h"

namespace anabranch::cypher::library {
namespace {

Value coalesce(Args args, CallContext& /*context*/) {
  const auto found = std::ranges::find_if_not(args, &Value::is_null);
  return found == args.end() ? Value() : *found;
}

template <class T>
bool coalesce_as(Vectors args, Vector& result) {
  copy_argument(args, result);
  for (const VectorPtr& fallback : args.subspan(1)) {
    if (result.nulls() == nullptr) break;
    result.keep_alive_as(*fallback);
    std::uint8_t* nulls = result.mutable_nulls();
    for (std::size_t index = 0; index < result.size(); ++index) {
      if (nulls[index] == 0) continue;
      result.data<T>()[index] = fallback->data<T>()[index];
      nulls[index] = fallback->is_null(index) ? 1 : 0;
    }
  }
  return true;
}

bool coalesce_kernel(Vectors args, Vector& result) {
  const VectorKind kind = args[0]->kind();
  if (!std::ranges::all_of(args, [kind](const VectorPtr& argument) { return argument->kind() == kind; })) return false;
  switch (kind) {
    case VectorKind::kBool:
      return coalesce_as<std::uint8_t>(args, result);
    case VectorKind::kInt:
      return coalesce_as<std::int64_t>(args, result);
    case VectorKind::kFloat:
      return coalesce_as<double>(args, result);
    case VectorKind::kString:
      return coalesce_as<std::string_view>(args, result);
    default:
      return false;
  }
}

Value null_if(Args args, CallContext& /*context*/) { return equals(args[0], args[1]) == true ? Value() : args[0]; }

/// Version 4, variant 1.
Value random_uuid(Args /*args*/, CallContext& /*context*/) {
  const std::uint64_t high = random_bits();
  const std::uint64_t low = random_bits();
  return fmt::format("{:08x}-{:04x}-4{:03x}-{:04x}-{:012x}", high >> 32U, (high >> 16U) & 0xFFFFU, high & 0xFFFU,
                     (low >> 50U) | 0x8000U, low & 0xFFFF'FFFF'FFFFU);
}

/// The narrowest type that holds all the values, as Neo4j writes it: "STRING | LIST<INTEGER NOT NULL>".
std::string type_of_all(const std::vector<const Value*>& values) {
  KindSet kinds = 0;
  std::vector<const Value*> elements;
  for (const Value* value : values) {
    kinds |= kind_set(value->kind());
    if (!value->is(ValueKind::kList)) continue;
    for (const Value& item : value->as_list()) elements.push_back(&item);
  }
  const bool has_null = (kinds & kind_set(ValueKind::kNull)) != 0;
  std::string text;
  using Kind = ValueKind;
  for (const Kind kind : {Kind::kBool, Kind::kString, Kind::kBytes, Kind::kInt, Kind::kFloat, Kind::kDecimal,
                          Kind::kDate, Kind::kLocalTime, Kind::kTime, Kind::kLocalDateTime, Kind::kDateTime,
                          Kind::kDuration, Kind::kNodeRef, Kind::kEdgeRef, Kind::kMap, Kind::kList, Kind::kPath}) {
    if ((kinds & kind_set(kind)) == 0) continue;
    if (!text.empty()) text += " | ";
    text += kind_name(kind);
    if (kind == Kind::kList) text += '<' + type_of_all(elements) + '>';
    if (!has_null) text += " NOT NULL";
  }
  if (!text.empty()) return text;
  return has_null ? "NULL" : "NOTHING";
}

Value value_type(Args args, CallContext& /*context*/) { return type_of_all({args.data()}); }

}  // namespace

std::vector<Function> scalar_functions() {
  constexpr bool kTakesNull = true;
  return {
      {"coalesce", {kAnyKind}, 1, kAnyCount, kAnyKind, coalesce, coalesce_kernel, kTakesNull},
      {"nullIf", {kAnyKind, kAnyKind}, 2, 2, kAnyKind, null_if, nullptr, kTakesNull},
      {"valueType", {kAnyKind}, 1, 1, kString, value_type, nullptr, kTakesNull},
      {.name = "randomUUID", .min_args = 0, .max_args = 0, .result = kString, .body = random_uuid, .is_random = true},
  };
}

}  // namespace anabranch::cypher::library
