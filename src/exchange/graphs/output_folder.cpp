#include "exchange/graphs/output_folder.h"

#include <algorithm>
#include <filesystem>

#include "base/fail.h"
#include "base/hash.h"
#include "exchange/byte_file.h"
#include "exchange/target.h"
#include "format/bytes_text.h"

namespace anabranch {
namespace {

namespace fs = std::filesystem;

void check(const std::error_code& error, const std::string& path) {
  if (error) fail_at({.file = path}, "cannot export there: " + error.message());
}

}  // namespace

OutputFolder::OutputFolder(const std::string& path) {
  if (path.empty() || path.find('\0') != std::string::npos) fail(ErrorKind::kInput, "the path is empty or holds a NUL");
  std::error_code error;
  fs::path place = fs::weakly_canonical(fs::absolute(path, error), error);
  check(error, path);
  if (!place.has_filename()) place = place.parent_path();
  const bool exists = fs::exists(place, error);
  if (exists && !(fs::is_directory(place, error) && fs::is_empty(place, error))) {
    fail_at({.file = path}, "something is already there; export to a new or empty folder");
  }
  final_ = place;
  // A folder that exists may be a mount point or someone's working directory, so it is filled and not replaced.
  draft_ = (exists ? place : place.parent_path()) / fmt::format(".anabranch-{:x}", random_bits());
  fs::create_directories(draft_, error);
  check(error, path);
}

OutputFolder::~OutputFolder() {
  std::error_code ignored;
  if (!is_inner_) fs::remove_all(draft_, ignored);
}

std::string OutputFolder::file(const std::string& relative) const {
  const fs::path path = fs::path(draft_) / relative;
  std::error_code error;
  fs::create_directories(path.parent_path(), error);
  check(error, final_);
  return path;
}

void OutputFolder::write(const std::string& relative, std::string_view bytes) const {
  write_whole_file(file(relative), bytes);
}

void OutputFolder::publish() {
  std::error_code error;
  if (fs::path(draft_).parent_path() != final_) {
    fs::rename(draft_, final_, error);
    return check(error, final_);
  }
  const std::vector<fs::path> entries(fs::directory_iterator(draft_, error), {});
  for (const fs::path& entry : entries) {
    if (!error) fs::rename(entry, final_ / entry.filename(), error);
  }
  check(error, final_);
}

std::string FileNames::claim(std::string_view name) {
  constexpr std::size_t kMaxBytes = 100;
  name = name.substr(0, kMaxBytes);
  std::string safe(name.substr(0, valid_utf8_length(name)));
  const auto is_unsafe = [](char c) {
    return static_cast<unsigned char>(c) < ' ' ||
           std::string_view(R"(/\:*?"<>|`'.[]{}%#)").find(c) != std::string_view::npos;
  };
  std::ranges::replace_if(safe, is_unsafe, '_');
  if (safe.empty()) safe = "Node";
  std::string unique = safe;
  for (int n = 2; std::ranges::count(taken_, fold_name(unique)) != 0; ++n) unique = fmt::format("{}_{}", safe, n);
  taken_.push_back(fold_name(unique));
  return unique;
}

}  // namespace anabranch
