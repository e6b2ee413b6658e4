#include "store/procedures.h"

#include <algorithm>

#include "base/fail.h"
#include "base/work.h"
#include "graph/reader.h"
#include "store/change_rows.h"

namespace anabranch::store {
namespace {

using cypher::CallContext;
using cypher::kind_set;
using cypher::KindSet;
using cypher::Procedure;
using Args = std::span<const Value>;
using Rows = std::vector<List>;

constexpr KindSet kText = kind_set(ValueKind::kString);
constexpr KindSet kMap = kind_set(ValueKind::kMap);
constexpr KindSet kNode = kind_set(ValueKind::kNodeRef);
constexpr KindSet kRef =
    kind_set(ValueKind::kString, ValueKind::kDateTime, ValueKind::kLocalDateTime, ValueKind::kDate);

Version resolve(const Branch& branch, const Value& ref) {
  if (ref.is_null()) return branch.head().version;
  return branch.resolve(ref.is(ValueKind::kString) ? ref.to_text() : "@" + ref.to_text());
}

Procedure log_procedure(const Branch& branch) {
  const auto body = [branch](Args args, CallContext& context) {
    std::optional<std::size_t> limit;
    if (!args[1].is_null()) limit = static_cast<std::size_t>(std::max<std::int64_t>(args[1].as_int(), 0));
    Rows rows;
    for (const Revision& commit : branch.repository().log(resolve(branch, args[0]), limit, context.work)) {
      rows.push_back({commit.ref, List(commit.parents.begin(), commit.parents.end()), commit.time, commit.author,
                      commit.message, commit.metadata, commit.operation});
    }
    return rows;
  };
  return {"anabranch.log",
          {{"ref", kRef, Value()}, {"limit", kind_set(ValueKind::kInt), Value()}},
          {{"ref", kText},
           {"parents", kind_set(ValueKind::kList)},
           {"time", kind_set(ValueKind::kDateTime)},
           {"author", kText},
           {"message", kText},
           {"metadata", kMap},
           {"operation", kText}},
          body};
}

Procedure names_procedure(const Branch& branch, std::string name, std::vector<NamedRef> (Repository::*list)() const) {
  const auto body = [branch, list](Args /*args*/, CallContext& /*context*/) {
    Rows rows;
    for (const NamedRef& named : (branch.repository().*list)()) rows.push_back({named.name, named.ref});
    return rows;
  };
  return {std::move(name), {}, {{"name", kText}, {"ref", kText}}, body};
}

/// The node in the version that the query reads, or null.
Value find_node(GraphReader& graph, const TableDef& table, const Value& key) {
  const std::optional<TableIndex> index = graph.schema().find_node_table(table.id);
  const std::optional<Row> row = index ? graph.find_node(*index, key) : std::nullopt;
  return index && row ? Value(NodeRef{*index, *row}) : Value();
}

Value find_edge(GraphReader& graph, const TableDef& table, const Value& src, const Value& dst, const Value& key) {
  const std::optional<TableIndex> index = graph.schema().find_edge_table(table.id);
  if (!index || src.is_null() || dst.is_null()) return {};
  const NodeRef from = src.as_node_ref();
  const NodeRef to = dst.as_node_ref();
  const std::optional<PartIndex> part = graph.schema().find_part({*index, from.table, to.table});
  if (!part) return {};
  const Neighbors neighbors = graph.adjacency(*part, Direction::kOut).neighbors(from.row);
  const auto [first, last] = std::equal_range(neighbors.rows, neighbors.rows + neighbors.size, to.row);
  const std::vector<std::uint32_t>& key_column = graph.schema().edge_table(*index).key;
  for (const Row* at = first; at != last; ++at) {
    const EdgeRef edge{*part, from.row, to.row, neighbors.rank(static_cast<std::uint32_t>(at - neighbors.rows))};
    if (key_column.empty() || graph.column(std::span(&edge, 1), key_column.front()).get(0) == key) return edge;
  }
  return {};
}

/// Yields the changes of one node table or edge part, each with its elements in the version that the query reads.
class ChangeFeed {
 public:
  ChangeFeed(const SnapshotDiff& diff, const RowChanges& changes, CallContext& context)
      : diff_(diff), changes_(changes), context_(context) {}

  void append_to(Rows& out) const {
    append(out, "added", std::nullopt, DiffSide::kAdded);
    append(out, "removed", DiffSide::kRemoved, std::nullopt);
    append(out, "updated", DiffSide::kBefore, DiffSide::kAfter);
  }

