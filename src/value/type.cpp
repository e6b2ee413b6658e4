#include "anabranch/type.h"

#include <fmt/core.h>

#include <array>
#include <string_view>

#include "value/text.h"

namespace anabranch {

std::string Type::to_string() const {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"ANY",       "BOOL",         "INT8",     "INT16",   "INT32",  "INT64",  "UINT8", "UINT16", "UINT32",
       "UINT64",    "FLOAT",        "DOUBLE",   "DECIMAL", "STRING", "BLOB",   "UUID",  "DATE",   "TIME",
       "TIMESTAMP", "TIMESTAMP_TZ", "INTERVAL", "LIST",    "ARRAY",  "STRUCT", "NODE",  "REL",    "PATH"});
  static_assert(kNames.size() == static_cast<std::size_t>(TypeId::kPath) + 1);

  const auto element = [this] { return children.empty() ? Type{}.to_string() : children.front().to_string(); };
  switch (id) {
    case TypeId::kDecimal:
      return fmt::format("DECIMAL({}, {})", precision, scale);
    case TypeId::kList:
      return element() + "[]";
    case TypeId::kArray:
      return fmt::format("{}[{}]", element(), length);
    case TypeId::kStruct: {
      std::string text = "STRUCT(";
      for (std::size_t field = 0; field < children.size(); ++field) {
        if (field > 0) text += ", ";
        text += quote_name(field_names[field]) + ' ' + children[field].to_string();
      }
      return text + ')';
    }
    default:
      return std::string(kNames[static_cast<std::size_t>(id)]);
  }
}

bool Type::operator==(const Type& other) const = default;

}  // namespace anabranch
