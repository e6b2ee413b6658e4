#include "graph/compact.h"

#include <atomic>
#include <set>

#include "base/work.h"
#include "graph/key_index.h"
#include "graph/patch.h"
#include "graph/renumber.h"

namespace anabranch {
namespace {

const ColumnDef& presence_column() {
  static const ColumnDef kColumn{.name = "deleted", .type = {TypeId::kBool}};
  return kColumn;
}

/// Calls visit(layers, column) for each of a table's or a part's; `column` is kNoIndex for what says which rows exist.
template <class Data, class Visit>
void for_each_layers(Data& data, Visit visit) {
  if constexpr (requires { data.deleted; }) {
    visit(data.deleted, kNoIndex);
  } else {
    visit(data.out, kNoIndex);
    visit(data.in, kNoIndex);
  }
  for (std::uint32_t column = 0; column < data.columns.size(); ++column) visit(data.columns[column], column);
}

template <class Data>
void add_footprint(const Data& data, Footprint& total) {
  for_each_layers(data, [&](const auto& layers, std::uint32_t) {
    for (std::size_t chunk = 0; layers.base && chunk < layers.base->size(); ++chunk) {
      total.base_cells += (*layers.base)[chunk].rows;
    }
    for (const auto& run : layers.runs) {
      total.overlay_cells += run->size();
      if (!run->is_stored()) total.unstored_cells += run->size();
    }
  });
}

template <class Data>
Footprint footprint_of(const Data& data) {
  Footprint total;
  add_footprint(data, total);
  return total;
}

/// Files to write, each independent of the others.
class Jobs {
 public:
  void add(std::function<void()> job) { jobs_.push_back(std::move(job)); }

  void run(std::string_view stage, Work& work) const {
    std::atomic<std::size_t> done = 0;
    work.parallel_for(jobs_.size(), [&](std::size_t job, std::size_t) {
      jobs_[job]();
      work.report(stage, ++done, jobs_.size());
    });
  }

 private:
  std::vector<std::function<void()>> jobs_;
};

/// Plans the folding of overlays. What it returns is complete once it has run.
class Folder {
 public:
  Folder(const Snapshot& snapshot, Work& work) : snapshot_(snapshot), storage_(*snapshot.storage), work_(work) {}

  std::shared_ptr<const NodeTableData> fold_nodes(TableIndex table) {
    const NodeTableData& data = *snapshot_.nodes[table];
    auto result = std::make_shared<NodeTableData>(data);
    result->indexed_row_count = data.row_count;
    jobs_.add([this, result, table] { result->key_index = fold_key_index(snapshot_, table, work_); });
    result->deleted = fold(data.deleted, {}, [this, &data](std::uint32_t chunk) {
      return write_column(storage_, presence_column(), current_column(storage_, data.deleted, chunk));
    });
    for (std::uint32_t column = 0; column < data.columns.size(); ++column) {
      const Layers<Row>& layers = data.columns[column];
      const ColumnDef& definition = snapshot_.schema->node_table(table).columns[column];
      result->columns[column] = fold(layers, data.deleted, [this, &data, &layers, &definition](std::uint32_t chunk) {
        const ColumnPtr deleted = current_column(storage_, data.deleted, chunk);
        return write_column(storage_, definition, patch_column(storage_, layers, chunk, deleted.get()));
      });
    }
    return result;
  }

  std::shared_ptr<const EdgePartData> fold_edges(PartIndex part) {
    const EdgePartData& data = *snapshot_.edges[part];
    auto result = std::make_shared<EdgePartData>(data);
    for (const auto direction : {&EdgePartData::out, &EdgePartData::in}) {
      const Layers<EdgeSlot>& layers = data.*direction;
      (*result).*direction = fold(layers, {}, [this, &layers](std::uint32_t chunk) {
        return write_adjacency(storage_, patch_adjacency(storage_, layers, chunk));
      });
    }
    for (std::uint32_t column = 0; column < data.columns.size(); ++column) {
      const Layers<EdgeSlot>& layers = data.columns[column];
      const ColumnDef& definition = snapshot_.schema->table_of_part(part).columns[column];
      result->columns[column] = fold(layers, data.out, [this, &data, &layers, &definition](std::uint32_t chunk) {
        return write_column(storage_, definition, patch_edge_column(storage_, data.out, layers, chunk));
      });
    }
    return result;
  }

