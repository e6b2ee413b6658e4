// Stores, transactions and history.

#include "anabranch/text.h"
#include "bindings.h"
#include "changes.h"

namespace anabranch::python {
namespace {

using namespace nb::literals;
using Release = nb::call_guard<nb::gil_scoped_release>;

nb::object result_class(const char* name) { return package_attribute("_results", name); }

template <class... More>
nb::object make_commit(nb::handle type, const Revision& commit, const More&... more) {
  return type(to_text(commit.ref), to_list(commit.parents), python::to_python(Value(commit.time)),
              to_text(commit.author), to_text(commit.message), to_dict(commit.metadata), to_text(commit.operation),
              more...);
}

nb::dict names_to_dict(const std::vector<NamedRef>& names) {
  nb::dict dict;
  for (const NamedRef& named : names) dict[to_text(named.name)] = to_text(named.ref);
  return dict;
}

nb::dict differences_to_dict(const std::vector<TableDifference>& tables) {
  nb::dict result;
  for (const TableDifference& table : tables) {
    const nb::object rows = nb::cpp_function([read = table.rows](std::string_view side) {
      return read(static_cast<DiffSide>(choice_of("side", side, {"added", "removed", "before", "after"})));
    });
    result[to_text(table.table)] = result_class("TableDiff")(table.added, table.removed, table.updated, rows);
  }
  return result;
}

/// Runs call(from, to) without the GIL.
template <class Call>
auto between(nb::handle from_ref, nb::handle to_ref_or_none, const Call& call) {
  const std::string from = to_required_ref(from_ref);
  const Ref to = to_ref(to_ref_or_none);
  return without_gil([&] { return call(from, to); });
}

/// Runs call(ref) without the GIL.
template <class Call>
auto at(nb::handle ref, const Call& call) {
  const Ref version = to_ref(ref);
  return without_gil([&] { return call(version); });
}

nb::object difference_to_python(const Difference& found) {
  nb::dict graphs;
  for (const Difference& named : found.named_graphs) graphs[to_text(named.graph)] = difference_to_python(named);
  return result_class("Diff")(found.from_ref, found.to_ref, differences_to_dict(found.nodes),
                              differences_to_dict(found.edges), to_list(found.schema), graphs);
}

nb::object diff(GraphStore& store, nb::handle from, nb::handle to) {
  return difference_to_python(between(from, to, [&](auto&... refs) { return store.diff(refs...); }));
}

nb::dict diff_query(GraphStore& store, std::string_view cypher, nb::handle from, nb::handle to, nb::handle params) {
  const Map values = to_map(params, "params");
  const QueryDiff found = between(from, to, [&](auto&... refs) { return store.diff_query(cypher, refs..., values); });
  nb::dict result;
  for (const auto& [name, rows] : {std::pair{"added", &found.added}, {"removed", &found.removed}}) {
    const nb::list list;
    append_rows(list, to_list(found.columns), *rows);
    result[name] = list;
  }
  return result;
}

nb::list history(GraphStore& store, std::string_view table, nb::handle key, nb::handle ref) {
  const Value value = to_value(key);
  const auto row = [](const std::optional<Map>& map) -> nb::object {
    return map ? edge_row_to_dict(*map) : nb::object(nb::none());
  };
  const nb::object type = result_class("RowChange");
  return to_list(
      at(ref, [&](const Ref& tip) { return store.history(table, value, tip); }),
      [&](const RowRevision& each) { return make_commit(type, each.commit, row(each.before), row(each.after)); });
}

OnConflict to_on_conflict(nb::handle choice) {
  return static_cast<OnConflict>(choice_of("on_conflict", nb::str(choice).c_str(), {"manual", "ours", "theirs"}));
}

/// A side that the function hands back is taken as it was stored, since a trip through Python may have rounded it.
Value ask(nb::handle function, const MergeConflict& conflict) {
  const nb::gil_scoped_acquire gil;
  const nb::object shown = conflict_to_python(conflict);
  const nb::object answer = function(shown);
  if (answer.is(shown.attr("ours"))) return conflict.ours;
  if (answer.is(shown.attr("theirs"))) return conflict.theirs;
  Value value = to_value(answer);
  if (value == conflict.ours || value == conflict.theirs) return value;
  if (value == Value("ours")) return conflict.ours;
  return value == Value("theirs") ? conflict.theirs : value;
}

nb::object merge_branch(GraphStore& store, nb::handle source, std::optional<std::string> into, nb::handle on_conflict,
                        bool dry_run, const CommitOptions& commit) {
  const std::string ref = to_required_ref(source);
  MergeSettings settings{.into = std::move(into), .dry_run = dry_run, .commit = commit};
  if (PyCallable_Check(on_conflict.ptr()) != 0) {
    settings.resolve = [on_conflict](const MergeConflict& conflict) { return ask(on_conflict, conflict); };
  } else {
    settings.on_conflict = to_on_conflict(on_conflict);
  }
  const MergeReport report = without_gil([&] { return store.merge_branch(ref, settings); });
  return result_class("MergeResult")(report.ref, conflicts_to_python(report.conflicts), report.fast_forward,
                                     report.up_to_date, report.preview ? changes_to_dict(*report.preview) : nb::none());
}

void bind_lifetime(nb::class_<GraphStore, Graph>& store) {
  store.def_static("existing", [](const Location& where, const StoreOptions& options) {
    return without_gil([&] { return GraphStore(where, options); });
  });
  store.def_static("create", [](const Location& where, std::string_view schema, const StoreOptions& options) {
    return without_gil([&] { return GraphStore::create(where, schema, options); });
  });
  store.def_static("open", &GraphStore::open, Release());
  store.def("close", &GraphStore::close, Release());
  store.def("refresh", &GraphStore::refresh, Release());
  store.def("transaction", &GraphStore::transaction, Release());
}

void bind_names(nb::class_<GraphStore, Graph>& store) {
  store.def("graph", &GraphStore::graph);
  store.def("branch_name", &GraphStore::branch_name);
  store.def(
      "resolve",
      [](GraphStore& self, nb::handle ref) {
        return at(ref, [&](const Ref& version) { return self.resolve(version); });
      },
      any("ref"));
  store.def(
      "tag",
      [](GraphStore& self, const std::string& name, nb::handle ref) {
        return at(ref, [&](const Ref& version) { return self.tag(name, version); });
      },
      "name"_a, any("ref"));
  store.def(
      "branch",
      [](GraphStore& self, const std::string& name, nb::handle ref) {
        return at(ref, [&](const Ref& version) { return self.branch(name, version); });
      },
      "name"_a, any("ref"));
  store.def("tags", [](GraphStore& self) { return names_to_dict(without_gil([&] { return self.tags(); })); });
  store.def("branches", [](GraphStore& self) { return names_to_dict(without_gil([&] { return self.branches(); })); });
  store.def("checkout", &GraphStore::checkout, Release());
  store.def("delete_tag", &GraphStore::delete_tag, Release());
  store.def("delete_branch", &GraphStore::delete_branch, Release());
}

void bind_history(nb::class_<GraphStore, Graph>& store) {
  store.def(
      "snapshots",
      [](GraphStore& self, nb::handle ref, std::optional<std::size_t> limit) {
        const nb::object type = result_class("Commit");
        return to_list(at(ref, [&](const Ref& tip) { return self.snapshots(tip, limit); }),
                       [&](const Revision& commit) { return make_commit(type, commit); });
      },
      any("ref"), any("limit"));
  store.def(
      "changes",
      [](GraphStore& self, nb::handle from, nb::handle to) {
        return changes_to_dict(between(from, to, [&](auto&... refs) { return self.diff(refs...); }));
      },
      any("from_ref"), any("to_ref"));
  store.def("diff", diff, any("from_ref"), any("to_ref"));
  store.def("diff_query", diff_query, "cypher"_a, any("from_ref"), any("to_ref"), any("params"));
  store.def("history", history, "table"_a, any("key"), any("ref"));
  store.def(
      "watch",
      [](GraphStore& self, nb::handle ref) { return at(ref, [&](const Ref& from) { return self.watch(from); }); },
      any("from_ref"));
}

void bind_rewrites(nb::class_<GraphStore, Graph>& store) {
  store.def(
      "restore",
      [](GraphStore& self, nb::handle ref, const CommitOptions& commit) {
        const std::string target = to_required_ref(ref);
        return without_gil([&] { return self.restore(target, commit).ref; });
      },
      any("ref"), "commit"_a);
  store.def(
      "revert",
      [](GraphStore& self, nb::handle ref, nb::handle on_conflict, const CommitOptions& commit) {
        const std::string target = to_required_ref(ref);
        const OnConflict choice = to_on_conflict(on_conflict);
        return without_gil([&] { return self.revert(target, commit, choice).ref; });
      },
      any("ref"), any("on_conflict"), "commit"_a);
  store.def("merge_branch", merge_branch, any("source"), any("into"), any("on_conflict"), "dry_run"_a, "commit"_a);
  store.def("compact", [](GraphStore& self, const std::vector<std::string>& tables) {
    return without_gil([&] { return self.compact(tables); });
  });
  store.def("expire", [](GraphStore& self, std::string_view before, bool dry_run) {
    const ExpiryReport report = without_gil([&] { return self.expire(parse_instant(before), dry_run); });
    return result_class("ExpiryReport")(report.commits, report.files, report.bytes);
  });
  store.def("verify", [](GraphStore& self) {
    const VerifyReport report = without_gil([&] { return self.verify(); });
    return result_class("VerifyReport")(report.commits, report.files, report.bytes);
  });
}

}  // namespace

nb::object conflict_to_python(const MergeConflict& conflict) {
  return result_class("Conflict")(conflict.kind, to_text(conflict.table), key_to_python(conflict.key),
                                  text_or_none(conflict.property), to_python(conflict.base), to_python(conflict.ours),
                                  to_python(conflict.theirs), to_text(conflict.message), to_text(conflict.graph));
}

nb::object conflicts_to_python(const std::vector<MergeConflict>& conflicts) {
  return result_class("Listing")(to_list(conflicts, conflict_to_python));
}

void bind_store(nb::module_& module) {
  nb::class_<Transaction, Graph>(module, "Transaction")
      .def("commit", [](Transaction& self) { return without_gil([&] { return self.commit().ref; }); })
      .def("graph", &Transaction::graph)
      .def("rollback", &Transaction::rollback, Release())
      .def("is_open", &Transaction::is_open, Release());
  nb::class_<Watcher>(module, "Watcher")
      .def(
          "next",
          [](Watcher& self, std::optional<double> timeout) {
            const std::optional<Revision> commit = without_gil([&] { return self.next(timeout); });
            return commit ? make_commit(result_class("Commit"), *commit) : nb::none();
          },
          any("timeout"));
  nb::class_<GraphStore, Graph> store(module, "Store");
  bind_lifetime(store);
  bind_names(store);
  bind_history(store);
  bind_rewrites(store);
}

}  // namespace anabranch::python
