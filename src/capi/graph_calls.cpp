// The reads and writes that a store and a transaction share.

#include "capi/answers.h"
#include "capi/calls.h"

using namespace anabranch;
using namespace anabranch::capi;

namespace {

/// What every call that runs Cypher takes.
struct Statement {
  Statement(const char* text, const ana_query_options* given_options) : cypher(&required(text, "cypher")) {
    const ana_query_options given = or_defaults(given_options);
    params = optional_map(given.params, "params");
    options.ref = optional_text(given.ref, "ref");
    if (given.timeout != 0) options.timeout = given.timeout;
    options.commit = commit_options(&given.commit);
  }

  std::string_view cypher;
  Map params;
  QueryOptions options;
};

UpsertOptions upsert_options(const ana_upsert_options* options) {
  const ana_upsert_options given = or_defaults(options);
  return {.replace = given.replace,
          .prune = given.prune,
          .on_missing = choice_of(given.on_missing, MissingEndpoints::kCreate, "on_missing")};
}

CommitOptions commit_of(const ana_upsert_options* options) {
  return commit_options(options != nullptr ? &options->commit : nullptr);
}

std::vector<std::string> columns_of(const char* const* names, const char* argument) {
  std::vector<std::string> columns;
  for (; names != nullptr && *names != nullptr; ++names) columns.push_back(text_of(*names, argument));
  return columns;
}

FileOptions file_options(const ana_file_options* options) {
  const ana_file_options given = or_defaults(options);
  if (given.ignore_unknown_columns && given.add_unknown_columns) {
    fail_argument("file", "says both to ignore and to add unknown columns; choose one");
  }
  const auto text = [](const char* field) { return optional_text(field, "file").value_or(""); };
  FileOptions result{.key = columns_of(given.key, "key"),
                     .src = columns_of(given.src, "src"),
                     .dst = columns_of(given.dst, "dst"),
                     .edge_key = text(given.edge_key),
                     .src_table = text(given.src_table),
                     .dst_table = text(given.dst_table),
                     .format = text(given.format),
                     .encoding = text(given.encoding),
                     .delimiter = text(given.delimiter),
                     .decimal = text(given.decimal),
                     .date_order = text(given.date_order),
                     .rejects = given.rejects != nullptr ? given.rejects : "",
                     .allow_empty = given.allow_empty};
  if (given.ignore_unknown_columns) result.unknown_columns = UnknownColumns::kIgnore;
  if (given.add_unknown_columns) result.unknown_columns = UnknownColumns::kAdd;
  return result;
}

Records records_of(const ana_value* records, const char* name) {
  std::vector<Map> maps;
  for (const Value& record : list_in(records, name)) {
    if (!record.is(ValueKind::kMap)) fail_argument(name, "must be a list of maps");
    maps.push_back(record.as_map());
  }
  return maps;
}

Records records_of(ArrowArrayStream* stream, const char* name) {
  if (required(stream, name).release == nullptr) fail_argument(name, "is a stream that has been released");
  return stream;
}

template <class Source, class Upsert>
ana_code upsert(Upsert call, ana_store* store, const char* table, Source* source, const ana_upsert_options* options,
                ana_value** out) {
  return give_value(out, [&] {
    const Records records = records_of(source, "records");  // First, so that any failure releases a stream.
    return answer(
        (graph_of(store).*call)(text_of(table, "table"), records, upsert_options(options), commit_of(options)));
  });
}

template <class Upsert>
ana_code upsert_from(Upsert call, ana_store* store, const char* table, const char* path, const ana_file_options* file,
                     const ana_upsert_options* options, ana_value** out) {
  return give_value(out, [&] {
    return answer((graph_of(store).*call)(text_of(table, "table"), path_of(path, "path"), file_options(file),
                                          upsert_options(options), commit_of(options)));
  });
}

template <class Follow>
ana_code neighbors(Follow call, ana_store* store, const char* table, const ana_value* key, const char* edge,
                   const char* ref, ana_value** out) {
  return give_value(out, [&] {
    return (graph_of(store).*call)(text_of(table, "table"), value_of(key, "key"), EdgeSelector{text_of(edge, "edge")},
                                   optional_text(ref, "ref"));
  });
}

}  // namespace

