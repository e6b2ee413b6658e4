#pragma once

#include <atomic>
#include <cstdint>
#include <span>
#include <string_view>

namespace anabranch {

/// Opens a file in TMPDIR that has no name, and so goes when it is closed. On failure, gives -1 and sets errno.
int open_nameless_file();

/// A temporary file that threads append to and read from. Its calls throw kStorage.
class ScratchFile {
 public:
  ScratchFile();
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile();

  /// Returns where the bytes went.
  std::uint64_t append(std::string_view bytes);
  void read(std::uint64_t offset, std::span<char> out) const;

 private:
  int descriptor_;
  std::atomic<std::uint64_t> size_{0};
};

}  // namespace anabranch
