#include "store/change_rows.h"

#include <algorithm>
#include <map>

#include "base/work.h"
#include "format/arrow_export.h"
#include "graph/tables.h"
#include "store/row_memory.h"

namespace anabranch::store {
namespace {

constexpr std::size_t kArrowBatchRows = 65536;
constexpr std::array kSides{DiffSide::kAdded, DiffSide::kRemoved, DiffSide::kBefore, DiffSide::kAfter};

Frame pick(const Frame& frame, const std::vector<CellPick>& picks) {
  Frame picked{picks.size(), frame.columns};
  if (picks.size() == frame.size) return picked;
  for (FrameColumn& column : picked.columns) {
    const Column* source = column.values.get();
    column.values = share(Column::gather({&source, 1}, picks));
  }
  return picked;
}

/// Sorts the changes of node tables, or of edge tables, under the names that they are listed by.
class Listing {
 public:
  explicit Listing(const SnapshotDiff& diff) : diff_(diff) {}

  /// Gives each declared table an entry, and its columns, even if it has no changes.
  void add_declared(const Schema& schema, bool edges) {
    const std::vector<TableDefPtr>& tables = edges ? schema.edge_tables() : schema.node_tables();
    for (TableIndex index = 0; index < tables.size(); ++index) {
      const TableDefPtr earlier = find_table(*diff_.from, tables[index]->id);
      const TableDefPtr later = find_table(*diff_.to, tables[index]->id);
      if (!tables[index]->is_declared || (later && later != tables[index])) continue;
      RowChanges none{earlier, later};
      if (edges) {
        const EdgePart& ends = schema.parts()[schema.parts_of(index).front()];
        none.src_table = schema.node_tables()[ends.src];
        none.dst_table = schema.node_tables()[ends.dst];
      }
      if (!positions_.contains(none.table().name)) add(none);
    }
  }

  void add(const RowChanges& changes) {
    const bool is_edge = changes.src_table != nullptr;
    for (const DiffSide side : kSides) {
      Frame frame = frame_of(diff_, changes, side);
      if (is_edge || changes.table().is_declared) {
        frames(changes.table().name, changes, side).push_back(std::move(frame));
        continue;
      }
      for (const auto& [label, picks] : by_first_label(changes, side == DiffSide::kBefore ? DiffSide::kAfter : side)) {
        frames(label, changes, side).push_back(pick(frame, picks));
      }
    }
  }

  std::vector<ChangedTable> finish() && { return std::move(tables_); }

 private:
  static std::map<std::string, std::vector<CellPick>> by_first_label(const RowChanges& changes, DiffSide side) {
    std::map<std::string, std::vector<CellPick>> groups;
    for (std::uint32_t index = 0; index < rows_of(changes, side).size; ++index) {
      groups[listed_name(changes, side, index)].push_back({0, index});
    }
    return groups;
  }

  std::vector<Frame>& frames(const std::string& name, const RowChanges& changes, DiffSide side) {
    const auto [place, is_new] = positions_.try_emplace(name, tables_.size());
    if (is_new) tables_.push_back({name, key_columns(diff_, changes)});
    return tables_[place->second].frames[static_cast<std::size_t>(side)];
  }

  const SnapshotDiff& diff_;
  std::vector<ChangedTable> tables_;
  std::map<std::string, std::size_t> positions_;
};

std::size_t memory_as_rows(const ChangedTable& table) {
  std::size_t total = 0;
  for (const std::vector<Frame>& side : table.frames) {
    for (const Frame& frame : side) {
      // Unlike the rows of a query, each of these has its own copy of the names.
      constexpr std::size_t kNameBytes = 48;
      std::size_t bytes = 0;
      for (const FrameColumn& column : frame.columns) {
        bytes += column.values->bytes() + frame.size * (kNameBytes + column.name.size());
      }
      total += row_memory_bytes(frame.size, frame.columns.size(), bytes);
    }
  }
  return total;
}

std::uint64_t count_of(const std::vector<Frame>& frames) {
  std::uint64_t count = 0;
  for (const Frame& frame : frames) count += frame.size;
  return count;
}

std::vector<Map> maps_of(const std::vector<Frame>& frames) {
  std::vector<Map> rows;
  rows.reserve(count_of(frames));
  for (const Frame& frame : frames) {
    for (std::size_t index = 0; index < frame.size; ++index) rows.push_back(frame.row(index));
  }
  return rows;
}

TableChanges to_changes(const ChangedTable& table) {
  TableChanges changes{table.name, table.key, maps_of(table.side(DiffSide::kAdded)),
                       maps_of(table.side(DiffSide::kRemoved))};
  std::vector<Map> before = maps_of(table.side(DiffSide::kBefore));
  std::vector<Map> after = maps_of(table.side(DiffSide::kAfter));
  changes.updated.reserve(after.size());
  for (std::size_t i = 0; i < after.size(); ++i) changes.updated.push_back({std::move(before[i]), std::move(after[i])});
  return changes;
}

/// Frames brought to one set of columns, and read in slices.
class FrameReader {
 public:
  explicit FrameReader(const std::vector<Frame>& frames) {
    for (const Frame& frame : frames) {
      for (const FrameColumn& column : frame.columns) note(column);
    }
    for (const Frame& frame : frames) {
      if (frame.size == 0) continue;
      std::vector<ColumnPtr>& columns = pieces_.emplace_back(names_.size(), share(Column::all_null(frame.size)));
      for (const FrameColumn& column : frame.columns) columns[positions_.at(column.name)] = column.values;
    }
  }

