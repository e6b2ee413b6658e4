#include "graph/edge_ends.h"

#include <fmt/core.h>

#include "graph/cell.h"
#include "graph/keys.h"

namespace anabranch {
namespace {

std::size_t skip_missing(Ends& ends) {
  std::size_t count = 0;
  for (std::size_t record = 0; record < ends.src.size(); ++record) {
    if (ends.src[record] != kNoIndex && ends.dst[record] != kNoIndex) continue;
    ends.src[record] = kNoIndex;
    ++count;
  }
  return count;
}

void require_ends(const Schema& schema, PartIndex part, const InputRows& records, const Ends& ends) {
  for (std::size_t i = 0; i < records.batches().size(); ++i) {
    const InputBatch& batch = *records.batches()[i];
    const Row* const src = ends.src.data() + records.offset(i);
    const Row* const dst = ends.dst.data() + records.offset(i);
    for (std::size_t row = 0; row < batch.size; ++row) {
      if (src[row] != kNoIndex && dst[row] != kNoIndex) continue;
      const bool is_src = src[row] == kNoIndex;
      const InputColumn& column = is_src ? batch.src : batch.dst;
      const TableDef& table = schema.node_table(is_src ? schema.parts()[part].src : schema.parts()[part].dst);
      reject(ErrorKind::kConstraint, batch, row, &column,
             fmt::format("an edge of '{}' needs the node {} of '{}', which does not exist; add it first, or set "
                         "on_missing to 'skip' or 'create'",
                         schema.table_of_part(part).name, column.values->get(row).to_literal(), table.name));
    }
  }
}

/// The nodes that one end of the records names and that do not exist.
UpsertNodes missing_nodes(const TableDef& table, const InputRows& records, InputColumn InputBatch::* end,
                          std::span<const Row> rows) {
  UpsertNodes change{.table = table.id};
  for (std::size_t i = 0; i < records.batches().size(); ++i) {
    const InputBatch& batch = *records.batches()[i];
    InputBatch nodes{.file = batch.file, .first_line = batch.first_line};
    Buffer<std::uint32_t> missing;
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      if (rows[records.offset(i) + row] != kNoIndex) continue;
      missing.push_back(row);
      nodes.lines.push_back(batch.lines.empty() ? batch.first_line + row : batch.lines[row]);
    }
    if (missing.empty()) continue;
    nodes.size = missing.size();
    const std::vector<ColumnPtr> parts = coerce_keys(batch, batch.*end, table);
    for (std::size_t part = 0; part < parts.size(); ++part) {
      nodes.columns.push_back({table.columns[table.key[part]].name, take(parts[part], missing)});
    }
    change.batches.push_back(std::move(nodes));
  }
  return change;
}

}  // namespace

EndFinder::EndFinder(const Snapshot& snapshot, PartIndex part, std::size_t record_count, Work& work)
    : schema_(snapshot.schema),
      part_(part),
      work_(work),
      sources_(snapshot, schema_->parts()[part].src, 2 * record_count, Deleted::kIgnore, work) {
  const EdgePart& tables = schema_->parts()[part];
  if (tables.dst != tables.src) targets_.emplace(snapshot, tables.dst, record_count, Deleted::kIgnore, work);
}

Ends EndFinder::find(const InputRows& records) const {
  const TableDef& src = schema_->node_table(schema_->parts()[part_].src);
  const TableDef& dst = schema_->node_table(schema_->parts()[part_].dst);
  const std::size_t count = records.batches().size();
  Ends ends{Buffer<Row>(records.size()), Buffer<Row>(records.size())};
  std::vector<KeyLookup> lookups(2 * count);
  records.for_each(count, work_, [&](std::size_t i) {
    const InputBatch& batch = *records.batches()[i];
    lookups[i] = {key_forms(src, coerce_keys(batch, batch.src, src)), ends.src.data() + records.offset(i)};
    lookups[count + i] = {key_forms(dst, coerce_keys(batch, batch.dst, dst)), ends.dst.data() + records.offset(i)};
  });
  sources_.find(std::span(lookups).first(targets_ ? count : 2 * count));
  if (targets_) targets_->find(std::span(lookups).subspan(count));
  return ends;
}

Ends EndFinder::settle(const InputRows& records, OnMissing on_missing, std::uint64_t& skipped) const {
  Ends ends = find(records);
  if (on_missing == OnMissing::kSkip) {
    skipped += skip_missing(ends);
  } else {
    require_ends(*schema_, part_, records, ends);
  }
  return ends;
}

std::array<UpsertNodes, 2> EndFinder::missing(const InputRows& records) const {
  const Ends ends = find(records);
  const EdgePart& tables = schema_->parts()[part_];
  return {missing_nodes(schema_->node_table(tables.src), records, &InputBatch::src, ends.src),
          missing_nodes(schema_->node_table(tables.dst), records, &InputBatch::dst, ends.dst)};
}

}  // namespace anabranch
