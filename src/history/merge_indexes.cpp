// What a merge does about indexes: it merges their definitions by name, and holds the merged nodes to them.

#include <algorithm>
#include <map>
#include <set>

#include "base/fail.h"
#include "graph/draft.h"
#include "graph/indexes.h"
#include "graph/tables.h"
#include "history/diff_rows.h"
#include "history/merge_steps.h"
#include "index/constraints.h"

namespace anabranch {
namespace {

/// The version's index of that name, as the merged tables would have it. It goes if its table or a property has.
std::optional<IndexDef> index_as_merged(const Snapshot& version, const std::string& name, const Schema& merged) {
  const IndexDef* own = find_index(*version.schema, name);
  std::optional<IndexDef> index = own == nullptr ? std::nullopt : follow_renames(*own, *version.schema, merged);
  const TableDef* table = index ? declared_table(merged, *index) : nullptr;
  const auto is_gone = [&](const std::string& property) { return !table->find_property(property); };
  return table != nullptr && std::ranges::any_of(index->properties, is_gone) ? std::nullopt : index;
}

Value shown_index(const std::optional<IndexDef>& index) { return index ? Value(create_ddl(*index)) : Value(); }

std::optional<IndexDef> choose_index(const std::optional<IndexDef>& base, const std::optional<IndexDef>& ours,
                                     const std::optional<IndexDef>& theirs, Referee& referee) {
  if (ours == theirs || theirs == base) return ours;
  if (ours == base) return theirs;
  const IndexDef& either = ours ? *ours : theirs.value();
  const bool prefers_theirs =
      referee.prefers_theirs({Clash::Kind::kSchema,
                              either.label,
                              {},
                              either.properties.front(),
                              shown_index(base),
                              shown_index(ours),
                              shown_index(theirs),
                              fmt::format("ours and theirs define {} differently", mention(either))});
  return prefers_theirs ? theirs : ours;
}

/// Brings the nodes of a merge into line with its indexes. The side that is chosen decides: if it has the index, the
/// nodes at fault go back to what that side has, and otherwise the index goes.
class IndexEnforcer {
 public:
  IndexEnforcer(const ThreeWay& versions, Referee& referee, Changeset& changes, Work& work)
      : versions_(versions),
        referee_(referee),
        changes_(changes),
        work_(work),
        result_(drafted(versions.ours.snapshot, changes, work)) {}

  /// A node that goes back may meet another with its old value, so this goes on until nothing is left.
  void run() {
    while (true) {
      const Draft round = result_;
      std::set<NodeRef> met;
      for_each_violation(round, work_, [&](const Violation& violation) {
        const bool is_outdated = find_index(*result_.snapshot()->schema, violation.index.name) == nullptr ||
                                 std::ranges::any_of(violation.nodes, [&](NodeRef node) { return met.contains(node); });
        met.insert(violation.nodes.begin(), violation.nodes.end());
        if (!is_outdated) settle(violation);
      });
      if (met.empty()) return;
    }
  }

 private:
  NodeKeys key_of(NodeRef node) const {
    const Snapshot& merged = *result_.snapshot();
    return Elements<Row>(merged, merged.schema->node_table(node.table).id).keys_of({&node.row, 1});
  }

  /// The key of each node, with the indexed values that the version has for it, or null if it lacks the node.
  Value shown_in(const Snapshot& version, const Violation& violation) const {
    List shown;
    for (const NodeRef node : violation.nodes) {
      const TableDef& table = result_.snapshot()->schema->node_table(node.table);
      const std::optional<DiffRows> row = row_in(version, node, violation.index);
      Map values;
      for (const std::string& name : violation.index.properties) {
        if (row) values.set(name, row->columns[table.find_property(name).value()]->get(0));
      }
      shown.emplace_back(Map{{"key", shown_key(table, key_of(node), 0)}, {"values", row ? Value(values) : Value()}});
    }
    return shown;
  }

  /// The node's key, labels and indexed values in a version, in the columns of its merged table.
  std::optional<DiffRows> row_in(const Snapshot& version, NodeRef node, const IndexDef& index) const {
    const TableDef& table = result_.snapshot()->schema->node_table(node.table);
    const Elements<Row> nodes(version, table.id);
    const Buffer<Row> places = nodes.find(key_of(node), work_);
    if (places.front() == Elements<Row>::none()) return std::nullopt;
    std::vector<std::uint32_t> columns = table.key;
    columns.push_back(column_position(table, kLabelsColumn).value());
    for (const std::string& name : index.properties) columns.push_back(table.find_property(name).value());
    DiffRows row{.size = 1, .columns = std::vector<ColumnPtr>(table.columns.size())};
    for (const std::uint32_t column : columns) {
      const std::optional<std::uint32_t> own = nodes.find_column(table.columns[column].id);
      row.columns[column] = own ? nodes.read(*own, places) : repeated(Value(), 1);
    }
    return row;
  }

