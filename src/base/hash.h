#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace anabranch {

/// A 128-bit content hash. All zeros stands for no content.
struct Digest {
  std::uint64_t high = 0;
  std::uint64_t low = 0;

  static Digest of(std::string_view bytes);
  static std::optional<Digest> from_hex(std::string_view text);
  std::string hex() const;
  explicit operator bool() const { return (high | low) != 0; }
  auto operator<=>(const Digest&) const = default;
};

/// The same on every machine and in every release, so it may be stored.
std::uint64_t hash_bytes(std::string_view bytes);

inline std::uint64_t hash_int(std::uint64_t value) {
  const __uint128_t product = static_cast<__uint128_t>(value ^ 0x2545f4914f6cdd1dULL) * 0x9e3779b97f4a7c15ULL;
  return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64U);
}

inline std::uint64_t hash_combine(std::uint64_t seed, std::uint64_t hash) { return hash_int(seed * 31 + hash); }

/// Differs between threads, processes and forked children.
std::uint64_t random_bits();

/// The first of `count` consecutive positive ids. Each process counts up from its own random start, so writers on
/// different branches need not agree on anything.
std::int64_t generate_ids(std::uint64_t count);

}  // namespace anabranch
