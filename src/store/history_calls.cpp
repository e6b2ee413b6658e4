// The calls that read history.

#include <algorithm>
#include <chrono>
#include <deque>

#include "anabranch/store.h"
#include "base/fail.h"
#include "store/call.h"
#include "store/change_rows.h"
#include "store/names.h"
#include "value/text.h"

namespace anabranch {
namespace {

using store::Call;

// How soon a waiting watcher notices that its store was closed.
constexpr double kWatchSliceSeconds = 0.1;

ColumnPtr one_cell(const Value& value) { return share(Column::from_values({&value, 1})); }

const Value& edge_key_part(const TableDef& table, const Value& key, std::string_view name) {
  const Value* part = key.is(ValueKind::kMap) ? key.as_map().find(name) : nullptr;
  if (part == nullptr)
    fail(ErrorKind::kInput, "{} is not a key of {}: it must be a map that has '{}'", brief(key), table.name, name);
  return *part;
}

/// A key may also be a list of the source, the target and the key column.
Value edge_key_as_map(const TableDef& table, const Value& key) {
  if (!key.is(ValueKind::kList) || key.as_list().size() != 2 + table.key.size()) return key;
  Map map{{"src", key.as_list()[0]}, {"dst", key.as_list()[1]}};
  if (!table.key.empty()) map.set(table.columns[table.key.front()].name, key.as_list()[2]);
  return map;
}

EdgeKeys keyed_edge(const Schema& schema, TableIndex index, const Value& given) {
  const TableDef& table = schema.edge_table(index);
  const Value key = edge_key_as_map(table, given);
  const std::span<const PartIndex> parts = schema.parts_of(index);
  for (const PartIndex part : parts) {
    const TableDef& src = schema.node_table(schema.parts()[part].src);
    const TableDef& dst = schema.node_table(schema.parts()[part].dst);
    if (parts.size() > 1 && (edge_key_part(table, key, "src_table") != Value(src.name) ||
                             edge_key_part(table, key, "dst_table") != Value(dst.name))) {
      continue;
    }
    return {part_id(schema, part), one_cell(store::typed_key(src, edge_key_part(table, key, "src"))),
            one_cell(store::typed_key(dst, edge_key_part(table, key, "dst"))),
            table.key.empty() ? nullptr : one_cell(store::typed_key(table, key))};
  }
  fail(ErrorKind::kSchema, "{} does not join the two tables in {}", table.name, brief(key));
}

/// An element id does not tell an edge's ends, which are how commits name it. So this reads the log back from the tip,
/// to the last commit that touched the edge.
Touched find_edge_by_id(Call& call, const Version& tip, TableId table, const Value& key) {
  const Repository repository = call.repository();
  const std::string graph(call.graph());
  const std::vector<Revision> commits = repository.log(tip, std::nullopt, call.work());
  for (std::size_t index = commits.size(); index-- > 0;) {
    const SnapshotPtr later = repository.snapshot(call.resolve(commits[index].ref));
    if (!has_graph(*later->schema, graph)) continue;
    const SnapshotDiff diff =
        index == 0 ? diff_snapshots(empty_snapshot(later->storage), later, {.whole_tables = {table}}, call.work())
                   : repository.diff(call.resolve(commits[index - 1].ref), call.resolve(commits[index].ref),
                                     call.work(), graph);
    for (const RowChanges& changes : diff.edges) {
      if (changes.table().id != table) continue;
      for (const DiffSide side : {DiffSide::kAdded, DiffSide::kRemoved, DiffSide::kAfter}) {
        const DiffRows& rows = store::rows_of(changes, side);
        for (std::size_t row = 0; row < rows.size; ++row) {
          if (rows.columns[store::table_of(changes, side).key.front()]->get(row) != key) continue;
          const PartId part{table, changes.src_table->id, changes.dst_table->id};
          return {.edges = {{part, one_cell(rows.src->get(row)), one_cell(rows.dst->get(row)), one_cell(key)}}};
        }
      }
    }
  }
  return {};
}

Touched locate_element(Call& call, const Checkout& tip, std::string_view name, const Value& key) {
  const SnapshotPtr view = view_of(tip.snapshot, call.graph());
  const Schema& schema = *view->schema;
  const bool is_schemaless = name.empty() || store::is_schemaless_name(schema, name);
  if (!is_schemaless) {
    const store::NamedTable table = store::require_declared(schema, name);
    const TableDef& definition = table.in(schema);
    if (!table.is_edge) return {.nodes = {{definition.id, one_cell(store::typed_key(definition, key))}}};
    const bool names_ends =
        key.is(ValueKind::kList) || (key.is(ValueKind::kMap) && key.as_map().find("src") != nullptr);
    if (names_ends || !definition.has_generated_key()) return {.edges = {keyed_edge(schema, table.index, key)}};
  }
  const Value text = key.is(ValueKind::kMap) ? key.as_map().at(kIdColumn) : key;
  const ElementId id = store::require_element_id(text);
  const Value generated = id.integer().value_or(0);
  if (id.is_edge) return find_edge_by_id(call, tip.version, id.table, generated);
  return {.nodes = {{id.table, one_cell(generated)}}};
}

std::optional<Map> first_row(const SnapshotDiff& diff, std::initializer_list<DiffSide> sides) {
  for (const RowChanges& changes : diff.nodes.empty() ? diff.edges : diff.nodes) {
    for (const DiffSide side : sides) {
      if (store::rows_of(changes, side).size > 0) return store::frame_of(diff, changes, side).row(0);
    }
  }
  return std::nullopt;
}

}  // namespace

std::vector<Revision> GraphStore::snapshots(const Ref& ref, std::optional<std::size_t> limit) {
  Call call(*database_);
  return call.repository().log(call.resolve(ref), limit, call.work());
}

std::vector<Revision> GraphStore::ancestry(std::span<const std::string> refs, std::optional<std::size_t> limit) {
  Call call(*database_);
  std::vector<Version> tips;
  for (const std::string& ref : refs) tips.push_back(call.resolve(ref));
  return call.repository().ancestry(tips, limit, call.work());
}

Changes GraphStore::changes(const std::string& from_ref, const Ref& to_ref) {
  Call call(*database_);
  return store::to_changes(
      call.repository().diff(call.resolve(from_ref), call.resolve(to_ref), call.work(), call.chosen_graph()),
      call.work());
}

Difference GraphStore::diff(const std::string& from_ref, const Ref& to_ref) {
  Call call(*database_);
  const Version from = call.resolve(from_ref);
  const Version to = call.resolve(to_ref);
  Difference difference =
      store::to_difference(call.repository().diff(from, to, call.work(), call.chosen_graph()), call.work());
  difference.from_ref = from.ref();
  difference.to_ref = to.ref();
  for (Difference& named : difference.named_graphs) {
    named.from_ref = difference.from_ref;
    named.to_ref = difference.to_ref;
  }
  return difference;
}

std::vector<RowRevision> GraphStore::history(std::string_view table, const Value& key, const Ref& ref) {
  Call call(*database_);
  const Checkout tip = call.checkout(ref);
  const Touched element = locate_element(call, tip, table, key);
  std::vector<RowRevision> revisions;
  if (element.empty()) return revisions;
  for (ElementRevision& each : call.repository().history(tip.version, element, call.work())) {
    RowRevision revision{std::move(each.commit), first_row(each.diff, {DiffSide::kRemoved, DiffSide::kBefore}),
                         first_row(each.diff, {DiffSide::kAdded, DiffSide::kAfter})};
    if (revision.before || revision.after) revisions.push_back(std::move(revision));
  }
  return revisions;
}

struct Watcher::State {
  std::shared_ptr<store::Database> database;
  Version seen;
  std::deque<Version> pending{};
  std::mutex mutex{};
};

Watcher GraphStore::watch(const Ref& from_ref) {
  const auto state = std::make_shared<Watcher::State>();
  state->database = database_;
  state->seen = Call(*database_).resolve(from_ref);
  return Watcher(state);
}

std::optional<Revision> Watcher::next(std::optional<double> timeout) {
  store::check_timeout(timeout);
  const std::lock_guard lock(state_->mutex);
  const auto start = std::chrono::steady_clock::now();
  const auto waited = [&] { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(); };
  while (!state_->database->is_closed()) {
    Call call(*state_->database);
    if (state_->pending.empty()) {
      const double seconds = timeout ? std::clamp(*timeout - waited(), 0.0, kWatchSliceSeconds) : kWatchSliceSeconds;
      std::ranges::copy(call.branch().commits_after(state_->seen, seconds, call.work()),
                        std::back_inserter(state_->pending));
    }
    if (!state_->pending.empty()) {
      Revision commit = call.repository().describe(state_->pending.front());
      state_->seen = state_->pending.front();
      state_->pending.pop_front();
      return commit;
    }
    if (timeout && waited() >= *timeout) break;
  }
  return std::nullopt;
}

}  // namespace anabranch