  void run() {
    jobs_.run("writing chunks", work_);
    for (const auto& base : bases_) {
      while (!base->empty() && !base->back().digest) base->pop_back();
    }
  }

 private:
  /// Rewrites the chunks that the column's own runs touch, and those in which `presence` says that rows came or went.
  template <class Address>
  Layers<Address> fold(const Layers<Address>& layers, const Layers<Address>& presence,
                       const std::function<ChunkRef(std::uint32_t)>& write) {
    std::vector<std::uint32_t> chunks;
    add_touched_chunks(presence, chunks);
    std::erase_if(chunks, [&](std::uint32_t chunk) { return base_chunk(layers, chunk) == nullptr; });
    add_touched_chunks(layers, chunks);
    if (chunks.empty()) return layers;

    auto base = std::make_shared<std::vector<ChunkRef>>();
    if (layers.base) *base = *layers.base;
    if (base->size() <= chunks.back()) base->resize(chunks.back() + std::size_t{1});
    for (const std::uint32_t chunk : chunks) jobs_.add([base, write, chunk] { (*base)[chunk] = write(chunk); });
    bases_.push_back(base);
    return {.base = base};
  }

  const Snapshot& snapshot_;
  const GraphStorage& storage_;
  Work& work_;
  Jobs jobs_;
  std::vector<std::shared_ptr<std::vector<ChunkRef>>> bases_;
};

/// `is_chosen` takes a node table's or an edge table's id; the parts at `renumbered` tables are chosen too.
template <class IsChosen>
SnapshotPtr fold_tables(const SnapshotPtr& snapshot, IsChosen is_chosen, const std::set<TableIndex>& renumbered,
                        Work& work) {
  const Schema& schema = *snapshot->schema;
  Folder folder(*snapshot, work);
  Snapshot result = *snapshot;
  for (TableIndex table = 0; table < result.nodes.size(); ++table) {
    if (is_chosen(schema.node_table(table).id) && footprint_of(*result.nodes[table]).overlay_cells != 0) {
      result.nodes[table] = folder.fold_nodes(table);
    }
  }
  for (PartIndex part = 0; part < result.edges.size(); ++part) {
    const auto [table, src, dst] = schema.parts()[part];
    const bool is_due = is_chosen(schema.edge_table(table).id) || renumbered.contains(src) || renumbered.contains(dst);
    if (is_due && footprint_of(*result.edges[part]).overlay_cells != 0) result.edges[part] = folder.fold_edges(part);
  }
  if (result.nodes == snapshot->nodes && result.edges == snapshot->edges) return snapshot;
  folder.run();
  return std::make_shared<const Snapshot>(std::move(result));
}

template <class IsChosen>
SnapshotPtr compact_tables(SnapshotPtr snapshot, IsChosen is_chosen, Work& work) {
  std::set<TableIndex> renumbered;
  for (TableIndex table = 0; table < snapshot->nodes.size(); ++table) {
    if (!is_chosen(snapshot->schema->node_table(table).id) || !is_worth_renumbering(*snapshot, table)) continue;
    snapshot = std::make_shared<const Snapshot>(renumber(*snapshot, table, work));
    renumbered.insert(table);
  }
  return fold_tables(snapshot, is_chosen, renumbered, work);
}

template <class Address>
void store_layers(Layers<Address>& layers, const Type& type, const GraphStorage& storage) {
  const auto unstored = std::ranges::find_if(layers.runs, [](const auto& run) { return !run->is_stored(); });
  const std::size_t first = tier_start(layers, unstored - layers.runs.begin(), true);
  const RunPtr<Address> run = merge_runs<Address>(std::span(layers.runs).subspan(first), storage);
  layers.runs.resize(first);
  layers.runs.push_back(
      std::make_shared<const Run<Address>>(write_cells(storage, run->cells(storage), type), run->stamps()));
}

template <class Data>
void plan_storing(std::shared_ptr<const Data>& data, const TableDef& table, const GraphStorage& storage, Jobs& jobs) {
  if (footprint_of(*data).unstored_cells == 0) return;
  auto result = std::make_shared<Data>(*data);
  for_each_layers(*result, [&](auto& layers, std::uint32_t column) {
    if (layers.runs.empty() || layers.runs.back()->is_stored()) return;
    const Type& type = (column == kNoIndex ? presence_column() : table.columns[column]).type;
    jobs.add([&layers, &type, &storage] { store_layers(layers, type, storage); });
  });
  data = std::move(result);
}

}  // namespace

Footprint footprint(const Snapshot& snapshot) {
  Footprint total;
  for (const auto& table : snapshot.nodes) add_footprint(*table, total);
  for (const auto& part : snapshot.edges) add_footprint(*part, total);
  return total;
}

Footprint footprint(const Snapshot& snapshot, TableId table) {
  Footprint total;
  if (const auto nodes = snapshot.schema->find_node_table(table)) add_footprint(*snapshot.nodes[*nodes], total);
  if (const auto edges = snapshot.schema->find_edge_table(table)) {
    for (const PartIndex part : snapshot.schema->parts_of(*edges)) add_footprint(*snapshot.edges[part], total);
  }
  return total;
}

SnapshotPtr compact(const SnapshotPtr& snapshot, Work& work) {
  return compact_tables(snapshot, [](TableId) { return true; }, work);
}

SnapshotPtr compact(const SnapshotPtr& snapshot, std::span<const TableId> tables, Work& work) {
  const std::set<TableId> chosen(tables.begin(), tables.end());
  return compact_tables(snapshot, [&](TableId table) { return chosen.contains(table); }, work);
}

SnapshotPtr purge(const SnapshotPtr& snapshot, Work& work) {
  return fold_tables(snapshot, [](TableId) { return true; }, {}, work);
}

SnapshotPtr store_runs(const SnapshotPtr& snapshot, Work& work) {
  const Schema& schema = *snapshot->schema;
  Snapshot result = *snapshot;
  Jobs jobs;
  for (TableIndex table = 0; table < result.nodes.size(); ++table) {
    plan_storing(result.nodes[table], schema.node_table(table), *result.storage, jobs);
  }
  for (PartIndex part = 0; part < result.edges.size(); ++part) {
    plan_storing(result.edges[part], schema.table_of_part(part), *result.storage, jobs);
  }
  if (result.nodes == snapshot->nodes && result.edges == snapshot->edges) return snapshot;
  jobs.run("writing a checkpoint", work);
  return std::make_shared<const Snapshot>(std::move(result));
}

void for_each_chunk(const Snapshot& snapshot, const std::function<void(const ChunkRef&)>& visit) {
  const auto visit_files = [&](const std::shared_ptr<const std::vector<ChunkRef>>& chunks) {
    for (std::size_t chunk = 0; chunks && chunk < chunks->size(); ++chunk) {
      if ((*chunks)[chunk].digest) visit((*chunks)[chunk]);
    }
  };
  const auto visit_layers = [&](const auto& layers, std::uint32_t) {
    visit_files(layers.base);
    for (const auto& run : layers.runs) {
      if (run->is_stored()) visit(run->file());
    }
  };
  for (const auto& table : snapshot.nodes) {
    visit_files(table->key_index);
    for (const auto& index : table->indexes) {
      for (const IndexPiece& piece : index->pieces) {
        if (piece.file.digest) visit(piece.file);
      }
    }
    for_each_layers(*table, visit_layers);
  }
  for (const auto& part : snapshot.edges) for_each_layers(*part, visit_layers);
}

}  // namespace anabranch