  ArrowExporter exporter() const {
    ArrowExporter result(names_, types_);
    if (!result.needs_values()) return result;
    for (const std::vector<ColumnPtr>& piece : pieces_) result.observe(piece);
    return result;
  }

  std::optional<std::vector<VectorPtr>> operator()() {
    if (piece_ == pieces_.size()) return std::nullopt;
    const std::size_t size = pieces_[piece_].front()->size();
    const std::size_t count = std::min(kArrowBatchRows, size - row_);
    std::vector<VectorPtr> batch;
    for (const ColumnPtr& column : pieces_[piece_]) {
      Vector slice = column->to_vector(row_, count);
      slice.keep_alive(column);
      batch.push_back(share(std::move(slice)));
    }
    row_ = (row_ + count) % size;
    if (row_ == 0) ++piece_;
    return batch;
  }

 private:
  void note(const FrameColumn& column) {
    const auto [place, is_new] = positions_.try_emplace(column.name, names_.size());
    if (is_new) {
      names_.push_back(column.name);
      types_.push_back(column.type);
    } else if (types_[place->second] != column.type) {
      types_[place->second] = {};
    }
  }

  std::vector<std::string> names_;
  std::vector<Type> types_;
  std::map<std::string, std::size_t> positions_;
  std::vector<std::vector<ColumnPtr>> pieces_;
  std::size_t piece_ = 0;
  std::size_t row_ = 0;
};

/// The values share the strings that the column repeats.
List values_of(const Column& column) {
  List values;
  values.reserve(column.size());
  List entries(column.has_dictionary() && column.entry_count() <= column.size() ? column.entry_count() : 0);
  for (std::size_t index = 0; index < column.size(); ++index) {
    if (entries.empty() || column.is_null(index)) {
      values.push_back(column.get(index));
      continue;
    }
    Value& entry = entries[static_cast<std::size_t>(column.ints()[index])];
    if (entry.is_null()) entry = column.get(index);
    values.push_back(entry);
  }
  return values;
}

std::vector<ValueColumns> values_of(const std::vector<Frame>& frames) {
  std::vector<ValueColumns> parts;
  for (const Frame& frame : frames) {
    if (frame.size == 0) continue;
    ValueColumns& part = parts.emplace_back();
    for (const FrameColumn& column : frame.columns) {
      part.push_back({column.name, values_of(*column.values), column.is_optional});
    }
  }
  return parts;
}

/// What all the rows of a Difference would take, and may.
struct RowMemory {
  std::size_t limit = 0;
  std::size_t bytes = 0;

  void require_room() const {
    Work work({.memory_limit = limit});
    Reservation(work).resize(bytes);
  }
};

TableDifference to_difference(ChangedTable changed, const std::shared_ptr<RowMemory>& memory) {
  const auto table = std::make_shared<const ChangedTable>(std::move(changed));
  memory->bytes += memory_as_rows(*table);
  const auto rows = [table](DiffSide side) {
    const FrameReader reader(table->side(side));
    ArrowArrayStream stream{};
    export_stream(reader.exporter(), reader, &stream);
    return ArrowStream(&stream);
  };
  const auto values = [table, memory](DiffSide side) {
    memory->require_room();
    return values_of(table->side(side));
  };
  const auto count = [&](DiffSide side) { return count_of(table->side(side)); };
  return {table->name, count(DiffSide::kAdded), count(DiffSide::kRemoved), count(DiffSide::kAfter), rows, values};
}

std::vector<std::string> statements_of(const SnapshotDiff& diff) {
  std::vector<std::string> statements;
  statements.reserve(diff.schema.size());
  for (const SchemaEdit& edit : diff.schema) statements.push_back(edit.statement);
  return statements;
}

Difference to_difference(const SnapshotDiff& diff, const std::shared_ptr<RowMemory>& memory) {
  Difference difference{.schema = statements_of(diff), .graph = diff.to->graphs().own};
  for (const SnapshotDiff& named : diff.named_graphs) difference.named_graphs.push_back(to_difference(named, memory));
  for (const bool edges : {false, true}) {
    for (ChangedTable& table : changed_tables(diff, edges)) {
      (edges ? difference.edges : difference.nodes).push_back(to_difference(std::move(table), memory));
    }
  }
  return difference;
}

}  // namespace

std::vector<ChangedTable> changed_tables(const SnapshotDiff& diff, bool edges) {
  Listing listing(diff);
  listing.add_declared(*diff.to, edges);
  listing.add_declared(*diff.from, edges);
  for (const RowChanges& changes : edges ? diff.edges : diff.nodes) listing.add(changes);
  return std::move(listing).finish();
}

Value stored_key(const TableDef& table, const DiffRows& rows, std::size_t index) {
  List parts;
  for (const std::uint32_t position : table.key) parts.push_back(rows.columns[position]->get(index));
  return parts.size() == 1 ? parts.front() : Value(std::move(parts));
}

Changes to_changes(const SnapshotDiff& diff, Work& work) {
  Changes changes{.schema = statements_of(diff), .graph = diff.to->graphs().own};
  for (const SnapshotDiff& named : diff.named_graphs) changes.named_graphs.push_back(to_changes(named, work));
  Reservation memory(work);
  for (const bool edges : {false, true}) {
    for (const ChangedTable& table : changed_tables(diff, edges)) {
      memory.grow(memory_as_rows(table));
      work.check();
      (edges ? changes.edges : changes.nodes).push_back(to_changes(table));
    }
  }
  return changes;
}

Difference to_difference(const SnapshotDiff& diff, const Work& work) {
  return to_difference(diff, std::make_shared<RowMemory>(RowMemory{.limit = work.memory_limit()}));
}

}  // namespace anabranch::store
