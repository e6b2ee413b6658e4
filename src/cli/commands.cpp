#include "cli/commands.h"

#include <fmt/core.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "anabranch/text.h"
#include "cli/row_writer.h"
#include "cli/terminal.h"

namespace anabranch::cli {

StoreOptions store_options(const Arguments& arguments, Access access) {
  StoreOptions options = arguments.store;
  options.read_only = access == Access::kRead;
  options.interrupted = is_interrupted;
  options.progress = show_progress;
  return options;
}

GraphStore open_store(const Arguments& arguments, Access access) {
  if (arguments.open) return *arguments.open;
  return GraphStore(arguments.repo, store_options(arguments, access));
}

std::string read_text_file(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> opened(path == "-" ? nullptr : std::fopen(path.c_str(), "rbe"),
                                                               &std::fclose);
  std::FILE* file = path == "-" ? stdin : opened.get();
  std::string text;
  std::array<char, 65536> buffer{};
  while (file != nullptr && std::feof(file) == 0 && std::ferror(file) == 0) {
    text.append(buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file));
  }
  if (file == nullptr || std::ferror(file) != 0) {
    throw Error(ErrorKind::kInput, fmt::format("cannot read {}: {}", path, std::generic_category().message(errno)));
  }
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff")) {
    throw Error(ErrorKind::kInput, fmt::format("{} is UTF-16; save it as UTF-8", path));
  }
  return text.starts_with("\xef\xbb\xbf") ? text.substr(3) : text;
}

Map parse_params(const std::vector<std::string>& params) {
  Map values;
  for (const std::string& param : params) {
    const std::size_t equals = param.find('=');
    if (equals == std::string::npos || equals == 0)
      throw UsageError(fmt::format("--param takes NAME=VALUE, not '{}'", param));
    values.set(param.substr(0, equals), parse_argument(param.substr(equals + 1)));
  }
  return values;
}

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts(1);
  for (const char c : text) {
    if (c == separator) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  return parts;
}

void print_commit(const std::string& ref, bool is_new, Format format) {
  if (!is_new) print_notice("nothing changed, so no commit was made");
  if (format == Format::kTable) return print_line(ref);
  print_record({{"ref", ref}, {"committed", is_new}}, format);
}

}  // namespace anabranch::cli
