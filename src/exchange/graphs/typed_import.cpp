#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <map>
#include <tuple>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/typed_csv.h"
#include "exchange/spelling.h"
#include "exchange/target.h"
#include "format/bytes_text.h"

namespace anabranch {
namespace {

using Role = TypedColumn::Role;
using Labels = std::vector<std::string>;
/// Ids as text, to a position in the dataset's node sets and a row there.
using IdSpace = absl::flat_hash_map<std::string, NodeRef>;

// False if a part is missing.
bool read_id(const TypedBlock& block, std::span<const std::size_t> columns, std::size_t row, std::string& id) {
  id.clear();
  for (const std::size_t c : columns) {
    const Column& values = block.columns[c];
    if (values.is_null(row)) return false;
    if (c != columns[0]) id += '\0';
    if (values.encoding() == Encoding::kString) {
      id += values.string_at(row);
    } else {
      id += std::to_string(values.ints()[row]);
    }
  }
  return true;
}

// The properties of these rows of these blocks, leaving out any that none of them has.
Sheet gather_properties(std::span<const TypedBlock> blocks, std::span<const CellPick> picks) {
  std::vector<std::uint32_t> used;
  for (const CellPick& pick : picks) {
    if (used.empty() || used.back() != pick.source) used.push_back(pick.source);
  }
  Sheet sheet;
  for (const std::uint32_t index : used) {
    for (const TypedColumn& column : blocks[index].header->columns) {
      if (!column.property.empty() && find_column(sheet, column.property) == nullptr)
        sheet.push_back({column.property});
    }
  }
  for (SheetColumn& property : sheet) {
    std::vector<const Column*> sources;
    std::vector<std::uint32_t> source_of(blocks.size(), kNoIndex);
    for (const std::uint32_t index : used) {
      const std::vector<TypedColumn>& columns = blocks[index].header->columns;
      const auto found = std::ranges::find(columns, property.name, &TypedColumn::property);
      if (found == columns.end()) continue;
      source_of[index] = static_cast<std::uint32_t>(sources.size());
      sources.push_back(&blocks[index].columns[static_cast<std::size_t>(found - columns.begin())]);
    }
    std::vector<CellPick> own(picks.begin(), picks.end());
    for (CellPick& pick : own) pick.source = source_of[pick.source];
    property.values = share(Column::gather(sources, own));
  }
  std::erase_if(sheet, [](const SheetColumn& column) { return column.values->null_count() == column.values->size(); });
  return sheet;
}

// Gremlin's properties are sets: a value that is new joins those that are there.
Value merge_values(const Value& old, const Value& more, const TypedColumn& column, const ErrorDetail& place) {
  if (old.is_null() || old == more) return more;
  if (column.is_single)
    fail_at(place, fmt::format("the property is single, and already has the value {}", excerpt(old.to_literal())));
  List all = old.is(ValueKind::kList) ? old.as_list() : List{old};
  for (const Value& item : more.is(ValueKind::kList) ? more.as_list() : List{more}) {
    if (std::ranges::count(all, item) == 0) all.push_back(item);
  }
  return all;
}

void sort_unique(Labels& labels) {
  std::erase(labels, "");
  std::ranges::sort(labels);
  labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
}

class Importer {
 public:
  Importer(const CsvImport& options, Work& work) : options_(options), work_(work) {}

  Dataset run() {
    read(options_.nodes, false);
    for (std::uint32_t block = 0; block < blocks_.size(); ++block) add_nodes(block);
    for (std::size_t set = 0; set < data_.nodes.size(); ++set) finish_nodes(set);
    read(options_.relationships, true);
    picks_.clear();
    for (std::uint32_t block = 0; block < blocks_.size(); ++block) add_edges(block);
    for (std::size_t set = 0; set < data_.edges.size(); ++set)
      data_.edges[set].columns = gather_properties(blocks_, picks_[set]);
    if (skipped_nodes_ != 0)
      data_.warnings.push_back(fmt::format("skipped {} node(s) with an earlier node's id", skipped_nodes_));
    if (skipped_edges_ != 0)
      data_.warnings.push_back(fmt::format("skipped {} edge(s) with an unknown end", skipped_edges_));
    return std::move(data_);
  }

 private:
  /// A later row of a Gremlin file for a node that is already there.
  struct Repeat {
    std::uint32_t node_row;
    CellPick cell;
  };

