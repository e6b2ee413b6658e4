#include "index/constraints.h"

#include <algorithm>
#include <deque>
#include <set>

#include "base/fail.h"
#include "base/work.h"
#include "graph/editor.h"
#include "graph/indexes.h"
#include "graph/keys.h"
#include "graph/tables.h"
#include "index/property_index.h"
#include "index/vectors.h"
#include "index/words.h"
#include "value/compare.h"

namespace anabranch {
namespace {

/// Looking one node up in the index costs about as much as hashing this many.
constexpr std::size_t kNodesHashedPerLookup = 8;
constexpr std::size_t kNodesBetweenChecks = 4096;
constexpr std::size_t kLongestShownValue = 80;

/// Whether both schemas have the index, on the same stored columns.
bool is_carried_over(const IndexDef& index, const Schema& before, const Schema& after) {
  if (&before == &after) return true;
  if (std::ranges::count(before.indexes(), index) == 0) return false;
  const auto columns_in = [&](const Schema& schema) {
    std::vector<ColumnId> columns;
    const TableDef* table = declared_table(schema, index);
    for (const std::string& property : index.properties) {
      const auto column = table == nullptr ? std::nullopt : table->find_property(property);
      if (column) columns.push_back(table->columns[*column].id);
    }
    return columns;
  };
  return columns_in(before) == columns_in(after);
}

/// The nodes of one table that are under an index. The table has all of the index's properties.
class IndexedTable {
 public:
  IndexedTable(const Snapshot& snapshot, TableIndex table, const IndexDef& index, std::vector<std::uint32_t> columns)
      : snapshot_(snapshot), table_(table), columns_(std::move(columns)), nodes_(snapshot, table, index.label) {
    for (const std::uint32_t column : columns_) cells_.emplace_back(snapshot, table, column);
  }

  TableIndex position() const { return table_; }
  Row row_count() const { return snapshot_.nodes[table_]->row_count; }
  Cell first_cell(Row row) { return nodes_.has(row) ? cells_.front().cell(row) : Cell{}; }

  /// Empty unless the node is under the index, and each of its values equals itself, as null and NaN do not.
  List values(Row row) {
    if (!nodes_.has(row)) return {};
    List result;
    for (NodeColumnReader& cells : cells_) {
      const Value& value = result.emplace_back(cells.cell(row).get());
      if (equals(value, value) != true) return {};
    }
    return result;
  }

  /// The rows that the edits may have brought under the index, or given other values.
  std::vector<Row> rows_written(std::span<const Edits* const> steps) const {
    const TableDef& table = snapshot_.schema->node_table(table_);
    std::set<ColumnId> relevant{kPresenceColumn, labels_column().id};
    for (const std::uint32_t column : columns_) relevant.insert(table.columns[column].id);
    std::vector<Row> rows;
    for (const Edits* edits : steps) {
      for (const auto& [id, writes] : edits->nodes) {
        if (id != table.id) continue;
        for (const auto& [column, cells] : writes) {
          if (relevant.contains(column)) rows.insert(rows.end(), cells.addresses->begin(), cells.addresses->end());
        }
      }
    }
    std::ranges::sort(rows);
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    return rows;
  }

  void find_equal(const List& wanted, std::vector<NodeRef>& nodes) {
    while (indexes_.size() < columns_.size()) indexes_.emplace_back(snapshot_, table_, columns_[indexes_.size()]);
    std::pair<std::size_t, std::size_t> rarest(SIZE_MAX, 0);
    for (std::size_t i = 0; columns_.size() > 1 && i < columns_.size() && rarest.first > 1; ++i) {
      rarest = std::min(rarest, {indexes_[i].count(ValueRange::equal_to(wanted[i])), i});
    }
    std::vector<Row> rows;
    indexes_[rarest.second].find(ValueRange::equal_to(wanted[rarest.second]), rows);
    for (const Row row : rows) {
      if (std::ranges::equal(values(row), wanted, equivalent)) nodes.push_back({table_, row});
    }
  }

