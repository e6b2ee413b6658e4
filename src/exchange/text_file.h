#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "exchange/byte_file.h"

namespace anabranch {

/// A run of whole records, which one thread can read alone.
struct TextBlock {
  std::uint64_t offset = 0;
  std::size_t size = 0;
  std::uint64_t first_line = 1;
};

/// A text file as valid UTF-8.
class TextFile {
 public:
  /// Converts from `encoding`, or if that is empty, from what the bytes show. Throws kInput if they leave a doubt.
  TextFile(ByteFile file, const std::string& encoding, Work& work);

  const std::string& name() const { return file_.name(); }
  std::uint64_t size() const { return file_.size(); }
  /// Past any byte-order mark.
  std::uint64_t start() const { return start_; }
  const std::vector<std::string>& warnings() const { return warnings_; }
  std::string read(const TextBlock& block) const { return file_.read(block.offset, block.size); }

  /// Cuts the text from `offset` on into blocks. `whole_records` says how many bytes of some text are whole records.
  std::vector<TextBlock> split(std::uint64_t offset, std::uint64_t line,
                               const std::function<std::size_t(std::string_view)>& whole_records, Work& work) const;

  /// Calls `visit` for each block on all threads, and reports progress.
  void for_each(const std::vector<TextBlock>& blocks, Work& work,
                const std::function<void(std::size_t index, std::string_view text)>& visit) const;

 private:
  ByteFile file_;
  std::uint64_t start_ = 0;
  std::vector<std::string> warnings_;
};

/// A small file, such as a schema.
std::string read_whole_text(const std::string& path, Work& work);

/// LF, CR LF and CR each end a line.
std::uint64_t count_line_ends(std::string_view text);

/// The bytes up to and including the last line end. A CR at the very end does not count, since an LF may follow.
std::size_t whole_lines(std::string_view text);

}  // namespace anabranch
