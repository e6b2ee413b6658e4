#pragma once

// What every entry point of the C API does: check its arguments, catch what is thrown, and hand over its answer.

#include <memory>
#include <optional>
#include <string>

#include "anabranch.h"
#include "anabranch/store.h"

struct ana_store {
  anabranch::GraphStore store;
  std::optional<anabranch::Transaction> transaction{};
};

namespace anabranch::capi {

/// Keeps the exception in flight for ana_last_error().
ana_code report_current_exception() noexcept;

template <class Body>
ana_code guarded(const Body& body) noexcept {
  try {
    body();
    return ANA_OK;
  } catch (...) {
    return report_current_exception();
  }
}

[[noreturn]] void fail_argument(const char* name, std::string_view expected);

template <class T>
T& required(T* pointer, const char* name) {
  if (pointer == nullptr) fail_argument(name, "must not be NULL");
  return *pointer;
}

template <class Options>
Options or_defaults(const Options* options) {
  return options != nullptr ? *options : Options{};
}

/// C lets any integer into an enumeration. Ours number their members as the C++ ones do.
template <class Result, class Choice>
Result choice_of(const Choice& given, Result last, const char* name) {
  const auto number = static_cast<unsigned>(given);
  if (number > static_cast<unsigned>(last)) fail_argument(name, "is none of the constants of its type");
  return static_cast<Result>(number);
}

/// Any bytes, since a file's name need not be UTF-8.
inline std::string path_of(const char* path, const char* name) { return &required(path, name); }
std::string text_of(const char* text, const char* name);
std::optional<std::string> optional_text(const char* text, const char* name);
void require_utf8(std::string_view text, const char* name);

// An ana_value is a Value under another name, so that the items of a list can be borrowed.
inline const Value* unwrap(const ana_value* value) { return reinterpret_cast<const Value*>(value); }
inline const ana_value* wrap(const Value* value) { return reinterpret_cast<const ana_value*>(value); }
inline ana_value* own(Value value) { return reinterpret_cast<ana_value*>(new Value(std::move(value))); }
using OwnedValue = std::unique_ptr<ana_value, decltype(&ana_value_free)>;

const Value& value_of(const ana_value* value, const char* name);
const List& list_in(const ana_value* value, const char* name);
/// NULL is an empty map.
Map optional_map(const ana_value* value, const char* name);
CommitOptions commit_options(const ana_commit_options* options);

Graph& graph_of(ana_store* handle);
/// Refuses a transaction.
GraphStore& store_of(ana_store* handle);

template <class Body>
ana_code give_value(ana_value** out, const Body& body) noexcept {
  if (out != nullptr) *out = nullptr;
  return guarded([&] {
    Value answer = body();
    if (out != nullptr) *out = own(std::move(answer));
  });
}

template <class Handle, class Body>
ana_code give_handle(Handle** out, const Body& body) noexcept {
  return guarded([&] {
    required(out, "out") = nullptr;
    *out = new Handle{body()};
  });
}

template <class Body>
ana_code give_stream(ArrowArrayStream* out, const Body& body) noexcept {
  return guarded([&] {
    required(out, "out") = {};
    body().export_to(out);
  });
}

}  // namespace anabranch::capi
