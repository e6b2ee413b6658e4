// The calls that create and search vector and text indexes.

#include <absl/strings/ascii.h>

#include "anabranch/store.h"
#include "base/fail.h"
#include "graph/indexes.h"
#include "graph/tables.h"
#include "index/search.h"
#include "store/call.h"
#include "store/query_stream.h"
#include "store/scan/scan_columns.h"

namespace anabranch {
namespace {

using store::Answer;
using store::Call;

WriteResult create_index(Call& call, IndexDef index, const CommitOptions& commit) {
  const Change change = CreateIndex{std::move(index), CreateIndex::IfPresent::kKeepIfSame};
  call.write("create_index", commit, [change](Draft& draft, Work& work) {
    const std::string& label = std::get<CreateIndex>(change).index.label;
    const Schema& schema = *draft.snapshot()->schema;
    // A slip of the pen must not index a label that no node has. DDL can still index one ahead of its nodes.
    if (schema.tables_with_label(label).empty() && !schema.find_edge_table(label)) {
      schema.require_declared_node_table(label);
    }
    draft.apply(change, work);
    return WriteResult{};
  });
  return {call.ref(), call.has_committed()};
}

store::Statements filter_statement(const Call& call, const std::string& label, const std::string& predicate) {
  std::shared_ptr<const cypher::Script> script =
      call.connection().engine.prepare(fmt::format("MATCH (n:{}) WHERE {}\nRETURN n", ddl_name(label), predicate));
  if (script->size() != 1) fail(ErrorKind::kQuery, "a search's filter is one predicate, such as n.year > 2020");
  script->front()->require_read_only("a search's filter is only a predicate");
  const std::span all(*script);
  return {std::move(script), all, {.graph = std::string(call.graph()), .keeps_refs = true}};
}

std::vector<NodeRef> nodes_in(const Answer& answer) {
  std::vector<NodeRef> nodes;
  for (const store::Batch& batch : answer.batches) {
    for (std::size_t row = 0; row < batch.front()->size(); ++row) {
      const Value node = batch.front()->get(row);
      if (node.is(ValueKind::kNodeRef)) nodes.push_back(node.as_node_ref());
    }
  }
  return nodes;
}

Answer table_of_hits(const SnapshotPtr& snapshot, const std::string& label, std::span<const Hit> hits,
                     const std::optional<std::vector<std::string>>& names) {
  store::ScanBatch found;
  List scores;
  for (const Hit& hit : hits) {
    found.nodes.push_back(hit.node);
    scores.emplace_back(hit.score);
  }
  const Schema& schema = *snapshot->schema;
  const store::ScanTarget target =
      schema.tables_with_label(label).empty() ? store::ScanTarget{label} : store::ScanTarget::named(schema, label);
  GraphReader graph(snapshot);
  Answer answer;
  store::Batch batch;
  for (const store::ScanColumn& column : store::scan_columns(schema, target, names)) {
    answer.names.push_back(column.name);
    answer.types.push_back(column.type);
    if (!hits.empty()) batch.push_back(share(column.read(graph, found)));
  }
  answer.names.emplace_back("_score");
  answer.types.push_back({TypeId::kDouble});
  if (hits.empty()) return answer;
  batch.push_back(share(Vector::from_values(std::move(scores))));
  answer.batches.push_back(std::move(batch));
  return answer;
}

Answer answer_search(Call& call, const Search& search, const SearchOptions& options) {
  std::optional<store::Statements> filter;
  if (!options.where.empty()) filter = filter_statement(call, search.table, options.where);
  return call.read(options.ref, [=](const SnapshotPtr& snapshot, Work& work) {
    SearchLimits limits{.count = options.k, .breadth = options.ef, .is_exact = options.exact};
    Answer passing;
    if (filter) {
      passing = filter->read(snapshot, options.params, work);
      limits.among = nodes_in(passing);
    }
    const NodeSearch wanted{search.table, search.vector_property, search.vector, search.text_property, search.text};
    Answer answer = table_of_hits(snapshot, search.table, search_nodes(*snapshot, wanted, std::move(limits), work),
                                  options.columns);
    answer.warnings = std::move(passing.warnings);
    return answer;
  });
}

const std::string& searched(const std::string& property) {
  if (property.empty()) fail(ErrorKind::kInput, "a search needs the name of the property that is indexed");
  return property;
}

}  // namespace

WriteResult Graph::create_vector_index(std::string_view table, std::string_view property, std::string_view metric,
                                       const CommitOptions& commit) {
  Call call(*database_, transaction_);
  return create_index(
      call, {"", IndexKind::kVector, std::string(table), {std::string(property)}, {parse_metric(metric)}}, commit);
}

WriteResult Graph::create_text_index(std::string_view table, std::string_view property, std::string_view language,
                                     const CommitOptions& commit) {
  Call call(*database_, transaction_);
  const std::string stemmer = absl::AsciiStrToLower(std::string(language));
  return create_index(call, {"", IndexKind::kText, std::string(table), {std::string(property)}, {}, stemmer}, commit);
}

ArrowStream Graph::vector_search(const std::string& table, const std::string& property, const Value& vector,
                                 const SearchOptions& options) {
  Call call(*database_, transaction_, options.timeout);
  return store::to_arrow(answer_search(call, {table, searched(property), vector}, options));
}

ArrowStream Graph::text_search(const std::string& table, const std::string& property, const std::string& text,
                               const SearchOptions& options) {
  Call call(*database_, transaction_, options.timeout);
  return store::to_arrow(answer_search(call, {table, "", {}, searched(property), text}, options));
}

ArrowStream Graph::hybrid_search(const std::string& table, const std::string& vector_property, const Value& vector,
                                 const std::string& text_property, const std::string& text,
                                 const SearchOptions& options) {
  Call call(*database_, transaction_, options.timeout);
  return store::to_arrow(
      answer_search(call, {table, searched(vector_property), vector, searched(text_property), text}, options));
}

QueryResult Graph::search(const Search& search, const SearchOptions& options) {
  Call call(*database_, transaction_, options.timeout);
  searched(search.vector_property.empty() ? search.text_property : search.vector_property);
  const Answer answer = answer_search(call, search, options);
  return {answer.names, answer.rows(), call.ref(), {}, answer.warnings};
}

}  // namespace anabranch
