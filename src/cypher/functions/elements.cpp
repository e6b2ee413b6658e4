#include "cypher/functions/library.h"
#include "graph/reader.h"

namespace anabranch::cypher::library {
namespace {

/// Calls `read` with the NodeRef or the EdgeRef.
template <class Read>
auto with_ref(const Value& element, const Read& read) {
  return element.is(ValueKind::kNodeRef) ? read(element.as_node_ref()) : read(element.as_edge_ref());
}

void require_present(const Value& element, std::string_view function, GraphReader& graph) {
  if (with_ref(element, [&](auto ref) { return graph.exists(ref); })) return;
  fail_query("EntityNotFound", "DeletedEntityAccess",
             fmt::format("{}() cannot read a {} that has been deleted; read it before the DELETE", function,
                         kind_name(element.kind())));
}

Map properties_of(const Value& element, std::string_view function, GraphReader& graph) {
  require_present(element, function, graph);
  return with_ref(element, [&](auto ref) { return graph.properties(ref); });
}

Value properties(Args args, CallContext& context) {
  return args[0].is(ValueKind::kMap) ? args[0] : properties_of(args[0], "properties", context.graph);
}

List names_of(const Map& entries) {
  List names;
  names.reserve(entries.size());
  for (const Map::Entry& entry : entries) names.emplace_back(entry.first);
  return names;
}

Value keys(Args args, CallContext& context) {
  if (args[0].is(ValueKind::kMap)) return names_of(args[0].as_map());
  return names_of(properties_of(args[0], "keys", context.graph));
}

Value labels(Args args, CallContext& context) {
  require_present(args[0], "labels", context.graph);
  const std::vector<std::string> names = context.graph.labels(args[0].as_node_ref());
  return List(names.begin(), names.end());
}

Value type(Args args, CallContext& context) {
  return context.graph.schema().table_of_part(args[0].as_edge_ref().part).name;
}

Value id(Args args, CallContext& context) {
  return with_ref(args[0], [&](auto ref) { return context.graph.numeric_id(ref); });
}

Value element_id(Args args, CallContext& context) {
  return with_ref(args[0], [&](auto ref) { return context.graph.element_id(ref); });
}

Value start_node(Args args, CallContext& context) { return context.graph.src(args[0].as_edge_ref()); }
Value end_node(Args args, CallContext& context) { return context.graph.dst(args[0].as_edge_ref()); }

template <std::size_t kFirst>
Value every_other(Args args, CallContext& /*context*/) {
  const List& elements = args[0].as_list();
  List picked;
  picked.reserve(elements.size() / 2 + 1);
  for (std::size_t index = kFirst; index < elements.size(); index += 2) picked.push_back(elements[index]);
  return picked;
}

Value length(Args args, CallContext& /*context*/) { return std::ssize(args[0].as_list()) / 2; }

}  // namespace

std::vector<Function> graph_functions() {
  return {
      {"properties", {kNode | kEdge | kMap}, 1, 1, kMap, properties},
      {"keys", {kNode | kEdge | kMap}, 1, 1, kList, keys},
      {"labels", {kNode}, 1, 1, kList, labels},
      {"type", {kEdge}, 1, 1, kString, type},
      {"id", {kNode | kEdge}, 1, 1, kInt, id},
      {"elementId", {kNode | kEdge}, 1, 1, kString, element_id},
      {"startNode", {kEdge}, 1, 1, kNode, start_node},
      {"endNode", {kEdge}, 1, 1, kNode, end_node},
      {"nodes", {kPath}, 1, 1, kList, every_other<0>},
      {"relationships", {kPath}, 1, 1, kList, every_other<1>},
      {"length", {kPath}, 1, 1, kInt, length},
  };
}

}  // namespace anabranch::cypher::library
