#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <string_view>
#include <vector>

#include "base/hash.h"

namespace anabranch {

/// Numbers distinct strings in the order first seen. It does not copy them.
class DictionaryBuilder {
 public:
  void reserve(std::size_t count) {
    codes_.reserve(count);
    entries_.reserve(count);
  }
  std::uint32_t intern(std::string_view text) {
    const auto [place, is_new] = codes_.try_emplace(text, static_cast<std::uint32_t>(entries_.size()));
    if (is_new) entries_.push_back(text);
    return place->second;
  }
  const std::vector<std::string_view>& entries() const { return entries_; }

 private:
  struct Hash {
    std::size_t operator()(std::string_view text) const { return hash_bytes(text); }
  };

  absl::flat_hash_map<std::string_view, std::uint32_t, Hash> codes_;
  std::vector<std::string_view> entries_;
};

}  // namespace anabranch
