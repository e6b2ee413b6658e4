#include "cypher/bind/kinds.h"

namespace anabranch::cypher::binding {
namespace {

KindSet kinds_of(const Value& value) { return value.is_null() ? kAnyKind : kind_set(value.kind()); }

}  // namespace

StaticType type_of(const Value& value) {
  if (!value.is(ValueKind::kList) || value.as_list().empty()) return {kinds_of(value)};
  KindSet items = 0;
  for (const Value& item : value.as_list()) items |= kinds_of(item);
  return {kListKind, items};
}

std::string describe(KindSet kinds) {
  if ((kinds & kNodeKind) != 0) kinds &= ~kind_set(ValueKind::kNode);
  if ((kinds & kEdgeKind) != 0) kinds &= ~kind_set(ValueKind::kEdge);
  std::string names;
  for (auto kind = static_cast<unsigned>(ValueKind::kBool); kind <= static_cast<unsigned>(ValueKind::kPath); ++kind) {
    if ((kinds & kind_set(kind)) == 0) continue;
    if (!names.empty()) names += " or ";
    names += kind_name(static_cast<ValueKind>(kind));
  }
  return names;
}

}  // namespace anabranch::cypher::binding
