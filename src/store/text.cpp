#include "anabranch/text.h"

#include "anabranch/error.h"
#include "format/json.h"
#include "value/cast.h"
#include "value/temporal.h"
#include "value/text.h"

namespace anabranch {
namespace {

/// Nullopt unless the text is a quoted string, or a list or map of literals.
std::optional<Value> parse_cypher_literal(std::string_view text) {
  if (!text.starts_with('\'') && !text.starts_with('[') && !text.starts_with('{')) return std::nullopt;
  const std::optional<Value> wrapped = parse_nested("[" + std::string(text) + "]");
  if (!wrapped || wrapped->as_list().size() != 1) return std::nullopt;
  return wrapped->as_list().front();
}

}  // namespace

std::string_view version() { return ANABRANCH_VERSION; }

Value parse_argument(std::string_view text) {
  try {
    return from_json(text);
  } catch (const Error&) {
    return parse_cypher_literal(text).value_or(text);
  }
}

DateTime parse_instant(std::string_view text) {
  if (const std::optional<Value> time = parse_temporal(text, ValueKind::kDateTime)) return time->as_date_time();
  throw Error(ErrorKind::kInput, brief(text) + " is not a time; write it like 2026-01-31 or 2026-01-31T12:00Z",
              {.value = std::string(text)});
}

}  // namespace anabranch
