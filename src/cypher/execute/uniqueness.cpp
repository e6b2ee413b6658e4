#include "cypher/execute/uniqueness.h"

#include <algorithm>

#include "base/cache.h"
#include "cypher/execute/key_table.h"

namespace anabranch::cypher {
namespace {

bool has_no_repeats(TableIndex table, std::uint32_t column, Row row_count, Context& context) {
  KeyTable seen(1);
  Reservation memory(context.execution.work);
  Buffer<NodeRef> nodes(kBatchRows);
  for (std::size_t begin = 0; begin < row_count; begin += kBatchRows) {
    const std::size_t end = std::min<std::size_t>(begin + kBatchRows, row_count);
    nodes.resize(context.graph().live_nodes(table, static_cast<Row>(begin), static_cast<Row>(end), nodes.data()));
    seen.insert(std::vector{share(context.graph().column(nodes, column))});
    if (seen.size() != end) return false;
    memory.resize(seen.bytes());
    context.tick(nodes.size());
  }
  return true;
}

}  // namespace

bool is_known_unique(TableIndex table, std::uint32_t column, Context& context) {
  const Snapshot& snapshot = *context.execution.snapshot;
  const NodeTableData& data = *snapshot.nodes[table];
  const Layers<Row>& layers = data.columns[column];
  if (!layers.base || !layers.runs.empty() || data.live_count != data.row_count) return false;

  std::string contents = "unique " + std::to_string(data.row_count);
  for (const ChunkRef& chunk : *layers.base) contents += chunk.digest.hex();
  const auto answer = snapshot.storage->cache->get(Digest::of(contents), [&] {
    return Cache::Item{std::make_shared<const bool>(has_no_repeats(table, column, data.row_count, context)), 1};
  });
  return *static_cast<const bool*>(answer.get());
}

}  // namespace anabranch::cypher
