#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/value.h"
#include "graph/changeset.h"
#include "graph/delta.h"
#include "graph/snapshot.h"

namespace anabranch {

class Work;

/// Something that the two sides of a merge did and that cannot both hold.
struct Clash {
  enum class Kind : std::uint8_t {
    kProperty,      ///< One property changed two ways. The three values are the property's.
    kAddedTwice,    ///< One key added on both sides, with two values for a property. The values are the property's.
    kChangeDelete,  ///< A row changed on one side and deleted on the other. The values are rows, as maps, or null.
    kDanglingEdge,  ///< An edge added or changed on one side, and its end deleted on the other. The edge's rows.
    kConstraint,    ///< The sides together break a constraint, or one uses a name that the other declared.
    kSchema,        ///< The sides' definitions disagree. The values are names or DDL, or null for what is dropped.
    kDropped,       ///< A graph, table or property dropped on one side and written to on the other. Likewise.
  };
  Kind kind{};
  std::string table;  ///< Empty where it is about a whole graph.
  /// A node's key (its element id, if it is schemaless); a map of `src`, `dst` and the key column for an edge;
  /// null where the clash is about a whole table or property.
  Value key{};
  std::string property{};  ///< Empty where it is about a whole row or table.
  Value base{};
  Value ours{};
  Value theirs{};
  std::string message{};  ///< One sentence that names everything involved.
  std::string graph{kMainGraph};
};

/// "property", "added_twice", "change_delete", "dangling_edge", "constraint", "schema" or "dropped".
std::string_view kind_name(Clash::Kind kind);

struct Settlement {
  enum class Choice : std::uint8_t {
    kUnsettled,
    kOurs,
    kTheirs,
    /// `value` for a property; for a row, a map of its properties, or null to delete it. For any kind, a value equal
    /// to Clash::ours or Clash::theirs picks that side. Anything else throws kInput.
    kValue,
    /// The base's value or row, and ours for a definition: for merging several common ancestors into one.
    kBase,
  };
  Choice choice = Choice::kUnsettled;
  Value value{};
};

/// Called once for each clash, on the calling thread. An empty one settles nothing.
using Settle = std::function<Settlement(const Clash&)>;

struct MergeSide {
  SnapshotPtr snapshot;
  Touched touched;  ///< Between the base and this side.
};

struct MergePlan {
  Changeset changes{};           ///< To apply to ours. Empty unless is_settled.
  std::vector<Clash> clashes{};  ///< All of them, settled or not.
  bool is_settled = true;
};

/// Merges by identity and by property, in O(rows changed). The result has both ends of every edge: keeping an edge
/// brings its node back. To revert a commit, pass it as the base, the head as ours, and its parent as theirs.
MergePlan merge_snapshots(const SnapshotPtr& base, const MergeSide& ours, const MergeSide& theirs, const Settle& settle,
                          Work& work);

}  // namespace anabranch
