#include "backend/remote/settings.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cstdlib>

#include "backend/file_system.h"
#include "base/fail.h"

namespace anabranch::remote {
namespace {

bool is_control(unsigned char c) { return c < ' ' || c == 0x7F; }

}  // namespace

Setting variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr || *value == '\0' ? std::nullopt : Setting(value);
}

std::optional<std::uint64_t> number_variable(const char* name) {
  const Setting text = variable(name);
  if (!text) return std::nullopt;
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text->data(), text->data() + text->size(), number);
  if (error != std::errc() || *end != '\0') fail(ErrorKind::kInput, "{} must be a whole number, not '{}'", name, *text);
  return number;
}

Setting in_home(std::string_view path) {
  const Setting home = variable("HOME");
  return home ? Setting(fmt::format("{}/{}", *home, path)) : std::nullopt;
}

Setting read_settings_file(const Setting& path) {
  const Setting expanded = path && path->starts_with("~/") ? in_home(path->substr(2)) : path;
  const auto file = expanded ? FileSystem::posix()->open(*expanded, OpenMode::kRead) : nullptr;
  return file ? Setting(file->read(0, file->status().bytes)) : std::nullopt;
}

void require_one_line(std::string_view what, std::string_view text) {
  if (std::ranges::any_of(text, is_control)) {
    fail(ErrorKind::kInput, "{} holds a line break or another control character; remove it", what);
  }
}

Endpoint Endpoint::parse(std::string_view url) {
  Endpoint endpoint{url.starts_with("http://") ? "http" : "https"};
  const auto is_allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("-._~:/[]%").find(static_cast<char>(c)) != std::string_view::npos;
  };
  const bool is_plain = url.starts_with(endpoint.scheme + "://") && std::ranges::all_of(url, is_allowed);
  if (is_plain) {
    url.remove_prefix(endpoint.origin().size());
    endpoint.host = take_segment(url);
  }
  if (endpoint.host.empty()) {
    fail(ErrorKind::kInput, "the endpoint URL must be like https://host:port, with no user, password or query");
  }
  const std::string_view own_port = endpoint.scheme == "http" ? ":80" : ":443";
  if (endpoint.host.ends_with(own_port)) endpoint.host.resize(endpoint.host.size() - own_port.size());
  endpoint.path = '/' + as_prefix(url);
  endpoint.path.pop_back();
  return endpoint;
}

std::string take_segment(std::string_view& rest) {
  std::string segment(rest.substr(0, rest.find('/')));
  rest.remove_prefix(std::min(segment.size() + 1, rest.size()));
  return segment;
}

std::string as_prefix(std::string_view path) {
  require_one_line("the store's prefix", path);
  path = path.substr(0, path.find_last_not_of('/') + 1);
  return path.empty() ? "" : std::string(path) + '/';
}

}  // namespace anabranch::remote
