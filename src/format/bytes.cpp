#include "format/bytes.h"

#include <cstring>

#include "base/fail.h"

namespace anabranch {

void require_valid(bool holds, std::string_view what) {
  if (!holds) fail(ErrorKind::kCorruption, "a stored record has {}", what);
}

void ByteWriter::number(std::uint64_t value) {
  for (; value >= 0x80; value >>= 7U) byte(static_cast<std::uint8_t>(value | 0x80U));
  byte(static_cast<std::uint8_t>(value));
}

void ByteWriter::signed_number(std::int64_t value) {
  const std::uint64_t doubled = static_cast<std::uint64_t>(value) << 1U;
  number(value < 0 ? ~doubled : doubled);
}

void ByteWriter::digest(const Digest& value) {
  word(value.high);
  word(value.low);
}

void ByteWriter::text(std::string_view value) {
  number(value.size());
  raw(value);
}

std::uint64_t ByteReader::number() {
  std::uint64_t value = 0;
  for (unsigned shift = 0;; shift += 7) {
    const std::uint8_t next = byte();
    require_valid(shift < 63 || next <= 1, "a number beyond 64 bits");
    value |= std::uint64_t{next & 0x7FU} << shift;
    if (next < 0x80) return value;
  }
}

std::uint64_t ByteReader::number_up_to(std::uint64_t most) {
  const std::uint64_t value = number();
  require_valid(value <= most, "a number out of range");
  return value;
}

std::int64_t ByteReader::signed_number() {
  const std::uint64_t value = number();
  return static_cast<std::int64_t>((value & 1U) != 0 ? ~(value >> 1U) : value >> 1U);
}

std::int64_t ByteReader::signed_number_in(std::int64_t least, std::int64_t most) {
  const std::int64_t value = signed_number();
  require_valid(value >= least && value <= most, "a number out of range");
  return value;
}

std::uint64_t ByteReader::word() {
  std::uint64_t value = 0;
  std::memcpy(&value, raw(sizeof value).data(), sizeof value);
  return value;
}

Digest ByteReader::digest() { return {.high = word(), .low = word()}; }

std::string_view ByteReader::raw(std::size_t count) {
  require_valid(count <= rest_.size(), "too few bytes");
  const std::string_view bytes = rest_.substr(0, count);
  rest_.remove_prefix(count);
  return bytes;
}

void ByteReader::expect_end() const { require_valid(at_end(), "bytes left over"); }

}  // namespace anabranch
