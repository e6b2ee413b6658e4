// The page of a change.

#include <absl/container/flat_hash_set.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

#include "anabranch/store.h"
#include "graph/named_graphs.h"
#include "graph/reader.h"
#include "store/call.h"
#include "store/change_rows.h"
#include "store/frame.h"
#include "store/names.h"
#include "store/pages/page.h"

namespace anabranch::store {
namespace {

constexpr std::size_t kContextEdgesPerNode = 4;
constexpr std::size_t kNodesWithContext = 300;
constexpr std::size_t kEdgesTriedPerNode = 64;

struct Kind {
  Mark mark;
  DiffSide side;
  std::string_view name;
};
constexpr std::array kKinds{Kind{Mark::kAdded, DiffSide::kAdded, "added"},
                            Kind{Mark::kRemoved, DiffSide::kRemoved, "removed"},
                            Kind{Mark::kUpdated, DiffSide::kAfter, "updated"}};

/// The most rows of each table and kind of change that keeps the total within the limit, so that a few removals are
/// not crowded out by many additions.
std::size_t fair_share(const std::vector<const SnapshotDiff*>& graphs, std::size_t limit) {
  std::vector<std::size_t> sizes;
  for (const SnapshotDiff* diff : graphs) {
    for (const auto* tables : {&diff->nodes, &diff->edges}) {
      for (const RowChanges& changes : *tables) {
        for (const Kind& kind : kKinds) sizes.push_back(rows_of(changes, kind.side).size);
      }
    }
  }
  std::ranges::sort(sizes);
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const std::size_t even = limit / (sizes.size() - i);
    if (sizes[i] > even) return even;
    limit -= sizes[i];
  }
  return sizes.empty() ? 0 : sizes.back();
}

/// A renamed property is shown under its new name.
Map updated_cells(const RowChanges& changes, const Map& before, const Map& after) {
  Map renamed;
  for (const auto& [name, value] : before) {
    const std::optional<std::uint32_t> was = changes.from->find_property(name);
    const std::optional<std::uint32_t> is = was ? changes.to->find_column(changes.from->columns[*was].id) : was;
    renamed.set(is ? changes.to->columns[*is].name : name, value);
  }
  Map cells;
  for (const auto& [name, value] : after) {
    const Value* old_value = renamed.find(name);
    cells.set(name, cell_of(old_value == nullptr ? Value() : *old_value, value));
  }
  for (const auto& [name, value] : renamed) {
    if (after.find(name) == nullptr) cells.set(name, cell_of(value, {}));
  }
  return cells;
}

/// Adds one graph's changes to a page.
class DiffPage {
 public:
  /// `prefix` goes before the names of its tables.
  DiffPage(Page& page, std::string prefix, const SnapshotDiff& diff, const Checkout& from, const Checkout& to,
           Work& work)
      : page_(page),
        prefix_(std::move(prefix)),
        diff_(diff),
        from_(view_or_empty(from.snapshot, diff.to->graphs().own)),
        to_(view_or_empty(to.snapshot, diff.to->graphs().own)),
        work_(work) {}

  /// Shows up to `share` rows of each table and kind of change.
  void build(std::size_t share) && {
    for (const SchemaEdit& edit : diff_.schema) page_.schema.push_back(prefix_ + edit.statement);
    for (const auto* tables : {&diff_.nodes, &diff_.edges}) {
      for (const RowChanges& changes : *tables) add_table(changes, share);
    }
    for (const NodeRef node : updated_nodes_) add_context(node);
  }

 private:
  struct ShownRow {
    Mark mark;
    Map cells;
    std::size_t element;
  };

  void add_table(const RowChanges& changes, std::size_t share) {
    PageTable table{.name = prefix_ + title_of(changes), .counts = {{"kind", changes.src_table ? "edges" : "nodes"}}};
    std::vector<ShownRow> rows;
    for (const Kind& kind : kKinds) {
      const std::size_t count = rows_of(changes, kind.side).size;
      table.counts.set(kind.name, count_value(count));
      table.left_out += count - std::min(count, share);
      if (count != 0) add_rows(changes, kind, std::min(count, share), rows);
    }
    if (table.left_out != 0) abridged_.insert(changes.table().id);
    Map columns;
    for (const ShownRow& row : rows) {
      for (const auto& entry : row.cells) columns.set(entry.first, {});
    }
    for (const auto& entry : columns) table.columns.push_back(entry.first);
    for (const ShownRow& row : rows) {
      List cells;
      for (const std::string& name : table.columns) {
        const Value* cell = row.cells.find(name);
        cells.push_back(cell == nullptr ? Value() : *cell);
      }
      table.add_row(row.mark, std::move(cells), {row.element});
    }
    page_.tables.push_back(std::move(table));
  }

