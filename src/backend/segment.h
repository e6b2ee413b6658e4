#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace anabranch {

// How a log lies in files or objects. A segment holds one entry or many, so a folder can be copied to a bucket, and
// the reverse. See docs/format.md.

/// The file name of the segment that starts with this entry. Later segments sort first, so that one short page of a
/// bucket's listing finds the newest, or the one that holds a given entry.
std::string segment_name(std::uint64_t first);
std::optional<std::uint64_t> parse_segment_name(std::string_view name);

/// The entry between its length and its checksum. Throws kLimit if it is 4 GB or more.
std::string frame_entry(std::uint64_t number, std::string_view entry);
/// The entry in one whole frame. Throws kCorruption, naming `file`.
std::string_view unframe_entry(std::uint64_t number, std::string_view frame, const std::string& file);

struct FrameScan {
  std::vector<std::size_t> ends;  ///< Of each whole frame.
  bool is_broken = false;         ///< Whether what follows them is damage, rather than nothing or a torn write.
};

/// Finds the frames in bytes that start with entry `first`.
FrameScan scan_frames(std::uint64_t first, std::string_view bytes);

[[noreturn]] void fail_damaged(const std::string& file, std::string_view what);

}  // namespace anabranch