  void settle(const Violation& violation) {
    const IndexDef& index = violation.index;
    const SchemaPtr schema = result_.snapshot()->schema;
    const NodeRef first = violation.nodes.front();
    const bool prefers_theirs = referee_.prefers_theirs(
        {Clash::Kind::kConstraint, index.label, shown_key(schema->node_table(first.table), key_of(first), 0),
         index.properties.front(), shown_in(*versions_.base, violation), shown_in(*versions_.ours.snapshot, violation),
         shown_in(*versions_.theirs.snapshot, violation), "with the changes of both sides, " + violation.message});
    const Snapshot& side = *(prefers_theirs ? versions_.theirs : versions_.ours).snapshot;
    const auto is_the_same = [&](const IndexDef& own) {
      const std::optional<IndexDef> followed = follow_renames(own, *side.schema, *schema);
      return followed && find_equivalent({&*followed, 1}, index) != nullptr;
    };
    bool has_moved = false;
    if (std::ranges::any_of(side.schema->indexes(), is_the_same)) {
      for (const NodeRef node : violation.nodes) has_moved = take_from(side, node, index) || has_moved;
    }
    if (!has_moved) apply(DropIndex{index.name, index.kind == IndexKind::kUnique});
  }

  bool take_from(const Snapshot& side, NodeRef node, const IndexDef& index) {
    const TableDefPtr table = result_.snapshot()->schema->node_tables()[node.table];
    const std::optional<DiffRows> row = row_in(side, node, index);
    if (!apply(row ? upsert_of(table->id, *table, *row) : delete_of(key_of(node), *table))) return false;
    if (!taken_.emplace(index.name, node).second) {
      fail(ErrorKind::kInput, "the ways in which the conflicts over {} were settled undo each other; choose one side",
           mention(index));
    }
    return true;
  }

  /// Returns whether it changed anything.
  bool apply(Change change) {
    const SnapshotPtr before = result_.snapshot();
    result_.apply(changes_.emplace_back(std::move(change)), work_);
    return result_.snapshot() != before;
  }

  const ThreeWay& versions_;
  Referee& referee_;
  Changeset& changes_;
  Work& work_;
  Draft result_;
  std::set<std::pair<std::string, NodeRef>> taken_;
};

}  // namespace

SchemaPtr with_merged_indexes(const Schema& merged, const ThreeWay& versions, Referee& referee) {
  std::set<std::string> names;
  for (const MergeSide* side : {&versions.ours, &versions.theirs}) {
    for (const IndexDef& index : side->snapshot->schema->indexes()) names.insert(index.name);
  }
  std::vector<IndexDef> indexes;
  for (const std::string& name : names) {
    const std::optional<IndexDef> ours = index_as_merged(*versions.ours.snapshot, name, merged);
    const std::optional<IndexDef> index =
        choose_index(index_as_merged(*versions.base, name, merged), ours,
                     index_as_merged(*versions.theirs.snapshot, name, merged), referee);
    if (!index) continue;
    const IndexDef* rival = find_equivalent(indexes, *index);
    if (rival == nullptr) {
      indexes.push_back(*index);
    } else if (rival->vector != index->vector || rival->language != index->language) {
      // Where only the names differ, the first in order stays, whichever way the merge goes.
      IndexDef& kept = indexes[static_cast<std::size_t>(rival - indexes.data())];
      kept = (index == ours ? choose_index({}, index, kept, referee) : choose_index({}, kept, index, referee)).value();
    }
  }
  return std::make_shared<const Schema>(merged.node_tables(), merged.edge_tables(), merged.parts(), merged.graphs(),
                                        std::move(indexes));
}

void enforce_indexes(const Schema& merged, const ThreeWay& versions, Referee& referee, Changeset& changes, Work& work) {
  if (std::ranges::any_of(merged.indexes(), constrains)) IndexEnforcer(versions, referee, changes, work).run();
}

}  // namespace anabranch
