// Refs, history, differences, merges and upkeep.

#include <algorithm>

#include "anabranch/text.h"
#include "capi/answers.h"
#include "capi/calls.h"

using namespace anabranch;
using namespace anabranch::capi;

struct ana_watcher {
  Watcher watcher;
};

struct ana_difference {
  Difference difference;
};

namespace {

ArrowStream rows_of(const std::vector<TableDifference>& tables, const char* table, const ana_side& side) {
  const std::string name = text_of(table, "table");
  const auto found = std::ranges::find(tables, name, &TableDifference::table);
  if (found == tables.end()) {
    throw Error(ErrorKind::kSchema, "the difference has no table '" + name + "'; ana_difference_counts lists them");
  }
  return found->rows(choice_of(side, DiffSide::kAfter, "side"));
}

MergeSettings merge_settings(const ana_merge_options* options) {
  const ana_merge_options given = or_defaults(options);
  MergeSettings settings{.into = optional_text(given.into, "into"),
                         .on_conflict = choice_of(given.on_conflict, OnConflict::kTheirs, "on_conflict"),
                         .dry_run = given.dry_run,
                         .commit = commit_options(&given.commit)};
  if (given.resolve == nullptr) return settings;
  settings.resolve = [given](const MergeConflict& conflict) -> std::optional<Value> {
    const Value shown = answer(conflict);
    const OwnedValue kept(given.resolve(wrap(&shown), given.context), ana_value_free);
    if (!kept) return std::nullopt;
    return *unwrap(kept.get());
  };
  return settings;
}

}  // namespace

ana_code ana_head(ana_store* store, ana_value** out) {
  return give_value(out, [&] { return store_of(store).head(); });
}

ana_code ana_resolve(ana_store* store, const char* ref, ana_value** out) {
  return give_value(out, [&] { return store_of(store).resolve(optional_text(ref, "ref")); });
}

ana_code ana_tag(ana_store* store, const char* name, const char* ref, ana_value** out) {
  return give_value(out, [&] { return store_of(store).tag(text_of(name, "name"), optional_text(ref, "ref")); });
}

ana_code ana_delete_tag(ana_store* store, const char* name, ana_value** out) {
  return give_value(out, [&] { return store_of(store).delete_tag(text_of(name, "name")); });
}

ana_code ana_delete_branch(ana_store* store, const char* name, ana_value** out) {
  return give_value(out, [&] { return store_of(store).delete_branch(text_of(name, "name")); });
}

ana_code ana_tags(ana_store* store, ana_value** out) {
  return give_value(out, [&] { return answer(store_of(store).tags()); });
}

ana_code ana_branches(ana_store* store, ana_value** out) {
  return give_value(out, [&] { return answer(store_of(store).branches()); });
}

ana_code ana_branch(ana_store* store, const char* name, const char* source_ref, ana_store** out) {
  return give_handle(
      out, [&] { return store_of(store).branch(text_of(name, "name"), optional_text(source_ref, "source_ref")); });
}

ana_code ana_checkout(ana_store* store, const char* name, ana_store** out) {
  return give_handle(out, [&] { return store_of(store).checkout(text_of(name, "name")); });
}

ana_code ana_snapshots(ana_store* store, const char* ref, size_t limit, ana_value** out) {
  return give_value(out, [&] {
    return answer_list(
        store_of(store).snapshots(optional_text(ref, "ref"), limit > 0 ? std::optional(limit) : std::nullopt));
  });
}

ana_code ana_history(ana_store* store, const char* table, const ana_value* key, const char* ref, ana_value** out) {
  return give_value(out, [&] {
    return answer_list(
        store_of(store).history(text_of(table, "table"), value_of(key, "key"), optional_text(ref, "ref")));
  });
}

ana_code ana_watch(ana_store* store, const char* from_ref, ana_watcher** out) {
  return give_handle(out, [&] { return store_of(store).watch(optional_text(from_ref, "from_ref")); });
}

ana_code ana_watcher_next(ana_watcher* watcher, double timeout, ana_value** out) {
  return give_value(out, [&] {
    const auto commit = required(watcher, "watcher").watcher.next(timeout < 0 ? std::nullopt : std::optional(timeout));
    return commit ? answer(*commit) : Value();
  });
}

void ana_watcher_free(ana_watcher* watcher) { delete watcher; }

ana_code ana_changes(ana_store* store, const char* from_ref, const char* to_ref, ana_value** out) {
  return give_value(out, [&] {
    return answer(store_of(store).changes(text_of(from_ref, "from_ref"), optional_text(to_ref, "to_ref")));
  });
}

ana_code ana_diff_query(ana_store* store, const char* cypher, const char* from_ref, const char* to_ref,
                        const ana_value* params, ana_value** out) {
  return give_value(out, [&] {
    return answer(store_of(store).diff_query(text_of(cypher, "cypher"), text_of(from_ref, "from_ref"),
                                             optional_text(to_ref, "to_ref"), optional_map(params, "params")));
  });
}

ana_code ana_diff(ana_store* store, const char* from_ref, const char* to_ref, ana_difference** out) {
  return give_handle(
      out, [&] { return store_of(store).diff(text_of(from_ref, "from_ref"), optional_text(to_ref, "to_ref")); });
}

ana_code ana_difference_counts(const ana_difference* difference, ana_value** out) {
  return give_value(out, [&] { return answer(required(difference, "difference").difference); });
}

ana_code ana_difference_nodes(const ana_difference* difference, const char* table, ana_side side,
                              ArrowArrayStream* out) {
  return give_stream(out, [&] { return rows_of(required(difference, "difference").difference.nodes, table, side); });
}

ana_code ana_difference_edges(const ana_difference* difference, const char* table, ana_side side,
                              ArrowArrayStream* out) {
  return give_stream(out, [&] { return rows_of(required(difference, "difference").difference.edges, table, side); });
}

void ana_difference_free(ana_difference* difference) { delete difference; }

ana_code ana_merge_branch(ana_store* store, const char* source, const ana_merge_options* options, ana_value** out) {
  return give_value(
      out, [&] { return answer(store_of(store).merge_branch(text_of(source, "source"), merge_settings(options))); });
}

ana_code ana_restore(ana_store* store, const char* ref, const ana_commit_options* commit, ana_value** out) {
  return give_value(out, [&] { return answer(store_of(store).restore(text_of(ref, "ref"), commit_options(commit))); });
}

ana_code ana_revert(ana_store* store, const char* ref, const ana_commit_options* commit, ana_value** out) {
  return give_value(out, [&] { return answer(store_of(store).revert(text_of(ref, "ref"), commit_options(commit))); });
}

ana_code ana_compact(ana_store* store, ana_value** out) {
  return give_value(out, [&] { return store_of(store).compact(); });
}

ana_code ana_expire(ana_store* store, const char* before, bool dry_run, ana_value** out) {
  return give_value(out,
                    [&] { return answer(store_of(store).expire(parse_instant(text_of(before, "before")), dry_run)); });
}

ana_code ana_verify(ana_store* store, ana_value** out) {
  return give_value(out, [&] { return answer(store_of(store).verify()); });
}