  void read(std::span<const CsvGroup> groups, bool is_edges) {
    blocks_.clear();
    for (const CsvGroup& group : groups) {
      std::ranges::move(read_typed_csv(group, is_edges, options_, work_, data_.warnings), std::back_inserter(blocks_));
    }
  }

  Labels labels_of(const TypedBlock& block, std::size_t row) const {
    Labels labels = block.group->names;
    const TypedCells cells(options_, block.header->is_gremlin);
    for (std::size_t c = 0; c < block.columns.size(); ++c) {
      const TypedColumn& column = block.header->columns[c];
      labels.push_back(column.label);
      if (column.role != Role::kLabel || block.columns[c].is_null(row)) continue;
      for (const std::string& label : cells.split(block.columns[c].string_at(row)))
        labels.emplace_back(trim_spaces(label));
    }
    sort_unique(labels);
    return labels;
  }

  std::uint32_t node_set(Labels labels, bool is_gremlin) {
    if (labels.empty() && is_gremlin) labels = {"vertex"};
    const auto [entry, is_new] = node_sets_.try_emplace(labels, static_cast<std::uint32_t>(data_.nodes.size()));
    if (is_new) {
      data_.nodes.push_back(
          {.name = labels.empty() ? "" : labels[0], .labels = labels, .key = {std::string(kIdColumn)}});
      picks_.emplace_back();
      repeats_.emplace_back();
    }
    return entry->second;
  }

  void add_nodes(std::uint32_t index) {
    work_.check();
    const TypedBlock& block = blocks_[index];
    const std::vector<std::size_t> id_columns = block.header->positions(Role::kId);
    const std::vector<std::size_t> label_columns = block.header->positions(Role::kLabel);
    IdSpace* space = id_columns.empty() ? nullptr : &spaces_[block.header->columns[id_columns[0]].space];
    std::string id;
    std::uint32_t set = 0;
    for (std::uint32_t row = 0; row < block.lines.size(); ++row) {
      const auto is_as_before = [&](std::size_t c) {
        return block.columns[c].same_cell(row, block.columns[c], row - 1);
      };
      if (row == 0 || !std::ranges::all_of(label_columns, is_as_before))
        set = node_set(labels_of(block, row), block.header->is_gremlin);
      if (space != nullptr) {
        if (!read_id(block, id_columns, row, id)) fail_at(block.place(row, id_columns[0]), "the node has no id");
        const auto [entry, is_new] =
            space->try_emplace(id, NodeRef{set, static_cast<std::uint32_t>(picks_[set].size())});
        if (!is_new) {
          add_repeat(entry->second, {index, row}, id_columns[0]);
          continue;
        }
      }
      picks_[set].push_back({index, row});
    }
  }

  void add_repeat(NodeRef node, CellPick cell, std::size_t id_column) {
    const TypedBlock& block = blocks_[cell.source];
    if (block.header->is_gremlin) return repeats_[node.table].push_back({node.row, cell});
    if (!options_.skip_duplicate_nodes) {
      const CellPick first = picks_[node.table][node.row];
      const ErrorDetail place = block.place(cell.row, id_column);
      fail_at(place,
              fmt::format("the id '{}' is also that of {}, line {}; give each kind of node an id space, as in "
                          ":ID(Person), or pass --skip-duplicate-nodes",
                          excerpt(place.value), blocks_[first.source].file, blocks_[first.source].lines[first.row]));
    }
    ++skipped_nodes_;
  }

  void finish_nodes(std::size_t set) {
    NodeSet& nodes = data_.nodes[set];
    nodes.size = picks_[set].size();
    nodes.columns = gather_properties(blocks_, picks_[set]);
    if (!repeats_[set].empty()) merge_repeats(nodes, repeats_[set]);
    nodes.columns.push_back(new_ids(nodes.size));
  }

