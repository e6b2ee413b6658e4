#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "anabranch/commit.h"
#include "anabranch/error.h"
#include "anabranch/options.h"
#include "anabranch/tabular.h"
#include "anabranch/value.h"

namespace anabranch {

// A row is a map of every property, null ones too. An edge's starts with "src" and "dst", and has "src_table" and
// "dst_table" where its table has several pairs. Schemaless rows and MULTI edges have "_id"; a schemaless node has
// "_labels", as does a declared one that carries further labels. Schemaless rows leave out their nulls.

struct RowUpdate {
  Map before;
  Map after;
};

struct TableChanges {
  std::string table{};
  std::vector<std::string> key{};  ///< The names, in a row, of what identifies it.
  std::vector<Map> added{};
  std::vector<Map> removed{};
  std::vector<RowUpdate> updated{};
};

/// The net change between two versions. Every declared table has an entry, changed or not.
struct Changes {
  std::vector<TableChanges> nodes{};
  std::vector<TableChanges> edges{};
  std::vector<std::string> schema{};  ///< The DDL that leads from one schema to the other.
  std::string graph{};                ///< The one that these changes are to.
  /// Unless one graph was chosen: the named graphs that changed. `schema` then also creates and drops graphs.
  std::vector<Changes> named_graphs{};
};

/// kBefore and kAfter are the updated rows, in the same order.
enum class DiffSide : std::uint8_t { kAdded, kRemoved, kBefore, kAfter };

/// What some rows have under one name.
struct ValueColumn {
  std::string name{};
  List values{};
  bool omits_nulls = false;  ///< Whether a row that has null here leaves the name out.
};

/// Rows, as at least one column. The columns are equally long.
using ValueColumns = std::vector<ValueColumn>;

struct TableDifference {
  std::string table{};
  std::uint64_t added = 0;
  std::uint64_t removed = 0;
  std::uint64_t updated = 0;
  std::function<ArrowStream(DiffSide side)> rows{};  ///< May be called any number of times.
  /// The same rows as values, in parts. Those of kBefore and kAfter line up. Throws kLimit where `changes` would.
  std::function<std::vector<ValueColumns>(DiffSide side)> values{};
};

/// Changes, held as columns.
struct Difference {
  std::string from_ref{};
  std::string to_ref{};
  std::vector<TableDifference> nodes{};
  std::vector<TableDifference> edges{};
  std::vector<std::string> schema{};
  std::string graph{};
  std::vector<Difference> named_graphs{};
};

/// What one commit did to one node or edge. A row is nullopt where it did not exist.
struct RowRevision {
  Revision commit{};
  std::optional<Map> before{};
  std::optional<Map> after{};
};

/// Something that the two sides of a merge did and that cannot both hold.
struct MergeConflict {
  /// "property", "added_twice", "change_delete", "dangling_edge", "constraint", "schema" or "dropped".
  std::string kind{};
  std::string table{};     ///< Empty if it is about a whole graph.
  Value key{};             ///< Null if it is about a whole table or property.
  std::string property{};  ///< Empty if it is about a whole row or table.
  Value base{};
  Value ours{};
  Value theirs{};
  std::string message{};
  std::string graph{};
};

/// Of kind kMergeConflict.
class MergeConflictError : public Error {
 public:
  MergeConflictError(const std::string& message, std::vector<MergeConflict> conflicts);
  const std::vector<MergeConflict>& conflicts() const noexcept { return *conflicts_; }

 private:
  std::shared_ptr<const std::vector<MergeConflict>> conflicts_;
};

enum class OnConflict : std::uint8_t { kManual, kOurs, kTheirs };

struct MergeSettings {
  std::optional<std::string> into{};  ///< By default, the store's own branch.
  OnConflict on_conflict = OnConflict::kManual;
  /// If set, gives the value to keep: the conflict's `ours` or `theirs`, another value for a property, or a map of
  /// properties (null to delete) for a row. Nullopt leaves the conflict to `on_conflict`.
  std::function<std::optional<Value>(const MergeConflict&)> resolve{};
  bool dry_run = false;  ///< Commits nothing, and lists conflicts without throwing.
  CommitOptions commit{};
};

struct MergeReport {
  std::string ref{};  ///< The target's head afterwards.
  bool fast_forward = false;
  bool up_to_date = false;                 ///< The target already had all of the source.
  std::vector<MergeConflict> conflicts{};  ///< Settled or not.
  std::optional<Changes> preview{};        ///< Of a dry run that leaves no conflict: what the target would gain.
};

}  // namespace anabranch