ana_code ana_execute(ana_store* store, const char* cypher, const ana_query_options* options, ana_value** out) {
  return give_value(out, [&] {
    const Statement given(cypher, options);
    return answer(graph_of(store).execute(given.cypher, given.params, given.options));
  });
}

ana_code ana_query(ana_store* store, const char* cypher, const ana_query_options* options, ArrowArrayStream* out) {
  return give_stream(out, [&] {
    const Statement given(cypher, options);
    return graph_of(store).query(given.cypher, given.params, given.options).batches;
  });
}

ana_code ana_stream(ana_store* store, const char* cypher, const ana_query_options* options, ArrowArrayStream* out) {
  return give_stream(out, [&] {
    const Statement given(cypher, options);
    return graph_of(store).stream(given.cypher, given.params, given.options);
  });
}

ana_code ana_explain(ana_store* store, const char* cypher, const ana_query_options* options, bool profile,
                     ana_value** out) {
  return give_value(out, [&] {
    const Statement given(cypher, options);
    return graph_of(store).explain(given.cypher, given.params, profile, given.options);
  });
}

ana_code ana_out_neighbors(ana_store* store, const char* table, const ana_value* key, const char* edge, const char* ref,
                           ana_value** out) {
  return neighbors(&Graph::out_neighbors, store, table, key, edge, ref, out);
}

ana_code ana_in_neighbors(ana_store* store, const char* table, const ana_value* key, const char* edge, const char* ref,
                          ana_value** out) {
  return neighbors(&Graph::in_neighbors, store, table, key, edge, ref, out);
}

ana_code ana_info(ana_store* store, const char* ref, ana_value** out) {
  return give_value(out, [&] { return answer(graph_of(store).info(optional_text(ref, "ref"))); });
}

ana_code ana_upsert_nodes(ana_store* store, const char* table, const ana_value* records,
                          const ana_upsert_options* options, ana_value** out) {
  return upsert(&Graph::upsert_nodes, store, table, records, options, out);
}

ana_code ana_upsert_edges(ana_store* store, const char* table, const ana_value* records,
                          const ana_upsert_options* options, ana_value** out) {
  return upsert(&Graph::upsert_edges, store, table, records, options, out);
}

ana_code ana_upsert_nodes_arrow(ana_store* store, const char* table, ArrowArrayStream* records,
                                const ana_upsert_options* options, ana_value** out) {
  return upsert(&Graph::upsert_nodes, store, table, records, options, out);
}

ana_code ana_upsert_edges_arrow(ana_store* store, const char* table, ArrowArrayStream* records,
                                const ana_upsert_options* options, ana_value** out) {
  return upsert(&Graph::upsert_edges, store, table, records, options, out);
}

ana_code ana_upsert_nodes_from(ana_store* store, const char* table, const char* path, const ana_file_options* file,
                               const ana_upsert_options* options, ana_value** out) {
  return upsert_from(&Graph::upsert_nodes_from, store, table, path, file, options, out);
}

ana_code ana_upsert_edges_from(ana_store* store, const char* table, const char* path, const ana_file_options* file,
                               const ana_upsert_options* options, ana_value** out) {
  return upsert_from(&Graph::upsert_edges_from, store, table, path, file, options, out);
}

ana_code ana_delete_nodes(ana_store* store, const char* table, const ana_value* keys, const ana_commit_options* commit,
                          ana_value** out) {
  return give_value(out, [&] {
    return answer(graph_of(store).delete_nodes(text_of(table, "table"), list_in(keys, "keys"), commit_options(commit)));
  });
}

ana_code ana_delete_edges(ana_store* store, const char* table, const ana_value* keys, const ana_commit_options* commit,
                          ana_value** out) {
  return give_value(out, [&] {
    return answer(
        graph_of(store).delete_edges(text_of(table, "table"), records_of(keys, "keys"), commit_options(commit)));
  });
}

ana_code ana_transaction(ana_store* store, const ana_commit_options* commit, ana_store** out) {
  return give_handle(out, [&] { return ana_store{store_of(store), store->store.transaction(commit_options(commit))}; });
}

ana_code ana_commit(ana_store* transaction, ana_value** out) {
  return give_value(out, [&] {
    std::optional<Transaction>& open = required(transaction, "transaction").transaction;
    if (!open) fail_argument("transaction", "is a store; give what ana_transaction made");
    return answer(open->commit());
  });
}
