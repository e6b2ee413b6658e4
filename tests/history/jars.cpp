#include "history/jars.h"

#include <cstdlib>

#include "graph/reader.h"

namespace anabranch::test {
namespace {

InputColumn column_of(std::string name, const List& values) {
  return {std::move(name), share(Column::from_values(values))};
}

}  // namespace

void PrintTo(const Jars& jars, std::ostream* out) {
  *out << ::testing::PrintToString(jars.labels) << ::testing::PrintToString(jars.links);
}

Jars jars_in(const SnapshotPtr& snapshot) {
  GraphReader reader(snapshot);
  std::vector<NodeRef> nodes(snapshot->nodes[0]->row_count);
  nodes.resize(reader.live_nodes(0, 0, snapshot->nodes[0]->row_count, nodes.data()));
  const Vector labels = reader.property(nodes, "label");
  Jars jars;
  for (std::size_t index = 0; index < nodes.size(); ++index) {
    const std::int64_t id = reader.key(nodes[index]).as_int();
    jars.labels[id] = labels.get(index).to_text();
    const Neighbors next = reader.adjacency(0, Direction::kOut).neighbors(nodes[index].row);
    for (std::uint32_t at = 0; at < next.size; ++at) jars.links.emplace(id, reader.key({0, next.rows[at]}).as_int());
  }
  return jars;
}

Jars jars_at(const Branch& branch, std::string_view ref) {
  return jars_in(ref == "HEAD" ? branch.head().snapshot : branch.checkout(ref).snapshot);
}

Labels numbered(std::int64_t first, std::int64_t count, const std::string& text) {
  Labels labels;
  for (std::int64_t id = first; id < first + count; ++id) labels[id] = text + std::to_string(id);
  return labels;
}

TableId jar_table(const Snapshot& snapshot) { return snapshot.schema->node_table(0).id; }

Work& work() {
  thread_local Work unlimited;
  return unlimited;
}

Repository create_store(std::shared_ptr<Backend> backend, const RepositoryOptions& options) {
  const auto declare = [](Draft& draft) {
    const std::vector<ColumnDef> columns = {{.name = "id", .type = {TypeId::kInt64}},
                                            {.name = "label", .type = {TypeId::kString}}};
    draft.apply(CreateTable{.name = "Jar", .columns = columns, .key = {"id"}}, work());
    draft.apply(CreateTable{.name = "NEXT", .is_edge = true, .endpoints = {{"Jar", "Jar"}}}, work());
  };
  return Repository::create(std::move(backend), options, {"create"}, declare, work());
}

Branch create_jars(std::shared_ptr<Backend> backend, const RepositoryOptions& options) {
  return create_store(std::move(backend), options).branch("main");
}

Branch open_main(std::shared_ptr<Backend> backend, const RepositoryOptions& options) {
  return Repository::open(std::move(backend), options).branch("main");
}

Branch fork_from(const Branch& branch, std::string_view name, std::string_view ref) {
  return branch.repository().create_branch(name, branch.resolve(ref));
}

void draft_put(Draft& draft, const Labels& labels) {
  List ids;
  List texts;
  for (const auto& [id, text] : labels) {
    ids.emplace_back(id);
    texts.emplace_back(text);
  }
  const InputBatch batch{.size = ids.size(), .columns = {column_of("id", ids), column_of("label", texts)}};
  draft.apply(UpsertNodes{jar_table(*draft.snapshot()), {batch}}, work());
}

void draft_erase(Draft& draft, const std::vector<std::int64_t>& ids) {
  const InputBatch batch{.size = ids.size(), .columns = {column_of("id", List(ids.begin(), ids.end()))}};
  draft.apply(DeleteNodes{jar_table(*draft.snapshot()), {batch}}, work());
}

void draft_link(Draft& draft, const Links& links) {
  List sources;
  List targets;
  for (const auto& [source, target] : links) {
    sources.emplace_back(source);
    targets.emplace_back(target);
  }
  const TableId jar = jar_table(*draft.snapshot());
  const InputBatch batch{.size = links.size(),
                         .src = column_of("src", sources),
                         .dst = column_of("dst", targets),
                         .src_table = jar,
                         .dst_table = jar};
  draft.apply(UpsertEdges{draft.snapshot()->schema->edge_table(0).id, {batch}}, work());
}

std::string edit(const Branch& branch, const std::function<void(Draft&)>& change, const std::string& message) {
  const auto drafted = [&](const Checkout& head) {
    Draft draft(head.snapshot);
    change(draft);
    return draft;
  };
  return branch.commit({"edit", {message}}, drafted, work()).version.ref();
}

std::string put(const Branch& branch, const Labels& labels, const std::string& message) {
  return edit(branch, [&](Draft& draft) { draft_put(draft, labels); }, message);
}

std::string erase(const Branch& branch, const std::vector<std::int64_t>& ids) {
  return edit(branch, [&](Draft& draft) { draft_erase(draft, ids); });
}

std::string link(const Branch& branch, const Links& links) {
  return edit(branch, [&](Draft& draft) { draft_link(draft, links); });
}

MergeOutcome merge(const Branch& into, std::string_view source, Settlement::Choice choice) {
  return into.merge(source, [&](const Clash& /*clash*/) { return Settlement{choice}; }, false, {"merge"}, work());
}

std::vector<Revision> log_of(const Branch& branch) {
  return branch.repository().log(branch.resolve("HEAD"), {}, work());
}

DateTime time_of(const Branch& branch, std::string_view ref) {
  return branch.repository().describe(branch.resolve(ref)).time;
}

ExpiryReport expire_all(const Branch& branch, bool dry_run) {
  return branch.repository().expire({.seconds = INT64_MAX}, dry_run, work());
}

void verify(const Branch& branch) { branch.repository().verify(work()); }

bool runs_long_tests() { return std::getenv("ANABRANCH_LONG_TESTS") != nullptr; }

}  // namespace anabranch::test
