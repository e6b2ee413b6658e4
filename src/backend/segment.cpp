#include "backend/segment.h"

#include <array>
#include <bit>
#include <charconv>
#include <cstring>
#include <limits>

#include "base/fail.h"
#include "base/hash.h"

namespace anabranch {
namespace {

static_assert(std::endian::native == std::endian::little, "stored integers are little-endian");

constexpr std::string_view kSuffix = ".log";
constexpr std::size_t kNameDigits = 16;
// Several set bits, so that no flipped bit makes a whole frame look like one that a crash left ending in zeros.
constexpr char kEndMark = '\xFF';

struct Header {
  std::uint32_t length;
  std::uint32_t check;  // Without it, a damaged length could pass for a torn write.
};

constexpr std::size_t kTrailerBytes = sizeof(std::uint64_t) + 1;
constexpr std::size_t kFrameBytes = sizeof(Header) + kTrailerBytes;

template <class T>
std::string_view bytes_of(const T& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

Header header_for(std::uint64_t number, std::uint32_t length) {
  return {length, static_cast<std::uint32_t>(hash_bytes(bytes_of(std::array<std::uint64_t, 2>{number, length})))};
}

}  // namespace

std::string segment_name(std::uint64_t first) { return fmt::format("{:016x}{}", ~first, kSuffix); }

std::optional<std::uint64_t> parse_segment_name(std::string_view name) {
  std::uint64_t inverted = 0;
  if (name.size() < kNameDigits) return std::nullopt;
  std::from_chars(name.data(), name.data() + kNameDigits, inverted, 16);
  return name == segment_name(~inverted) ? std::optional(~inverted) : std::nullopt;
}

std::string frame_entry(std::uint64_t number, std::string_view entry) {
  if (entry.size() > std::numeric_limits<std::uint32_t>::max()) {
    fail(ErrorKind::kLimit, "a log entry of {} bytes is above the limit of 4 GB; write smaller batches", entry.size());
  }
  std::string frame;
  frame.reserve(entry.size() + kFrameBytes);
  frame += bytes_of(header_for(number, static_cast<std::uint32_t>(entry.size())));
  frame += entry;
  frame += bytes_of(hash_bytes(frame));
  frame += kEndMark;
  return frame;
}

std::string_view unframe_entry(std::uint64_t number, std::string_view frame, const std::string& file) {
  if (frame.size() >= kFrameBytes) {
    const std::string_view checked = frame.substr(0, frame.size() - kTrailerBytes);
    const std::string_view entry = checked.substr(sizeof(Header));
    if (checked.starts_with(bytes_of(header_for(number, static_cast<std::uint32_t>(entry.size())))) &&
        frame.substr(checked.size()).starts_with(bytes_of(hash_bytes(checked))) && frame.back() == kEndMark) {
      return entry;
    }
  }
  fail_damaged(file, fmt::format("entry {} does not match its checksum", number));
}

FrameScan scan_frames(std::uint64_t first, std::string_view bytes) {
  // After a power cut, some file systems show zeros where an unfinished write would have gone.
  bytes = bytes.substr(0, bytes.find_last_not_of('\0') + 1);
  FrameScan scan;
  for (std::size_t offset = 0; bytes.size() - offset >= sizeof(Header);) {
    Header header{};
    std::memcpy(&header, bytes.data() + offset, sizeof header);
    scan.is_broken = header.check != header_for(first + scan.ends.size(), header.length).check;
    if (scan.is_broken || bytes.size() - offset < kFrameBytes + header.length) break;
    offset += kFrameBytes + header.length;
    scan.ends.push_back(offset);
  }
  return scan;
}

void fail_damaged(const std::string& file, std::string_view what) {
  throw Error(ErrorKind::kCorruption, fmt::format("'{}' is damaged: {}; restore it from a copy", file, what),
              {.file = file});
}

}  // namespace anabranch
