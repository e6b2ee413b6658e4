#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "anabranch/type.h"
#include "anabranch/value.h"
#include "value/column.h"
#include "value/vector.h"

namespace anabranch {

/// The Arrow type that a column leaves in. It starts from the declared type, and where that says too little it widens
/// to hold each value that it observes.
struct Shape {
  /// kAny until a value is seen. A kNode, kEdge or kStruct has a child for each property or field.
  TypeId id = TypeId::kAny;
  std::string name{};
  std::vector<Shape> children{};
  std::uint32_t length = 0;  ///< Of a kArray.
  std::int32_t precision = 0;
  std::int32_t scale = 0;
  std::string zone{};  ///< Of a kTimestampTz: the one that its values share, else "UTC".

  bool is_open = false;       ///< Whether values may still change it.
  bool is_mixed = false;      ///< No one Arrow type holds the values, so they leave as JSON.
  bool has_nanos = false;     ///< Some time is finer than a microsecond.
  bool beyond_nanos = false;  ///< Some timestamp lies outside the years that 64 bits of nanoseconds reach.
  bool has_offset = false;    ///< A kTime with a UTC offset, for which Arrow has no type.
  bool overflows = false;     ///< Some temporal value is too large for Arrow's type.

  static Shape of(const Type& type, std::string name = {});

  bool needs_values() const;
  void observe(const Value& value);
  void observe(const Vector& values);
  void observe(const Column& values);

  /// Whether these are temporal values that leave as ISO 8601 text.
  bool is_temporal_text() const { return has_offset || overflows || (has_nanos && beyond_nanos); }
};

}  // namespace anabranch
