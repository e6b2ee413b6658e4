#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace anabranch {

class Work;

/// An open file that any thread can read anywhere in. What cannot be read that way as it stands (a pipe, a compressed
/// file, text in another encoding) is first copied to a nameless temporary file, so that memory stays bounded.
class ByteFile {
 public:
  /// "-" is standard input. Throws kInput.
  static ByteFile open(const std::string& path, Work& work);
  /// An empty temporary file that stands in for the one of this name.
  static ByteFile temporary(std::string name);

  ByteFile(ByteFile&& other) noexcept
      : name_(std::move(other.name_)), descriptor_(std::exchange(other.descriptor_, -1)), size_(other.size_) {}
  ByteFile& operator=(ByteFile&& other) noexcept;
  ~ByteFile();

  /// For messages.
  const std::string& name() const { return name_; }
  std::uint64_t size() const { return size_; }
  int descriptor() const { return descriptor_; }

  /// Shorter than `count` only at the end of the file.
  std::string read(std::uint64_t offset, std::size_t count) const;
  void append(std::string_view bytes);

 private:
  ByteFile(std::string name, int descriptor) : name_(std::move(name)), descriptor_(descriptor) {}

  std::string name_;
  int descriptor_;
  std::uint64_t size_ = 0;
};

/// Whether opening the path again gives the same bytes, which a pipe does not.
bool can_reopen(const std::string& path);

/// The files that these paths, folders and globs stand for, each sorted by name. Throws kInput if one names none.
std::vector<std::string> expand_paths(std::span<const std::string> paths);

/// The format that a file's name suggests, as FileOptions::format has it, or "". It looks past ".gz" and the like.
std::string_view format_of_name(std::string_view path);

/// Creates or replaces a file, as a whole or not at all. Throws kInput.
void write_whole_file(const std::string& path, std::string_view bytes);

}  // namespace anabranch
