#include "cli/page_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>

#include "anabranch/error.h"
#include "cli/terminal.h"

namespace anabranch::cli {

PageOptions page_options(const Arguments& arguments) { return {arguments.limit.value_or(PageOptions().limit)}; }

void write_page(const std::string& path, const std::string& html) {
  if (!can_draw()) print_notice("warning: this build lacks Cytoscape.js, so pages have no drawing; rebuild with npm");
  if (path == "-") return print(html);
  std::error_code unknown;
  const std::filesystem::file_status status = std::filesystem::symlink_status(path, unknown);
  // Renaming would replace a link or a device, and not write to it.
  const bool is_direct = std::filesystem::exists(status) && !std::filesystem::is_regular_file(status);
  const std::string draft = is_direct ? path : fmt::format("{}.{}.tmp", path, ::getpid());
  std::FILE* file = std::fopen(draft.c_str(), is_direct ? "wbe" : "wbxe");
  bool is_written = file != nullptr && std::fwrite(html.data(), 1, html.size(), file) == html.size();
  if (file != nullptr && std::fclose(file) != 0) is_written = false;
  if (is_written && (is_direct || std::rename(draft.c_str(), path.c_str()) == 0)) return;
  const std::string reason = std::generic_category().message(errno);
  if (file != nullptr && !is_direct) std::filesystem::remove(draft, unknown);
  throw Error(ErrorKind::kStorage, fmt::format("cannot write {}: {}", path, reason));
}

}  // namespace anabranch::cli