 private:
  const Snapshot& snapshot_;
  TableIndex table_;
  std::vector<std::uint32_t> columns_;
  LabelReader nodes_;
  std::deque<NodeColumnReader> cells_;
  std::deque<PropertyIndex> indexes_;
};

class ConstraintCheck {
 public:
  ConstraintCheck(const Snapshot& snapshot, const IndexDef& index, Work& work, const ViolationVisitor& visit)
      : snapshot_(snapshot), index_(index), work_(work), visit_(visit) {
    for (const TableIndex table : tables_under(*snapshot.schema, index)) {
      std::vector<std::uint32_t> columns;
      for (const std::string& property : index.properties) {
        if (const auto column = snapshot.schema->node_table(table).find_property(property)) columns.push_back(*column);
      }
      if (columns.size() == index.properties.size()) tables_.emplace_back(snapshot, table, index, std::move(columns));
    }
  }

  void check_all() {
    if (index_.kind == IndexKind::kUnique) return check_all_unique();
    const std::uint32_t dimension = vector_dimension(snapshot_, index_);
    for (IndexedTable& table : tables_) {
      for (Row row = 0; row < table.row_count(); ++row) check_vector(table, row, dimension);
    }
  }

  void check_written(std::span<const Edits* const> steps) {
    std::vector<NodeRef> written;
    std::size_t row_count = 0;
    for (const IndexedTable& table : tables_) {
      for (const Row row : table.rows_written(steps)) written.push_back({table.position(), row});
      row_count += table.row_count();
    }
    if (written.empty()) return;
    if (index_.kind == IndexKind::kUnique) {
      return written.size() * kNodesHashedPerLookup > row_count ? check_all_unique() : check_unique(written);
    }
    std::uint32_t dimension = vector_dimension(snapshot_, index_, written);
    if (dimension == 0) dimension = vector_dimension(snapshot_, index_);
    for (const NodeRef node : written) check_vector(table_of(node), node.row, dimension);
  }

 private:
  IndexedTable& table_of(NodeRef node) {
    return *std::ranges::lower_bound(tables_, node.table, {}, &IndexedTable::position);
  }
  List values_of(NodeRef node) { return table_of(node).values(node.row); }

  void tick() {
    if (++ticks_ % kNodesBetweenChecks == 0) work_.check();
  }

  void check_vector(IndexedTable& table, Row row, std::uint32_t dimension) {
    tick();
    const Cell cell = table.first_cell(row);
    const std::string fault = cell.is_null() ? "" : vector_fault(cell, dimension);
    if (fault.empty()) return;
    const NodeRef node{table.position(), row};
    visit_({index_,
            {node},
            fmt::format("{} needs a vector in {}.{}, but that of {} {}", mention(index_), index_.label,
                        index_.properties.front(), shown(node), fault)});
  }

  void check_unique(std::span<const NodeRef> written) {
    std::set<NodeRef> reported;
    for (const NodeRef node : written) {
      tick();
      const List values = values_of(node);
      if (values.empty() || reported.contains(node)) continue;
      std::vector<NodeRef> equal;
      for (IndexedTable& table : tables_) table.find_equal(values, equal);
      if (equal.size() < 2) continue;
      reported.insert(equal.begin(), equal.end());
      report_equal(std::move(equal));
    }
  }

  void check_all_unique() {
    std::vector<std::pair<std::uint64_t, NodeRef>> hashed;
    Reservation memory(work_);
    for (IndexedTable& table : tables_) {
      memory.grow(table.row_count() * sizeof(hashed.front()));
      for (Row row = 0; row < table.row_count(); ++row) {
        tick();
        const List values = table.values(row);
        std::uint64_t hash = 0;
        for (const Value& value : values) hash = hash_combine(hash, hash_value(value));
        if (!values.empty()) hashed.emplace_back(hash, NodeRef{table.position(), row});
      }
    }
    std::ranges::sort(hashed);
    std::vector<NodeRef> alike;
    for (std::size_t i = 0; i < hashed.size(); ++i) {
      alike.push_back(hashed[i].second);
      if (i + 1 < hashed.size() && hashed[i + 1].first == hashed[i].first) continue;
      while (alike.size() > 1) take_equal(alike);
      alike.clear();
    }
  }

