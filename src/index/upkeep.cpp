#include "index/upkeep.h"

#include <algorithm>
#include <atomic>

#include "base/fail.h"
#include "base/work.h"
#include "graph/indexes.h"
#include "index/constraints.h"
#include "index/postings.h"
#include "index/property_index.h"
#include "index/vector_graph.h"

namespace anabranch {
namespace {

constexpr std::size_t kTolerableOverlayCells = 4096;
/// A search pays far more for a cell in the overlay than for one in the base, which a scan does not.
constexpr double kSoonerThanScans = 4;

using StoredIndexes = std::vector<std::shared_ptr<const StoredIndex>>;

template <class Visit>
void for_each_indexed_column(const Snapshot& snapshot, const Visit& visit) {
  for (const IndexDef& index : snapshot.schema->indexes()) {
    for (const std::string& property : index.properties) {
      for (const SegmentedColumn& column : columns_under(snapshot, index, property)) visit(index, column);
    }
  }
}

std::shared_ptr<const StoredIndex> store_pieces(const SegmentedColumn& column, const IndexDef& index, Work& work) {
  const bool is_text = index.kind == IndexKind::kText;
  const std::uint64_t recipe = is_text ? text_recipe(index) : PropertyIndex::kRecipe;
  if (auto earlier = column.stored(recipe); earlier && column.is_current(*earlier)) return earlier;
  auto result = std::make_shared<StoredIndex>(column.blank_index(recipe));
  std::atomic<std::size_t> done = 0;
  work.parallel_for(result->pieces.size(), [&](std::size_t chunk, std::size_t) {
    work.check();
    if (const IndexPiece* piece = column.piece(recipe, chunk)) {
      result->pieces[chunk] = *piece;
    } else if (column.base()[chunk].size != 0) {
      result->pieces[chunk].file =
          is_text ? write_postings(column, chunk, index, work) : write_sorted_piece(column, chunk);
    }
    work.report("indexing", ++done, result->pieces.size());
  });
  return result;
}

}  // namespace

SnapshotPtr store_indexes(const SnapshotPtr& snapshot, Work& work) {
  std::vector<StoredIndexes> needed(snapshot->nodes.size());
  for_each_indexed_column(*snapshot, [&](const IndexDef& index, const SegmentedColumn& column) {
    if (column.base().empty()) return;
    auto stored =
        index.kind == IndexKind::kVector ? store_base_graph(column, index, work) : store_pieces(column, index, work);
    const auto is_same = [&](const auto& other) {
      return other->column == stored->column && other->recipe == stored->recipe;
    };
    StoredIndexes& others = needed[column.table()];
    if (stored && std::ranges::none_of(others, is_same)) others.push_back(std::move(stored));
  });
  Snapshot result = *snapshot;
  for (TableIndex table = 0; table < result.nodes.size(); ++table) {
    if (result.nodes[table]->indexes == needed[table]) continue;
    auto data = std::make_shared<NodeTableData>(*result.nodes[table]);
    data->indexes = std::move(needed[table]);
    result.nodes[table] = std::move(data);
  }
  return result.nodes == snapshot->nodes ? snapshot : std::make_shared<const Snapshot>(std::move(result));
}

bool slows_searches(const Snapshot& snapshot, TableId id, double compaction_ratio) {
  const std::optional<TableIndex> table = snapshot.schema->find_node_table(id);
  if (!table) return false;
  const auto is_slow = [&](const std::string& property) {
    const auto column = snapshot.schema->node_table(*table).find_property(property);
    if (!column) return false;
    const Layers<Row>& layers = snapshot.nodes[*table]->columns[*column];
    std::size_t overlay = 0;
    std::size_t base = 0;
    for (const RunPtr<Row>& run : layers.runs) overlay += run->size();
    for (std::size_t chunk = 0; layers.base && chunk < layers.base->size(); ++chunk) base += (*layers.base)[chunk].rows;
    return overlay >= kTolerableOverlayCells &&
           static_cast<double>(overlay) * kSoonerThanScans > compaction_ratio * static_cast<double>(base);
  };
  return std::ranges::any_of(snapshot.schema->indexes(), [&](const IndexDef& index) {
    return (index.kind == IndexKind::kVector || index.kind == IndexKind::kText) &&
           std::ranges::count(tables_under(*snapshot.schema, index), *table) != 0 &&
           std::ranges::any_of(index.properties, is_slow);
  });
}

void check_indexes(const SnapshotPtr& snapshot, Work& work) {
  for_each_indexed_column(*snapshot, [&](const IndexDef& index, const SegmentedColumn& column) {
    if (index.kind == IndexKind::kVector) return check_base_graph(column, index, work);
    work.parallel_for(column.base().size(), [&](std::size_t chunk, std::size_t) {
      work.check();
      if (index.kind != IndexKind::kText) return check_sorted_piece(column, chunk);
      // Only its shape: a newer Unicode or stemmer may rightly split the text in another way.
      if (column.piece(text_recipe(index), chunk) != nullptr) postings_of(column, chunk, index, work);
    });
  });
  for_each_violation(*snapshot, work, [](const Violation& violation) {
    fail(ErrorKind::kCorruption, "{}; restore the store from a copy", violation.message);
  });
}

}  // namespace anabranch
