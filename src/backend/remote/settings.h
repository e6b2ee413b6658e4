#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

namespace anabranch::remote {

// Where settings come from. Whatever is malformed throws kInput, and is not shown, since it may hold a secret.

using Setting = std::optional<std::string>;

/// Of the environment. An empty one is not set.
Setting variable(const char* name);
std::optional<std::uint64_t> number_variable(const char* name);
/// Nullopt if there is no home folder.
Setting in_home(std::string_view path);
/// Nullopt if there is no path, or no such file.
Setting read_settings_file(const Setting& path);

template <class T>
std::optional<T> first_of(std::initializer_list<std::optional<T>> candidates) {
  for (const std::optional<T>& candidate : candidates) {
    if (candidate) return candidate;
  }
  return std::nullopt;
}

/// For text that goes into a header, where a line break would start another.
void require_one_line(std::string_view what, std::string_view text);

struct Endpoint {
  std::string scheme;
  std::string host;  ///< With the port, unless that is the scheme's own.
  std::string path;  ///< Empty, or with a slash first and none last.

  static Endpoint parse(std::string_view url);
  std::string origin() const { return scheme + "://" + host; }
};

/// Takes the text up to the first slash, and that slash, off the front of `rest`.
std::string take_segment(std::string_view& rest);
/// Empty, or with one slash last.
std::string as_prefix(std::string_view path);

}  // namespace anabranch::remote
