#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/commit.h"
#include "format/address.h"
#include "format/objects.h"

namespace anabranch {

/// Since 1970-01-01T00:00Z.
using Micros = std::int64_t;

/// Every entry of every log starts with this many bytes that tell it from any other, and that expiry leaves alone.
inline constexpr std::size_t kEntryIdentityBytes = 24;

enum class EntryKind : std::uint8_t {
  kCommit,
  kMove,   ///< The head is a commit made elsewhere, or the same one stored another way.
  kClose,  ///< The branch was deleted.
};

/// One entry of a branch's log: "at this time, the head became this commit, whose graph is stored like this".
/// The parts that are strings stay encoded until they are needed, and are empty when absent.
struct Entry {
  Position position{};  ///< Not stored.
  Micros time = 0;      ///< Later than the entry before it, its basis and its parents.
  EntryKind kind{};
  CommitAddress head{};
  Epoch epoch = 0;  ///< A reader that knows only an earlier one must catch up on the refs.
  std::vector<CommitAddress> parents{};
  /// One more than the number of the newest entry up to this one that has an index; 0 if there is none.
  std::uint64_t indexed = 0;
  std::string index{};  ///< Of the commits up to this entry. See commit_index.h.
  /// Its commit has expired, and only the fields above are left, so that ancestry can still be followed.
  bool is_emptied = false;

  // The graph is the manifest if there is one, and else that of the basis with the cells replayed on it.
  std::optional<Position> basis{};
  std::uint64_t replay_entries = 0;  ///< Since the last manifest.
  std::uint64_t replay_bytes = 0;
  /// Rises each time that expiry stores a graph afresh. Cells fit a graph whose mark is at least their own.
  std::uint64_t purge_mark = 0;
  std::string cells{};
  std::string manifest{};

  std::string description{};
  /// How a commit differs from its first parent, here or in a page. With neither, that is not known.
  std::string touched{};
  Digest touched_page{};

  bool is_commit() const { return kind == EntryKind::kCommit; }
  Version version() const { return {head, position}; }
  Entry emptied() const;
  std::size_t bytes() const;
};

using EntryPtr = std::shared_ptr<const Entry>;

std::string encode_entry(const Entry& entry);
Entry decode_entry(Position position, std::string_view bytes);

/// Throws kInput for metadata that cannot be stored.
std::string encode_description(std::string_view operation, const CommitOptions& options);
/// Requires a commit that is not emptied.
Revision revision_of(const Entry& commit);

Micros now_micros();
DateTime to_date_time(Micros time);
/// Rounds down. A time beyond any that an entry can have becomes the nearest such time.
Micros micros_of(const DateTime& time);

}  // namespace anabranch
