#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/hash.h"

namespace anabranch {

/// Builds a record from the primitives in docs/format.md.
class ByteWriter {
 public:
  void byte(std::uint8_t value) { bytes_ += static_cast<char>(value); }
  void flag(bool value) { byte(value ? 1 : 0); }
  void number(std::uint64_t value);
  void signed_number(std::int64_t value);
  void word(std::uint64_t value) { raw({reinterpret_cast<const char*>(&value), sizeof value}); }
  template <class Id>
  void id(Id value) {
    word(static_cast<std::uint64_t>(value));
  }
  void digest(const Digest& value);
  void text(std::string_view value);
  void raw(std::string_view bytes) { bytes_ += bytes; }
  template <class Items, class Write>
  void list(const Items& items, const Write& write) {
    number(items.size());
    for (const auto& item : items) write(item);
  }

  const std::string& bytes() const { return bytes_; }
  std::string take() { return std::exchange(bytes_, {}); }

 private:
  std::string bytes_;
};

/// Reads what ByteWriter wrote. Every call checks its bounds, and throws kCorruption.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  std::uint8_t byte() { return static_cast<std::uint8_t>(raw(1).front()); }
  bool flag() { return number_up_to(1) != 0; }
  std::uint64_t number();
  std::uint64_t number_up_to(std::uint64_t most);
  std::uint32_t number32() { return static_cast<std::uint32_t>(number_up_to(UINT32_MAX)); }
  std::int64_t signed_number();
  std::int64_t signed_number_in(std::int64_t least, std::int64_t most);
  std::uint64_t word();
  template <class Id>
  Id id() {
    return static_cast<Id>(word());
  }
  template <class Enum>
  Enum choice(Enum last) {
    return static_cast<Enum>(number_up_to(static_cast<std::uint64_t>(last)));
  }
  Digest digest();
  std::string_view text() { return raw(number()); }
  std::string string() { return std::string(text()); }
  std::string_view raw(std::size_t count);
  /// The length of a list whose items each take a byte or more, so that a bad one cannot exhaust memory.
  std::size_t count() { return number_up_to(rest_.size()); }
  template <class Read>
  auto list(const Read& read) {
    std::vector<decltype(read())> items;
    for (std::size_t left = count(); left > 0; --left) items.push_back(read());
    return items;
  }

  bool at_end() const { return rest_.empty(); }
  void expect_end() const;

 private:
  std::string_view rest_;
};

/// Throws kCorruption unless a record makes sense.
void require_valid(bool holds, std::string_view what);

}  // namespace anabranch
