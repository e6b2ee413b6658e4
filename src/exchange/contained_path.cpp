#include "exchange/contained_path.h"

#include <fmt/core.h>

#include <filesystem>

#include "exchange/target.h"

namespace anabranch {

std::optional<std::string> path_within(const std::string& folder, const std::string& path) {
  const auto plain = [](const std::string& text) {
    return (std::filesystem::current_path() / text / "").lexically_normal();
  };
  const std::filesystem::path inner = plain(path).lexically_relative(plain(folder));
  if (inner.empty() || path.find('\0') != std::string::npos) return std::nullopt;
  std::filesystem::path joined = folder;
  for (const std::filesystem::path& part : inner) {
    const std::string& name = part.native();
    // A path that names no file is tried as a glob, and ".*" matches "..".
    if (name == ".." || (name.starts_with('.') && name.find_first_of("*?[") != std::string::npos)) return std::nullopt;
    if (!name.empty() && name != ".") joined /= part;
  }
  return joined.string();
}

std::string require_within(const std::string& folder, const std::string& path, const std::string& given_by) {
  std::optional<std::string> inside = path_within(folder, path);
  if (!inside) {
    fail_at({.file = given_by},
            fmt::format("the path '{}' leads outside the folder being imported; move the file into it", path));
  }
  return std::move(*inside);
}

}  // namespace anabranch