  /// Removes the first node and those that equal it.
  void take_equal(std::vector<NodeRef>& nodes) {
    const List values = values_of(nodes.front());
    const auto equal = std::ranges::stable_partition(
        nodes, [&](NodeRef node) { return !std::ranges::equal(values_of(node), values, equivalent); });
    if (equal.size() > 1) report_equal({equal.begin(), equal.end()});
    nodes.erase(equal.begin(), equal.end());
  }

  void report_equal(std::vector<NodeRef> nodes) {
    std::ranges::sort(nodes);
    const List values = values_of(nodes.front());
    std::string shared;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const std::string literal = values[i].to_literal();
      shared += fmt::format("{}{}{}", i == 0 ? "" : " and ", index_.properties[i],
                            literal.size() > kLongestShownValue ? "" : " = " + literal);
    }
    std::string message =
        fmt::format("{} forbids {} and {} to share {}", mention(index_), shown(nodes[0]), shown(nodes[1]), shared);
    visit_({index_, std::move(nodes), std::move(message)});
  }

  std::string shown(NodeRef node) const {
    const TableDef& table = snapshot_.schema->node_table(node.table);
    const Value key = join_key_parts(read_key_parts(snapshot_, node.table, {&node.row, 1}))->get(0);
    return table.is_declared ? table.name + " " + key.to_literal() : "the node " + node_element_id(table, key);
  }

  const Snapshot& snapshot_;
  const IndexDef& index_;
  Work& work_;
  const ViolationVisitor& visit_;
  std::deque<IndexedTable> tables_;
  std::size_t ticks_ = 0;
};

}  // namespace

void for_each_violation(const Draft& draft, Work& work, const ViolationVisitor& visit) {
  const Snapshot& snapshot = *draft.snapshot();
  if (std::ranges::none_of(snapshot.schema->indexes(), constrains)) return;
  const std::vector<const Edits*> steps = draft.unchecked_edits();
  if (steps.empty()) return;
  for (const IndexDef& index : snapshot.schema->indexes()) {
    if (!constrains(index)) continue;
    ConstraintCheck check(snapshot, index, work, visit);
    if (is_carried_over(index, draft.checked_schema(), *snapshot.schema)) {
      check.check_written(steps);
    } else {
      check.check_all();
    }
  }
}

void for_each_violation(const Snapshot& snapshot, Work& work, const ViolationVisitor& visit) {
  for (const IndexDef& index : snapshot.schema->indexes()) {
    if (constrains(index)) ConstraintCheck(snapshot, index, work, visit).check_all();
  }
}

void check_constraints(Draft& draft, Work& work) {
  const Schema& schema = *draft.snapshot()->schema;
  const auto is_new = [&](const IndexDef& index) { return !is_carried_over(index, draft.checked_schema(), schema); };
  for (const IndexDef& index : schema.indexes()) {
    if (index.kind == IndexKind::kText && is_new(index)) static_cast<void>(Analyzer(index.language));
  }
  for_each_violation(draft, work, [&](const Violation& violation) {
    std::string_view remedy = violation.index.kind == IndexKind::kUnique ? "give one another value, or use MERGE"
                                                                         : "correct it, or set it to null";
    if (is_new(violation.index)) remedy = "mend the nodes before it is created";
    throw Error(ErrorKind::kConstraint, fmt::format("{}; {}", violation.message, remedy),
                {.column_name = violation.index.properties.front(), .category = "ConstraintValidationFailed"});
  });
  draft.mark_checked();
}

}  // namespace anabranch
