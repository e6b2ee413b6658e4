#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/type.h"
#include "anabranch/value.h"
#include "value/column.h"
#include "value/temporal.h"
#include "value/vector.h"

namespace anabranch {

/// The Arrow type that a column leaves in. It starts from the declared type, and where that says too little it widens
/// to hold each value that it observes.
struct Shape {
  /// How values leave that no Arrow type of their own holds.
  enum class Form : std::uint8_t {
    kNatural,
    kText,     ///< ISO 8601: a time with an offset, or a temporal value beyond the range of Arrow's type.
    kJson,     ///< Values of mixed types.
    kVariant,  ///< The same, exactly; see to_variant.
    kFields,   ///< A duration as a struct, since Parquet has no type for it.
  };

  /// kAny until a value is seen. A kNode, kEdge or kStruct has a child for each property or field.
  TypeId id = TypeId::kAny;
  Form form = Form::kNatural;
  std::string name{};
  std::vector<Shape> children{};
  std::uint32_t length = 0;  ///< Of a kArray.
  std::int32_t precision = 0;
  std::int32_t scale = 0;
  std::string zone{};  ///< Of a kTimestampTz: the one that its values share, else "UTC".

  bool is_open = false;       ///< Whether values may still change it.
  bool has_nanos = false;     ///< Some time is finer than a microsecond.
  bool beyond_nanos = false;  ///< Some timestamp lies outside the years that 64 bits of nanoseconds reach.

  static Shape of(const Type& type, std::string name = {});

  bool needs_values() const;
  void observe(const Value& value);
  void observe(const Vector& values);
  void observe(const Column& values);
};

/// The fields of Shape::Form::kFields, in the order of Duration's.
inline constexpr std::string_view kDurationFields[] = {"_months", "_days", "_seconds", "_nanoseconds"};

inline constexpr std::int64_t kMicrosPerSecond = 1'000'000;
inline constexpr std::int64_t kNanosPerMicro = 1'000;

/// Seconds and nanoseconds as a count of ticks, or false if that overflows. Drops what is finer than a tick.
inline bool to_ticks(std::int64_t seconds, std::int32_t nanos, std::int64_t ticks_per_second, std::int64_t& ticks) {
  const __int128_t wide = __int128_t{seconds} * ticks_per_second + nanos / (kNanosPerSecond / ticks_per_second);
  ticks = static_cast<std::int64_t>(wide);
  return ticks == wide;
}

}  // namespace anabranch