  std::string title_of(const RowChanges& changes) const {
    const auto name = [](const TableDef& table) {
      std::string labels;
      for (const std::string& label : table.labels) labels += (labels.empty() ? "" : ":") + label;
      return labels.empty() ? "(no label)" : labels;
    };
    if (!changes.src_table) return name(changes.table());
    const auto is_same_table = [&](const RowChanges& other) { return other.table().id == changes.table().id; };
    if (std::ranges::count_if(diff_.edges, is_same_table) == 1) return changes.table().name;
    return fmt::format("{} ({} → {})", changes.table().name, name(*changes.src_table), name(*changes.dst_table));
  }

  void add_rows(const RowChanges& changes, const Kind& kind, std::size_t count, std::vector<ShownRow>& rows) {
    const Frame frame = frame_of(diff_, changes, kind.side);
    const Frame before = kind.mark == Mark::kUpdated ? frame_of(diff_, changes, DiffSide::kBefore) : Frame{};
    for (std::size_t index = 0; index < count; ++index) {
      work_.check();
      const Map row = frame.row(index);
      Map cells = kind.mark == Mark::kUpdated ? updated_cells(changes, before.row(index), row) : cells_of(row);
      const std::size_t element =
          changes.src_table ? draw_edge(changes, kind, index, cells) : draw_node(changes, kind, index, row, cells);
      rows.push_back({kind.mark, std::move(cells), element});
    }
  }

  static std::string caption(const TableDef& table, const Value& key, const Map& properties) {
    return caption_of(table.is_declared ? key : Value(), properties, table.name);
  }

  std::size_t draw_node(const RowChanges& changes, const Kind& kind, std::size_t index, const Map& row,
                        const Map& cells) {
    const TableDef& table = table_of(changes, kind.side);
    const Value key = stored_key(table, rows_of(changes, kind.side), index);
    if (kind.mark == Mark::kUpdated && updated_nodes_.size() < kNodesWithContext) {
      if (const std::optional<NodeRef> node = find(to_, table, key)) updated_nodes_.push_back(*node);
    }
    return page_.drawing.add(node_element_id(table, key),
                             [&] { return Drawing::Element{table.name, caption(table, key, row), kind.mark, cells}; });
  }

  std::size_t draw_edge(const RowChanges& changes, const Kind& kind, std::size_t index, Map& cells) {
    const TableDef& table = table_of(changes, kind.side);
    const DiffRows& rows = rows_of(changes, kind.side);
    const Value src = rows.src->get(index);
    const Value dst = rows.dst->get(index);
    const std::string id = edge_element_id(table, node_element_id(*changes.src_table, src),
                                           node_element_id(*changes.dst_table, dst), stored_key(table, rows, index));
    const std::vector ends{draw_end(*changes.src_table, src), draw_end(*changes.dst_table, dst)};
    // The id of a schemaless end would tell a reader nothing.
    if (!changes.src_table->is_declared) cells.set("src", page_.drawing.caption(ends[0]));
    if (!changes.dst_table->is_declared) cells.set("dst", page_.drawing.caption(ends[1]));
    return page_.drawing.add(
        id, [&] { return Drawing::Element{.label = table.name, .mark = kind.mark, .cells = cells, .ends = ends}; });
  }

  static std::optional<NodeRef> find(GraphReader& graph, const TableDef& table, const Value& key) {
    const std::optional<TableIndex> index = graph.schema().find_node_table(table.id);
    const auto row = index ? graph.find_node(*index, key) : std::nullopt;
    return row ? std::optional(NodeRef{*index, *row}) : std::nullopt;
  }

  /// A node that has no row on the page: it is unchanged, or its row was left out.
  std::size_t draw_end(const TableDef& table, const Value& key) {
    return page_.drawing.add(node_element_id(table, key), [&] {
      const std::optional<NodeRef> was = find(from_, table, key);
      const std::optional<NodeRef> is = find(to_, table, key);
      const Map before = was ? from_.properties(*was) : Map();
      const Map after = is ? to_.properties(*is) : Map();
      Mark mark = is ? Mark::kAdded : Mark::kRemoved;
      if (was && is) mark = is_updated(table, key) ? Mark::kUpdated : Mark::kPlain;
      const Map& shown = is ? after : before;
      return Drawing::Element{table.name, caption(table, key, shown), mark, cells_of(shown)};
    });
  }

