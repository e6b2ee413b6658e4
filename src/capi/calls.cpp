#include "capi/calls.h"

#include <utf8proc.h>

namespace anabranch::capi {

void fail_argument(const char* name, std::string_view expected) {
  throw Error(ErrorKind::kInput, std::string("the argument '") + name + "' " + std::string(expected));
}

void require_utf8(std::string_view text, const char* name) {
  while (!text.empty()) {
    std::int32_t code = 0;
    const auto bytes = utf8proc_iterate(reinterpret_cast<const std::uint8_t*>(text.data()), std::ssize(text), &code);
    if (bytes <= 0) fail_argument(name, "is not valid UTF-8; convert it first");
    text.remove_prefix(static_cast<std::size_t>(bytes));
  }
}

std::string text_of(const char* text, const char* name) {
  require_utf8(&required(text, name), name);
  return text;
}

std::optional<std::string> optional_text(const char* text, const char* name) {
  return text != nullptr ? std::optional(text_of(text, name)) : std::nullopt;
}

const Value& value_of(const ana_value* value, const char* name) {
  if (value == nullptr) fail_argument(name, "must not be NULL; check that making the value succeeded");
  return *unwrap(value);
}

const List& list_in(const ana_value* value, const char* name) {
  if (!value_of(value, name).is(ValueKind::kList)) fail_argument(name, "must be a list");
  return unwrap(value)->as_list();
}

Map optional_map(const ana_value* value, const char* name) {
  if (value == nullptr) return {};
  if (!unwrap(value)->is(ValueKind::kMap)) fail_argument(name, "must be a map");
  return unwrap(value)->as_map();
}

CommitOptions commit_options(const ana_commit_options* options) {
  const ana_commit_options given = or_defaults(options);
  return {.message = optional_text(given.message, "message").value_or(""),
          .author = optional_text(given.author, "author").value_or(""),
          .metadata = optional_map(given.metadata, "metadata")};
}

Graph& graph_of(ana_store* handle) {
  if (required(handle, "store").transaction) return *handle->transaction;
  return handle->store;
}

GraphStore& store_of(ana_store* handle) {
  if (required(handle, "store").transaction) fail_argument("store", "is a transaction; give the store itself");
  return handle->store;
}

}  // namespace anabranch::capi
