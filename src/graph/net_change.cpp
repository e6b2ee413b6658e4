#include "graph/net_change.h"

#include <algorithm>

#include "base/fail.h"
#include "graph/elements.h"
#include "graph/schema_delta.h"

namespace anabranch {
namespace {

/// Keys are not listed if there are more than this many, and more than one for every kRowsPerListedKey rows:
/// comparing the table's chunks then costs no more than looking the keys up would.
constexpr std::size_t kAlwaysListedKeys = 1024;
constexpr std::size_t kRowsPerListedKey = 16;

template <class Address>
Buffer<Address> all_addresses(const NetChange::Written<Address>& written) {
  std::set<const Buffer<Address>*> seen;
  Buffer<Address> addresses;
  for (const auto& [column, layers] : written.columns) {
    for (const Cells<Address>& cells : layers) {
      if (seen.insert(cells.addresses.get()).second) {
        addresses.insert(addresses.end(), cells.addresses->begin(), cells.addresses->end());
      }
    }
  }
  if (seen.size() > 1) {
    std::ranges::sort(addresses);
    addresses.erase(std::unique(addresses.begin(), addresses.end()), addresses.end());
  }
  return addresses;
}

/// Leaves out the rows that later writes put back as they were.
template <class Address>
Buffer<Address> really_changed(Elements<Address>& before, Elements<Address>& after,
                               const NetChange::Written<Address>& written) {
  Buffer<Address> changed;
  Buffer<Address> in_both;
  for (const Address& address : all_addresses(written)) {
    const bool was_there = before.has(address);
    if (was_there != after.has(address)) {
      changed.push_back(address);
    } else if (was_there) {
      in_both.push_back(address);
    }
  }
  for (const auto& [column, layers] : written.columns) {
    if (column == kPresenceColumn || in_both.empty()) continue;
    auto now = after.reader(after.find_column(column).value());
    std::optional<decltype(now)> then;
    if (const auto position = before.find_column(column)) then.emplace(before.reader(*position));
    std::erase_if(in_both, [&](const Address& address) {
      const bool differs = !now.cell(address).same_as(then ? then->cell(address) : Cell{});
      if (differs) changed.push_back(address);
      return differs;
    });
  }
  std::ranges::sort(changed);
  return changed;
}

template <class Address>
void note_touched(Elements<Address> before, Elements<Address> after, const NetChange::Written<Address>& written,
                  std::set<TableId>& whole_tables, std::vector<typename Elements<Address>::Keys>& listed) {
  const TableId table = after.table()->id;
  if (whole_tables.contains(table)) return;
  const auto is_many = [&](std::size_t count) {
    return count > kAlwaysListedKeys && count * kRowsPerListedKey > std::max(before.count(), after.count());
  };
  // One write records only what really changes, so nothing needs comparing.
  const bool is_one_write = written.write_count == 1;
  std::size_t at_least = std::max(before.count(), after.count()) - std::min(before.count(), after.count());
  for (const auto& [column, layers] : written.columns) {
    if (is_one_write) at_least = std::max(at_least, layers.front().size());
  }
  Buffer<Address> changed;
  if (!is_many(at_least)) changed = is_one_write ? all_addresses(written) : really_changed(before, after, written);
  if (is_many(std::max(at_least, changed.size()))) {
    whole_tables.insert(table);
  } else if (!changed.empty()) {
    listed.push_back(after.keys_of(changed));
  }
}

template <class Address>
std::vector<CellBlock> blocks_of(const NetChange::Written<Address>& written) {
  std::vector<CellBlock> blocks;
  std::vector<Addresses<Address>> addresses;
  for (const auto& [column, layers] : written.columns) {
    const Cells<Address> cells = merge_cells<Address>(layers);
    const std::size_t block = std::ranges::find_if(addresses,
                                                   [&](const Addresses<Address>& known) {
                                                     return known == cells.addresses || *known == *cells.addresses;
                                                   }) -
                              addresses.begin();
    if (block == blocks.size()) {
      addresses.push_back(cells.addresses);
      blocks.emplace_back();
      for (Column& field : address_columns<Address>(*cells.addresses))
        blocks.back().address.push_back(share(std::move(field)));
    }
    blocks[block].columns.push_back(column);
    blocks[block].values.push_back(cells.values);
  }
  return blocks;
}

template <class Address>
void add_writes(NetChange::Written<Address>& written, const Writes<Address>& writes) {
  ++written.write_count;
  for (const auto& [column, cells] : writes) written.columns[column].push_back(cells);
}

bool is_at(const PartId& part, TableId table) { return part.table == table || part.src == table || part.dst == table; }

}  // namespace

void NetChange::add(const Edits& edits) {
  note_drops(edits.drops);
  reloaded_.insert(edits.reloaded.begin(), edits.reloaded.end());
  for (const auto& [table, writes] : edits.nodes) add_writes(nodes_[table], writes);
  for (const auto& [part, writes] : edits.edges) add_writes(edges_[part], writes);
}

void NetChange::note_drops(const SchemaDelta& drops) {
  for (const TableId table : drops.dropped_tables) {
    drops_.dropped_tables.push_back(table);
    nodes_.erase(table);
    std::erase_if(edges_, [&](const auto& entry) { return is_at(entry.first, table); });
  }
  for (const auto& [table, column] : drops.dropped_columns) {
    drops_.dropped_columns.emplace_back(table, column);
    if (const auto found = nodes_.find(table); found != nodes_.end()) found->second.columns.erase(column);
    for (auto& [part, written] : edges_) {
      if (part.table == table) written.columns.erase(column);
    }
  }
  for (const PartId& part : drops.dropped_parts) {
    drops_.dropped_parts.push_back(part);
    edges_.erase(part);
  }
}

std::set<TableId> NetChange::tables_that_lost_data() const {
  const Schema& schema = *base_.schema;
  std::set<TableId> tables;
  // Without a column, the question is about the whole table.
  const auto note = [&](TableId id, std::optional<ColumnId> column) {
    const auto had_data = [&](const TableDef& table, const auto& data, std::uint64_t count) {
      const std::optional<std::uint32_t> position = column ? table.find_column(*column) : std::nullopt;
      return count != 0 && (!column || (position && has_cells(data.columns[*position])));
    };
    if (const auto table = schema.find_node_table(id)) {
      const NodeTableData& data = *base_.nodes[*table];
      if (had_data(schema.node_table(*table), data, data.live_count)) tables.insert(id);
    }
    if (const auto table = schema.find_edge_table(id)) {
      for (const PartIndex part : schema.parts_of(*table)) {
        if (had_data(schema.edge_table(*table), *base_.edges[part], base_.edges[part]->edge_count)) tables.insert(id);
      }
    }
  };
  for (const TableId table : drops_.dropped_tables) note(table, std::nullopt);
  for (const auto& [table, column] : drops_.dropped_columns) note(table, column);
  for (const PartId& part : drops_.dropped_parts) {
    if (Elements<EdgeSlot>(base_, part).count() != 0) tables.insert(part.table);
  }
  return tables;
}

Delta NetChange::outline() const {
  Delta delta{.schema = drops_};
  if (base_.schema != result_.schema) {
    add_definitions(*base_.schema, *result_.schema, delta.schema);
    delta.has_ddl = !same_declarations(*base_.schema, *result_.schema);
  }
  std::set<TableId> whole_tables = tables_that_lost_data();
  whole_tables.insert(reloaded_.begin(), reloaded_.end());
  for (const auto& [table, written] : nodes_) {
    note_touched<Row>({base_, table}, {result_, table}, written, whole_tables, delta.touched.nodes);
  }
  for (const auto& [part, written] : edges_) {
    note_touched<EdgeSlot>({base_, part}, {result_, part}, written, whole_tables, delta.touched.edges);
  }
  delta.touched.whole_tables.assign(whole_tables.begin(), whole_tables.end());
  return delta;
}

Delta NetChange::delta() const {
  if (!reloaded_.empty()) fail_internal("the cells of a large load cannot be listed");
  Delta delta = outline();
  for (const auto& [table, written] : nodes_) {
    const NodeTableData& data = *result_.nodes[result_.schema->find_node_table(table).value()];
    delta.nodes.push_back({table, data.row_count, data.live_count, blocks_of(written)});
  }
  for (const auto& [part, written] : edges_) {
    delta.edges.push_back({part, Elements<EdgeSlot>(result_, part).count(), blocks_of(written)});
  }
  return delta;
}

}  // namespace anabranch