  bool is_updated(const TableDef& table, const Value& key) {
    if (!updated_ids_) {
      updated_ids_.emplace();
      for (const RowChanges& changes : diff_.nodes) {
        for (std::size_t index = 0; index < changes.after.size; ++index) {
          updated_ids_->insert(node_element_id(*changes.to, stored_key(*changes.to, changes.after, index)));
        }
      }
    }
    return updated_ids_->contains(node_element_id(table, key));
  }

  /// A few edges that did not change, which show where an updated node is.
  void add_context(NodeRef node) {
    std::set<NodeRef> reached;
    for (const EdgeRef edge : some_edges(node)) {
      const NodeRef far = to_.src(edge) == node ? to_.dst(edge) : to_.src(edge);
      if (reached.size() == kContextEdgesPerNode || !is_unchanged(edge) || !reached.insert(far).second) continue;
      const auto end = [&](NodeRef at) { return draw_end(to_.schema().node_table(at.table), to_.key(at)); };
      page_.drawing.add(to_.element_id(edge), [&] {
        return Drawing::Element{.label = to_.schema().table_of_part(edge.part).name,
                                .cells = cells_of(to_.properties(edge)),
                                .ends = {end(to_.src(edge)), end(to_.dst(edge))},
                                .is_context = true};
      });
    }
  }

  std::vector<EdgeRef> some_edges(NodeRef node) {
    std::vector<EdgeRef> edges;
    for (const Direction direction : {Direction::kOut, Direction::kIn}) {
      for (const PartIndex part : to_.schema().parts_at(node.table, direction)) {
        const Neighbors neighbors = to_.adjacency(part, direction).neighbors(node.row);
        for (std::uint32_t i = 0; i < neighbors.size && edges.size() < kEdgesTriedPerNode; ++i) {
          edges.push_back({part, node.row, neighbors.rows[i], neighbors.rank(i)});
          if (direction == Direction::kIn) std::swap(edges.back().src, edges.back().dst);
        }
      }
    }
    return edges;
  }

  /// Where rows of its table were left out of the page, an edge that the page lacks may still have changed.
  bool is_unchanged(EdgeRef edge) {
    return !abridged_.contains(to_.schema().table_of_part(edge.part).id) && !page_.drawing.has(to_.element_id(edge));
  }

  Page& page_;
  std::string prefix_;
  const SnapshotDiff& diff_;
  GraphReader from_;
  GraphReader to_;
  Work& work_;
  std::set<TableId> abridged_;
  std::vector<NodeRef> updated_nodes_;
  std::optional<absl::flat_hash_set<std::string>> updated_ids_;
};

}  // namespace
}  // namespace anabranch::store

namespace anabranch {

std::string GraphStore::diff_html(const std::string& from_ref, const Ref& to_ref, const PageOptions& options) {
  constexpr std::size_t kShortRef = 12;
  store::Call call(*database_);
  const Checkout from = call.checkout(from_ref);
  const Checkout to = call.checkout(to_ref);
  const SnapshotDiff diff = call.repository().diff(from.version, to.version, call.work(), call.chosen_graph());
  std::vector<const SnapshotDiff*> graphs{&diff};
  for (const SnapshotDiff& named : diff.named_graphs) graphs.push_back(&named);
  const std::size_t share = store::fair_share(graphs, options.limit);
  store::Page page{.is_diff = true};
  for (const SnapshotDiff* graph : graphs) {
    const std::string& graph_name = graph->to->graphs().own;
    store::DiffPage(page, graph_name == kMainGraph ? "" : graph_name + ": ", *graph, from, to, call.work())
        .build(share);
  }
  const auto name = [](const std::string& ref, const Checkout& version) {
    return ref == version.version.ref() ? ref.substr(0, kShortRef) : ref;
  };
  const auto describe = [&](const Checkout& version) {
    const Revision commit = call.repository().describe(version.version);
    return commit.ref.substr(0, kShortRef) + ' ' + (commit.message.empty() ? commit.operation : commit.message);
  };
  page.title = fmt::format("{} → {}", name(from_ref, from), name(to_ref.value_or(branch_name()), to));
  page.subtitle = fmt::format("{} → {}", describe(from), describe(to));
  return page.html();
}

}  // namespace anabranch
