#include "base/hash.h"

#include <pthread.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <atomic>
#include <charconv>
#include <random>

namespace anabranch {
namespace {

constexpr std::size_t kHexDigitsPerWord = 16;
constexpr std::string_view kHexDigits = "0123456789abcdef";

std::atomic<std::uint64_t> fork_generation{1};
std::atomic<std::int64_t> next_id{0};  // 0 until this process has picked its start.

// A child that kept its parent's sequences would repeat the parent's ids.
void watch_forks() {
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] {
    fork_generation.fetch_add(1);
    next_id.store(0);
  });
}

std::optional<std::uint64_t> parse_word(std::string_view digits) {
  std::uint64_t word = 0;
  const char* end = digits.data() + digits.size();
  const auto result = std::from_chars(digits.data(), end, word, 16);
  if (result.ec != std::errc{} || result.ptr != end) return std::nullopt;
  return word;
}

}  // namespace

Digest Digest::of(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return {hash.high64, hash.low64};
}

std::optional<Digest> Digest::from_hex(std::string_view text) {
  if (text.size() != 2 * kHexDigitsPerWord) return std::nullopt;
  const auto first = parse_word(text.substr(0, kHexDigitsPerWord));
  const auto second = parse_word(text.substr(kHexDigitsPerWord));
  if (!first || !second) return std::nullopt;
  return Digest{*first, *second};
}

// By hand, since every query's result names its commit, and formatting was a twentieth of a lookup.
std::string Digest::hex() const {
  std::string text(2 * kHexDigitsPerWord, '0');
  for (std::size_t digit = 0; digit < kHexDigitsPerWord; ++digit) {
    const std::size_t shift = 4 * (kHexDigitsPerWord - 1 - digit);
    text[digit] = kHexDigits[(high >> shift) & 15U];
    text[kHexDigitsPerWord + digit] = kHexDigits[(low >> shift) & 15U];
  }
  return text;
}

std::uint64_t hash_bytes(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

std::uint64_t random_bits() {
  thread_local std::optional<std::mt19937_64> generator;
  thread_local std::uint64_t seeded_generation = 0;
  const std::uint64_t generation = fork_generation.load(std::memory_order_relaxed);
  if (!generator || seeded_generation != generation) {
    watch_forks();
    std::random_device device;
    std::seed_seq seed{device(), device(), device(), device(), device(), device()};
    generator.emplace(seed);
    seeded_generation = generation;
  }
  return (*generator)();
}

std::int64_t generate_ids(std::uint64_t count) {
  if (next_id.load() == 0) {
    // 62 bits leave more room to count up than a process can use.
    std::int64_t unset = 0;
    next_id.compare_exchange_strong(unset, static_cast<std::int64_t>(random_bits() >> 2U) + 1);
  }
  return next_id.fetch_add(static_cast<std::int64_t>(count));
}

}  // namespace anabranch