  void merge_repeats(NodeSet& nodes, std::span<const Repeat> repeats) const {
    std::map<std::string, List> merged;
    for (const SheetColumn& column : nodes.columns) {
      for (std::size_t row = 0; row < nodes.size; ++row) merged[column.name].push_back(column.values->get(row));
    }
    std::map<std::uint32_t, Labels> labels;
    for (const auto& [node_row, cell] : repeats) {
      const TypedBlock& block = blocks_[cell.source];
      std::ranges::move(labels_of(block, cell.row),
                        std::back_inserter(labels.try_emplace(node_row, nodes.labels).first->second));
      for (std::size_t c = 0; c < block.columns.size(); ++c) {
        const TypedColumn& column = block.header->columns[c];
        if (column.property.empty() || block.columns[c].is_null(cell.row)) continue;
        Value& value = merged.try_emplace(column.property, nodes.size).first->second[node_row];
        value = merge_values(value, block.columns[c].get(cell.row), column, block.place(cell.row, c));
      }
    }
    nodes.columns.clear();
    for (const auto& [name, values] : merged) nodes.columns.push_back({name, {}, share(Column::from_values(values))});
    List own(nodes.size);
    for (auto& [row, names] : labels) {
      sort_unique(names);
      if (names != nodes.labels) own[row] = List(names.begin(), names.end());
    }
    nodes.own_labels = share(Column::from_values(own));
  }

  // kNullNode where an end is unknown and may be skipped.
  std::vector<NodeRef> find_ends(const TypedBlock& block, Role role) const {
    const std::vector<std::size_t> columns = block.header->positions(role);
    const std::string& name = block.header->columns[columns[0]].space;
    const auto space = spaces_.find(name);
    std::vector<NodeRef> ends(block.lines.size(), kNullNode);
    std::string id;
    for (std::size_t row = 0; row < ends.size(); ++row) {
      if (space != spaces_.end() && read_id(block, columns, row, id)) {
        if (const auto found = space->second.find(id); found != space->second.end()) ends[row] = found->second;
      }
      if (ends[row] != kNullNode || options_.skip_bad_relationships) continue;
      const ErrorDetail place = block.place(row, columns[0]);
      fail_at(place, fmt::format("no node has the id '{}'{}; --skip-bad-relationships leaves such edges out",
                                 excerpt(place.value), name.empty() ? "" : fmt::format(" in the id space {}", name)));
    }
    return ends;
  }

  static std::string_view type_of(const TypedBlock& block, std::span<const std::size_t> columns, std::size_t row) {
    for (const std::size_t c : columns) {
      if (!block.columns[c].is_null(row) && !block.columns[c].string_at(row).empty())
        return block.columns[c].string_at(row);
    }
    if (!block.group->names.empty()) return block.group->names[0];
    if (block.header->is_gremlin) return "edge";
    fail_at({.file = block.file, .line = block.lines[row]},
            "the edge has no type; add a :TYPE column, or write --relationships=TYPE=FILE");
  }

  void add_edges(std::uint32_t index) {
    work_.check();
    const TypedBlock& block = blocks_[index];
    std::array<std::vector<NodeRef>, 2> ends;
    work_.parallel_for(2, [&](std::size_t end, std::size_t /*worker*/) {
      ends[end] = find_ends(block, end == 0 ? Role::kStart : Role::kEnd);
    });
    const std::vector<std::size_t> type_columns = block.header->positions(Role::kType);
    for (std::uint32_t row = 0; row < block.lines.size(); ++row) {
      const NodeRef src = ends[0][row];
      const NodeRef dst = ends[1][row];
      if (src == kNullNode || dst == kNullNode) {
        ++skipped_edges_;
        continue;
      }
      const std::string_view type = type_of(block, type_columns, row);
      const auto [entry, is_new] = edge_sets_.try_emplace({src.table, dst.table, type}, data_.edges.size());
      if (is_new) {
        data_.edges.push_back({.type = std::string(type), .src = src.table, .dst = dst.table});
        picks_.emplace_back();
      }
      data_.edges[entry->second].src_rows.push_back(src.row);
      data_.edges[entry->second].dst_rows.push_back(dst.row);
      picks_[entry->second].push_back({index, row});
    }
  }

  const CsvImport& options_;
  Work& work_;
  Dataset data_;
  // These two are of the nodes, and then of the edges.
  std::vector<TypedBlock> blocks_;
  std::vector<std::vector<CellPick>> picks_;  // For each set, where its rows are in the blocks.
  std::vector<std::vector<Repeat>> repeats_;
  std::map<std::string, IdSpace> spaces_;
  std::map<Labels, std::uint32_t> node_sets_;
  std::map<std::tuple<std::uint32_t, std::uint32_t, std::string_view>, std::size_t> edge_sets_;
  std::uint64_t skipped_nodes_ = 0;
  std::uint64_t skipped_edges_ = 0;
};

}  // namespace

Dataset read_csv_import(const CsvImport& files, Work& work) { return Importer(files, work).run(); }

}  // namespace anabranch
