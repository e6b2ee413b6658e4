// The calls that choose, list, create and drop named graphs.

#include "anabranch/store.h"
#include "store/call.h"

namespace anabranch {
namespace {

using store::Call;

WriteResult alter_graphs(Call& call, AlterGraphs change, const CommitOptions& commit) {
  std::string operation = change.drops ? "drop_graph" : "create_graph";
  call.write_all(std::move(operation), commit, [kept = Change(std::move(change))](Draft& draft, Work& work) {
    draft.apply(kept, work);
    return WriteResult{};
  });
  return {call.ref(), call.has_committed()};
}

}  // namespace

Graph Graph::graph(const std::string& name) const { return Graph(database_->on_graph(name), transaction_); }

Transaction Transaction::graph(const std::string& name) const { return {database_->on_graph(name), transaction_}; }

GraphStore GraphStore::graph(const std::string& name) const { return GraphStore(Opened{database_->on_graph(name)}); }

std::string Graph::graph_name() const { return std::string(Call(*database_).graph()); }

std::vector<std::string> Graph::list_graphs(const Ref& ref) {
  const Value found = Call(*database_, transaction_).read_all(ref, [](const SnapshotPtr& version, Work& /*work*/) {
    const std::vector<std::string> names = graph_names(*version->schema);
    return Value(List(names.begin(), names.end()));
  });
  std::vector<std::string> names;
  for (const Value& name : found.as_list()) names.emplace_back(name.as_string());
  return names;
}

WriteResult Graph::create_graph(const std::string& name, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  return alter_graphs(call, {name}, commit);
}

WriteResult Graph::drop_graph(const std::string& name, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  return alter_graphs(call, {.name = name, .drops = true}, commit);
}

}  // namespace anabranch