 private:
  void append(Rows& out, const Value& change, std::optional<DiffSide> before, std::optional<DiffSide> after) const {
    const DiffSide shown = after.value_or(DiffSide::kRemoved);
    const Frame old_rows = before ? frame_of(diff_, changes_, *before) : Frame{};
    const Frame new_rows = after ? frame_of(diff_, changes_, *after) : Frame{};
    const std::vector<std::string> key = key_columns(diff_, changes_);
    const DiffRows& rows = rows_of(changes_, shown);
    const TableDef& table = table_of(changes_, shown);
    for (std::size_t index = 0; index < rows.size; ++index) {
      context_.work.check();
      const Value old_row = before ? Value(old_rows.row(index)) : Value();
      const Value new_row = after ? Value(new_rows.row(index)) : Value();
      const Value row_key = key_of_row(key, (after ? new_row : old_row).as_map());
      out.push_back({listed_name(changes_, shown, index), row_key, change, old_row, new_row});
      add_elements(out.back(), table, rows, index);
    }
  }

  void add_elements(List& row, const TableDef& table, const DiffRows& rows, std::size_t index) const {
    GraphReader& graph = context_.graph;
    const Value key = stored_key(table, rows, index);
    if (!changes_.src_table) {
      row.push_back(find_node(graph, table, key));
      return;
    }
    const Value src = find_node(graph, *changes_.src_table, rows.src->get(index));
    const Value dst = find_node(graph, *changes_.dst_table, rows.dst->get(index));
    row.insert(row.end(), {find_edge(graph, table, src, dst, key), src, dst});
  }

  const SnapshotDiff& diff_;
  const RowChanges& changes_;
  CallContext& context_;
};

Procedure changes_procedure(const Branch& branch, bool edges) {
  const auto body = [branch, edges](Args args, CallContext& context) {
    if (args[0].is_null()) fail(ErrorKind::kRef, "the version to compare from is null; pass a ref");
    const SnapshotDiff diff = branch.repository().diff(resolve(branch, args[0]), resolve(branch, args[1]), context.work,
                                                       context.graph.schema().graphs().own);
    Rows rows;
    for (const RowChanges& changes : edges ? diff.edges : diff.nodes)
      ChangeFeed(diff, changes, context).append_to(rows);
    return rows;
  };
  std::vector<Procedure::Field> outputs{
      {"table", kText}, {"key"}, {"change", kText}, {"before", kMap}, {"after", kMap}};
  if (edges) {
    outputs.insert(outputs.end(), {{"edge", kind_set(ValueKind::kEdgeRef)}, {"src", kNode}, {"dst", kNode}});
  } else {
    outputs.push_back({"node", kNode});
  }
  return {edges ? "anabranch.changedEdges" : "anabranch.changedNodes",
          {{"from", kRef}, {"to", kRef, Value()}},
          outputs,
          body};
}

std::vector<Procedure::Field> to_fields(const std::vector<UserProcedure::Field>& fields) {
  std::vector<Procedure::Field> result;
  for (const UserProcedure::Field& field : fields) {
    KindSet kinds = field.kinds.empty() ? cypher::kAnyKind : 0;
    for (const ValueKind kind : field.kinds) kinds |= kind_set(kind);
    result.push_back({field.name, kinds});
  }
  return result;
}

Procedure user_procedure(const UserProcedure& user) {
  if (user.name.empty() || !user.body) fail(ErrorKind::kInput, "a procedure needs a name and a body");
  const auto body = [user](Args args, CallContext& /*context*/) {
    Rows rows = user.body(args);
    for (const List& row : rows) {
      if (row.size() == user.outputs.size()) continue;
      fail(ErrorKind::kQuery, "{} gave a row of {} values for its {} outputs", user.name, row.size(),
           user.outputs.size());
    }
    return rows;
  };
  return {user.name, to_fields(user.inputs), to_fields(user.outputs), body};
}

}  // namespace

cypher::ProcedureCatalog procedure_catalog(const Branch& branch, std::span<const UserProcedure> users) {
  cypher::ProcedureCatalog catalog;
  catalog.add(log_procedure(branch));
  catalog.add(names_procedure(branch, "anabranch.tags", &Repository::tags));
  catalog.add(names_procedure(branch, "anabranch.branches", &Repository::branches));
  catalog.add(changes_procedure(branch, false));
  catalog.add(changes_procedure(branch, true));
  for (const UserProcedure& user : users) catalog.add(user_procedure(user));
  return catalog;
}

}  // namespace anabranch::store
