#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace anabranch {

enum class TypeId : std::uint8_t {
  kAny,  ///< Whatever each value is: a schemaless property, or a result whose type is not known in advance.
  kBool,
  kInt8,
  kInt16,
  kInt32,
  kInt64,
  kUInt8,
  kUInt16,
  kUInt32,
  kUInt64,
  kFloat,
  kDouble,
  kDecimal,
  kString,
  kBlob,
  kUuid,
  kDate,
  kTime,         ///< A LocalTime, in whole microseconds.
  kTimestamp,    ///< A LocalDateTime, in whole microseconds.
  kTimestampTz,  ///< A DateTime in UTC, in whole microseconds.
  kInterval,
  kList,
  kArray,  ///< A list of fixed length, such as FLOAT[384].
  kStruct,
  kNode,  ///< Only in results. The fields are the properties.
  kEdge,  ///< Only in results. The fields are the properties.
  kPath,  ///< Only in results. The two children are a kNode and a kEdge.
};

/// The declared type of a column.
struct Type {
  TypeId id = TypeId::kAny;
  std::uint32_t length = 0;                ///< Of a kArray.
  std::uint8_t precision = 0;              ///< Of a kDecimal.
  std::uint8_t scale = 0;                  ///< Of a kDecimal.
  std::vector<Type> children{};            ///< The element of a list or array, or the fields of a struct.
  std::vector<std::string> field_names{};  ///< One for each field.

  /// As DDL writes it: "DECIMAL(9, 2)", "STRING[]".
  std::string to_string() const;
  bool operator==(const Type& other) const;
};

}  // namespace anabranch
