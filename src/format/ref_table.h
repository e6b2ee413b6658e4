#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "format/address.h"
#include "format/entry.h"

namespace anabranch {

inline constexpr LogId kMainLog{0};
inline constexpr std::uint32_t kMaxChunkSize = std::uint32_t{1} << 31U;

/// What a tag or a branch stands for.
struct Name {
  Version version{};           ///< A tag's version, or where a branch started.
  std::optional<LogId> log{};  ///< Only a branch has one.
  Micros created = 0;
  bool has_entries = false;  ///< If so, an empty log is a lost one.
};

/// Which commits have expired: those below their log's bound, apart from the pinned ones.
struct Retention {
  std::map<LogId, std::uint64_t> bounds{};
  std::set<Digest> pinned{};

  bool has_expired(const CommitAddress& commit) const;
};

/// Sets a name, or with nullopt deletes it.
struct RefEdit {
  std::string name;
  std::optional<Name> target;
};

/// All that the log of refs says.
struct RefTable {
  std::uint32_t chunk_size = 0;
  Epoch epoch = 0;
  std::map<std::string, Name, std::less<>> names{};
  std::vector<LogId> retired{};  ///< The logs of deleted branches, whose commits others may descend from.
  Retention retention{};

  /// Null if absent.
  const Name* find(std::string_view name) const;
  void apply(const RefEdit& edit);
  /// Those of live branches first, then the most recently deleted.
  std::vector<LogId> logs() const;
};

/// One entry of the log of refs.
struct RefEntry {
  std::uint64_t edits = 0;  ///< How many entries back the whole table is: 0 for this one.
  std::variant<RefTable, RefEdit> content;
};

/// No two calls give the same bytes.
std::string encode_ref_entry(const RefEntry& entry);
RefEntry decode_ref_entry(std::string_view bytes);

}  // namespace anabranch
