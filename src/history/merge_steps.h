#pragma once

#include <cstdint>
#include <vector>

#include "history/merge.h"

// A merge first gives its three versions one schema, and then merges their rows.

namespace anabranch {

struct ThreeWay {
  SnapshotPtr base;
  MergeSide ours;
  MergeSide theirs;
};

/// Notes each clash in the plan, and has it settled. One that is not goes to ours, so that the rest can be found.
class Referee {
 public:
  Referee(const Settle& settle, MergePlan& plan) : settle_(settle), plan_(plan) {}

  /// Never kUnsettled, nor kValue with the value of one side.
  Settlement decide(Clash clash);
  /// For a clash that only a side can settle.
  bool prefers_theirs(Clash clash);
  [[noreturn]] void refuse(const Value& value, std::string_view expected) const;

 private:
  const Settle& settle_;
  MergePlan& plan_;
};

/// Where the sides made the same table or column separately, gives it the id that ours has.
void unify_ids(ThreeWay& versions, Work& work);

/// Without indexes.
SchemaPtr merge_schemas(const ThreeWay& versions, Referee& referee, Work& work);
SchemaPtr with_merged_indexes(const Schema& merged, const ThreeWay& versions, Referee& referee);
/// Appends what it takes for the nodes of the merge to fit its unique constraints and vector indexes.
void enforce_indexes(const Schema& merged, const ThreeWay& versions, Referee& referee, Changeset& changes, Work& work);

/// What brings a side to the merged schema: it takes back from `base`, which has that schema already, what the side
/// dropped and the merge keeps; fills in defaults; and removes labels that are now declared. `base` may be null.
Changeset conform(const SnapshotPtr& side, const SchemaPtr& schema, const Snapshot* base, Work& work);

/// Appends what ours needs. `conformed` has one schema; `original` tells which columns each side knew of.
void merge_rows(const ThreeWay& conformed, const ThreeWay& original, Referee& referee, Changeset& changes, Work& work);

/// How a clash shows the key of one of these.
Value shown_key(const TableDef& table, const NodeKeys& keys, std::size_t index);
Value shown_key(const TableDef& table, const EdgeKeys& keys, std::size_t index);

/// Calls visit(Address{}, id) for a node table, or for each part of an edge table.
template <class Visit>
void for_each_home(const Schema& schema, TableId table, Visit visit) {
  if (schema.find_node_table(table)) visit(Row{}, table);
  if (const auto edges = schema.find_edge_table(table)) {
    for (const PartIndex part : schema.parts_of(*edges)) visit(EdgeSlot{}, part_id(schema, part));
  }
}

/// Node tables first.
std::vector<TableDefPtr> all_tables(const Schema& schema);
/// The schema with each table replaced by change(table).
SchemaPtr with_tables(const Schema& schema, const std::function<void(TableDef&)>& change);

}  // namespace anabranch
