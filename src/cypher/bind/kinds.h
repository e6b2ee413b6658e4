#pragma once

#include <string>

#include "cypher/functions/function.h"

namespace anabranch::cypher::binding {

inline constexpr KindSet kBoolKind = kind_set(ValueKind::kBool);
inline constexpr KindSet kIntKind = kind_set(ValueKind::kInt);
inline constexpr KindSet kNumberKinds = kind_set(ValueKind::kInt, ValueKind::kFloat, ValueKind::kDecimal);
inline constexpr KindSet kListKind = kind_set(ValueKind::kList);
inline constexpr KindSet kMapKind = kind_set(ValueKind::kMap);
inline constexpr KindSet kNodeKind = kind_set(ValueKind::kNodeRef);
inline constexpr KindSet kEdgeKind = kind_set(ValueKind::kEdgeRef);
inline constexpr KindSet kPathKind = kind_set(ValueKind::kPath);
inline constexpr KindSet kEntityKinds = kNodeKind | kEdgeKind;
inline constexpr KindSet kDurationKind = kind_set(ValueKind::kDuration);
inline constexpr KindSet kTemporalKinds =
    kind_set(ValueKind::kDate, ValueKind::kLocalTime, ValueKind::kTime, ValueKind::kLocalDateTime, ValueKind::kDateTime,
             ValueKind::kDuration);

/// What an expression may be, apart from null, as far as the text alone tells. A statement is refused only where
/// none of the kinds would do; the rest is checked as it runs. A null literal may be anything.
struct StaticType {
  KindSet kinds = kAnyKind;
  KindSet items = kAnyKind;  ///< If it is a list.

  StaticType operator|(StaticType other) const { return {kinds | other.kinds, items | other.items}; }
};

StaticType type_of(const Value& value);

/// For messages: "INTEGER or FLOAT".
std::string describe(KindSet kinds);

}  // namespace anabranch::cypher::binding
