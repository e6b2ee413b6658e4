#include "exchange/byte_file.h"

#include <absl/strings/ascii.h>
#include <fcntl.h>
#include <glob.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <system_error>

#include "base/fail.h"
#include "base/hash.h"
#include "base/scratch_file.h"
#include "base/work.h"
#include "exchange/target.h"

namespace anabranch {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_errno(const std::string& file, std::string_view action) {
  fail_at({.file = file}, fmt::format("cannot {}: {}", action, std::generic_category().message(errno)));
}

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
  }
  return true;
}

ByteFile spool(int descriptor, const std::string& name, Work& work) {
  constexpr int kPollMillis = 20;
  ByteFile copy = ByteFile::temporary(name);
  std::string buffer(std::size_t{1} << 20U, '\0');
  while (true) {
    work.check();
    pollfd waiting{.fd = descriptor, .events = POLLIN};
    if (::poll(&waiting, 1, kPollMillis) <= 0) continue;
    const ssize_t count = ::read(descriptor, buffer.data(), buffer.size());
    if (count == 0) return copy;
    if (count < 0 && errno != EINTR && errno != EAGAIN) fail_errno(name, "read it");
    if (count > 0) copy.append({buffer.data(), static_cast<std::size_t>(count)});
    work.report("receiving", copy.size(), 0);
  }
}

// Leaves out hidden files, and the "_SUCCESS" and "_metadata" that Spark and others write.
std::vector<std::string> files_in(const std::string& folder) {
  std::vector<std::string> files;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (name.starts_with('.') || name.starts_with('_')) {
      entry.disable_recursion_pending();
    } else if (!format_of_name(name).empty() && !entry->is_directory(error)) {
      files.push_back(entry->path());
    }
  }
  if (error) fail_at({.file = folder}, "cannot list the folder: " + error.message());
  if (files.empty()) fail_at({.file = folder}, "the folder holds no CSV, JSON, Parquet or Arrow file");
  std::ranges::sort(files);
  return files;
}

std::vector<std::string> matches_of(const std::string& pattern) {
  glob_t found{};
  std::vector<std::string> paths;
  if (::glob(pattern.c_str(), GLOB_NOSORT | GLOB_BRACE, nullptr, &found) == 0) {  // NOLINT(concurrency-mt-unsafe)
    paths.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  }
  ::globfree(&found);
  std::ranges::sort(paths);
  return paths;
}

[[noreturn]] void fail_absent(const fs::path& path) {
  std::vector<std::string> neighbours;
  std::error_code error;
  for (fs::directory_iterator entry(path.has_parent_path() ? path.parent_path() : ".", error), end;
       !error && entry != end; entry.increment(error)) {
    neighbours.push_back(entry->path().filename());
  }
  fail_at({.file = path}, "no such file" + suggestion(path.filename().string(), neighbours));
}

}  // namespace

ByteFile ByteFile::open(const std::string& path, Work& work) {
  if (path == "-") return spool(STDIN_FILENO, "standard input", work);
  // Without O_NONBLOCK, opening a named pipe would wait for its writer, deaf to interrupts.
  ByteFile file(path, ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct stat status{};
  if (file.descriptor_ < 0 || ::fstat(file.descriptor_, &status) != 0) fail_errno(path, "open it");
  if (!S_ISREG(status.st_mode)) return spool(file.descriptor_, path, work);
  file.size_ = static_cast<std::uint64_t>(status.st_size);
  return file;
}

ByteFile ByteFile::temporary(std::string name) {
  const int descriptor = open_nameless_file();
  if (descriptor < 0) fail_errno(name, "make a temporary copy (TMPDIR says where)");
  return {std::move(name), descriptor};
}

ByteFile& ByteFile::operator=(ByteFile&& other) noexcept {
  std::swap(name_, other.name_);
  std::swap(descriptor_, other.descriptor_);
  std::swap(size_, other.size_);
  return *this;
}

ByteFile::~ByteFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

std::string ByteFile::read(std::uint64_t offset, std::size_t count) const {
  std::string bytes(std::min<std::uint64_t>(count, size_ - std::min(offset, size_)), '\0');
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t got =
        ::pread(descriptor_, bytes.data() + done, bytes.size() - done, static_cast<off_t>(offset + done));
    if (got == 0) fail_at({.file = name_}, "the file shrank while it was read; load it again once it is complete");
    if (got < 0 && errno != EINTR) fail_errno(name_, "read it");
    done += static_cast<std::size_t>(std::max<ssize_t>(got, 0));
  }
  return bytes;
}

void ByteFile::append(std::string_view bytes) {
  if (!write_all(descriptor_, bytes)) fail_errno(name_, "write a temporary copy (TMPDIR says where)");
  size_ += bytes.size();
}

bool can_reopen(const std::string& path) {
  std::error_code ignored;
  return path != "-" && fs::is_regular_file(path, ignored);
}

std::vector<std::string> expand_paths(std::span<const std::string> paths) {
  std::vector<std::string> files;
  std::error_code ignored;
  for (const std::string& path : paths) {
    if (path.empty() || path.find('\0') != std::string::npos) fail(ErrorKind::kInput, "a path is empty or holds a NUL");
    // A name that exists is taken as it is, even if it has brackets or a star.
    const std::vector<std::string> matches =
        path == "-" || fs::exists(path, ignored) ? std::vector{path} : matches_of(path);
    if (matches.empty()) fail_absent(path);
    for (const std::string& match : matches) {
      const bool is_folder = match != "-" && fs::is_directory(match, ignored);
      std::ranges::move(is_folder ? files_in(match) : std::vector{match}, std::back_inserter(files));
    }
  }
  return files;
}

std::string_view format_of_name(std::string_view path) {
  constexpr std::pair<std::string_view, std::string_view> kFormats[] = {
      {".csv", "csv"},      {".tsv", "csv"},       {".tab", "csv"},         {".psv", "csv"},    {".json", "json"},
      {".jsonl", "jsonl"},  {".ndjson", "jsonl"},  {".parquet", "parquet"}, {".pq", "parquet"}, {".arrow", "arrow"},
      {".arrows", "arrow"}, {".feather", "arrow"}, {".ipc", "arrow"},       {".orc", "orc"}};
  std::string name = absl::AsciiStrToLower(std::string(path));
  for (const std::string_view packing : {".gz", ".gzip", ".zst", ".zstd", ".bz2"}) {
    if (name.ends_with(packing)) name.resize(name.size() - packing.size());
  }
  for (const auto& [extension, format] : kFormats) {
    if (name.ends_with(extension)) return format;
  }
  return {};
}

void write_whole_file(const std::string& path, std::string_view bytes) {
  std::error_code ignored;
  // A device or a pipe cannot be replaced, only written to.
  const bool is_special = fs::is_other(fs::status(path, ignored)) || fs::is_symlink(path, ignored);
  const std::string draft = is_special ? path : fmt::format("{}.{:x}.tmp", path, random_bits());
  const int descriptor = ::open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor < 0) fail_errno(path, "write it");
  const bool is_written = write_all(descriptor, bytes);
  if (::close(descriptor) == 0 && is_written && (is_special || ::rename(draft.c_str(), path.c_str()) == 0)) return;
  const int cause = errno;
  if (!is_special) ::unlink(draft.c_str());
  errno = cause;
  fail_errno(path, "write it");
}

}  // namespace anabranch
