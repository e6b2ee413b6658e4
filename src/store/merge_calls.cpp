// The calls that commit other versions' changes, and those that look after the stored files.

#include "anabranch/store.h"
#include "base/fail.h"
#include "store/call.h"
#include "store/change_rows.h"
#include "store/names.h"

namespace anabranch {
namespace {

using store::Call;

constexpr std::size_t kConflictsShown = 5;

MergeConflict to_conflict(const Clash& clash) {
  return {std::string(kind_name(clash.kind)),
          clash.table,
          clash.key,
          clash.property,
          clash.base,
          clash.ours,
          clash.theirs,
          clash.message,
          clash.graph};
}

std::vector<MergeConflict> conflicts_of(const MergeOutcome& outcome) {
  std::vector<MergeConflict> conflicts;
  conflicts.reserve(outcome.clashes.size());
  for (const Clash& clash : outcome.clashes) conflicts.push_back(to_conflict(clash));
  return conflicts;
}

Settle settle_by(const MergeSettings& settings) {
  return [&settings](const Clash& clash) -> Settlement {
    if (settings.resolve) {
      if (std::optional<Value> value = settings.resolve(to_conflict(clash)))
        return {Settlement::Choice::kValue, std::move(*value)};
    }
    if (settings.on_conflict == OnConflict::kManual) return {};
    return {settings.on_conflict == OnConflict::kOurs ? Settlement::Choice::kOurs : Settlement::Choice::kTheirs};
  };
}

void require_settled(const MergeOutcome& outcome, std::string_view action) {
  if (outcome.is_settled) return;
  const std::size_t count = outcome.clashes.size();
  std::string message = fmt::format("cannot {}: {} conflict{}, so nothing was changed; settle with ours or theirs",
                                    action, count, count == 1 ? "" : "s");
  for (std::size_t i = 0; i < std::min(count, kConflictsShown); ++i) message += "\n  " + outcome.clashes[i].message;
  if (count > kConflictsShown) message += fmt::format("\n  and {} more", count - kConflictsShown);
  throw MergeConflictError(message, conflicts_of(outcome));
}

/// A declared table, or the schemaless ones of a label or type.
void add_table_ids(const Schema& schema, const std::string& name, std::vector<TableId>& ids) {
  if (!store::is_schemaless_name(schema, name)) {
    ids.push_back(store::require_declared(schema, name).in(schema).id);
    return;
  }
  for (const TableIndex table : schema.tables_with_label(name)) ids.push_back(schema.node_table(table).id);
  if (const std::optional<TableIndex> table = schema.find_edge_table(name)) ids.push_back(schema.edge_table(*table).id);
}

}  // namespace

MergeConflictError::MergeConflictError(const std::string& message, std::vector<MergeConflict> conflicts)
    : Error(ErrorKind::kMergeConflict, message),
      conflicts_(std::make_shared<const std::vector<MergeConflict>>(std::move(conflicts))) {}

WriteResult GraphStore::restore(const std::string& ref, const CommitOptions& commit) {
  Call call(*database_);
  call.require_no_transaction("restore");
  const Committed committed = call.branch().restore(call.resolve(ref), {"restore", commit}, call.work());
  return {committed.version.ref(), committed.is_new};
}

WriteResult GraphStore::revert(const std::string& ref, const CommitOptions& commit, OnConflict on_conflict) {
  Call call(*database_);
  call.require_no_transaction("revert");
  const MergeSettings settings{.on_conflict = on_conflict};
  const Version before = call.resolve({});
  const MergeOutcome outcome =
      call.branch().revert(call.resolve(ref), settle_by(settings), {"revert", commit}, call.work());
  require_settled(outcome, fmt::format("revert '{}'", ref));
  return {outcome.version.ref(), !outcome.up_to_date && outcome.version.commit != before.commit};
}

MergeReport GraphStore::merge_branch(const std::string& source, const MergeSettings& settings) {
  Call call(*database_);
  call.require_no_transaction("a merge");
  const Branch target = settings.into ? call.repository().branch(*settings.into) : call.branch();
  // These forms of ref mean this store's branch, whichever branch is merged into.
  const bool is_relative = source.starts_with("HEAD") || source.starts_with('~') || source.starts_with('@');
  const std::string named = is_relative ? call.resolve(source).ref() : source;
  const MergeOutcome outcome =
      target.merge(named, settle_by(settings), settings.dry_run, {"merge", settings.commit}, call.work());
  if (!settings.dry_run) require_settled(outcome, fmt::format("merge '{}' into '{}'", source, target.name()));
  MergeReport report{outcome.version.ref(), outcome.fast_forward, outcome.up_to_date, conflicts_of(outcome)};
  if (outcome.preview) report.preview = store::to_changes(*outcome.preview, call.work());
  return report;
}

std::string GraphStore::compact(std::span<const std::string> tables) {
  Call call(*database_);
  const SchemaPtr schema = view_of(call.checkout({}).snapshot, call.graph())->schema;
  std::vector<TableId> ids;
  for (const std::string& name : tables) add_table_ids(*schema, name, ids);
  return call.branch().compact(ids, call.work()).ref();
}

ExpiryReport GraphStore::expire(const DateTime& before, bool dry_run) {
  Call call(*database_);
  return call.repository().expire(before, dry_run, call.work());
}

VerifyReport GraphStore::verify() {
  Call call(*database_);
  return call.repository().verify(call.work());
}

}  // namespace anabranch
