#include <sys/stat.h>

#include <algorithm>
#include <cctype>

#include "anabranch/backend.h"
#include "anabranch/options.h"
#include "anabranch/remote_backend.h"
#include "base/fail.h"

namespace anabranch {
namespace {

/// Empty if the text does not start like a URL.
std::string_view scheme_of(std::string_view text) {
  const std::size_t end = text.find("://");
  if (end == std::string_view::npos) return {};
  const std::string_view scheme = text.substr(0, end);
  const auto is_allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '+' || c == '-'; };
  return std::ranges::all_of(scheme, is_allowed) ? scheme : std::string_view{};
}

bool names_single_file(const std::string& path) {
  if (!path.ends_with(".db") && !path.ends_with(".sqlite")) return false;
  struct stat status{};
  return stat(path.c_str(), &status) != 0 || !S_ISDIR(status.st_mode);
}

}  // namespace

Location Location::memory() { return std::make_shared<MemoryBackend>(); }

Location Location::folder(const std::string& path) {
  if (path.empty()) fail(ErrorKind::kInput, "the store's path is empty; use '.' for the current folder");
  if (path.find('\0') != std::string::npos) fail(ErrorKind::kInput, "the store's path holds a NUL character");
  if (struct stat status{}; stat(path.c_str(), &status) == 0 && !S_ISDIR(status.st_mode)) {
    fail(ErrorKind::kStorage,
         "'{}' is a file, and a store is a folder, or a file named *.db or *.sqlite; check the path", path);
  }
  return std::make_shared<LocalBackend>(path);
}

std::shared_ptr<Backend> Location::backend() const {
  if (backend_) return backend_;
  const std::string_view scheme = scheme_of(path_);
  if (scheme == "s3") return std::make_shared<S3Backend>(path_);
  if (scheme == "lakefs") return std::make_shared<LakeFSBackend>(path_);
  // Only the scheme is shown, since the rest of a URL may hold a password.
  if (!scheme.empty()) {
    fail(ErrorKind::kInput, "there is no backend for {}:// locations; give a folder, a .db file, s3:// or lakefs://",
         scheme);
  }
  if (names_single_file(path_)) return std::make_shared<SqliteBackend>(path_);
  return folder(path_).backend_;
}

}  // namespace anabranch
