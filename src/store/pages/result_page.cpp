// The page of a query's result.

#include <algorithm>

#include "anabranch/page.h"
#include "graph/keys.h"
#include "store/pages/page.h"

namespace anabranch {
namespace {

using store::cells_of;
using store::Drawing;

/// Calls visit(element) for each node and edge, however deep in lists, maps and paths.
template <class Visit>
void for_each_element(const Value& value, const Visit& visit) {
  if (value.is(ValueKind::kNode) || value.is(ValueKind::kEdge)) {
    visit(value);
  } else if (value.is(ValueKind::kList) || value.is(ValueKind::kPath)) {
    for (const Value& item : value.as_list()) for_each_element(item, visit);
  } else if (value.is(ValueKind::kMap)) {
    for (const auto& entry : value.as_map()) for_each_element(entry.second, visit);
  }
}

std::string_view key_form_in(const std::string& id) {
  const std::optional<ElementId> parsed = ElementId::parse(id);
  return parsed ? parsed->form : std::string_view();
}

Drawing::Element describe(const Node& node) {
  // A result does not say which property is the key, but the id of a declared node repeats it.
  Value key;
  for (const auto& [name, value] : node.properties) {
    const bool can_be_key = value.is(ValueKind::kString) || value.is(ValueKind::kInt);
    if (can_be_key && value.to_text() == key_form_in(node.id)) key = value;
  }
  std::string label;
  for (const std::string& name : node.labels) label += (label.empty() ? "" : ":") + name;
  return {
      .label = label, .caption = store::caption_of(key, node.properties, label), .cells = cells_of(node.properties)};
}

std::size_t draw(Drawing& drawing, const Value& element) {
  if (element.is(ValueKind::kNode))
    return drawing.add(element.as_node().id, [&] { return describe(element.as_node()); });
  const auto end = [&](const std::string& id) {
    return drawing.add(id, [&] { return Drawing::Element{.caption = std::string(key_form_in(id))}; });
  };
  const Edge& edge = element.as_edge();
  return drawing.add(edge.id, [&] {
    return Drawing::Element{
        .label = edge.type, .cells = cells_of(edge.properties), .ends = {end(edge.src), end(edge.dst)}};
  });
}

}  // namespace

std::string to_html(const QueryResult& result, const std::string& title, const PageOptions& options) {
  const std::span rows = std::span(result.rows).first(std::min(result.rows.size(), options.limit));
  store::Page page{.title = title, .subtitle = result.ref.empty() ? "" : "At " + result.ref.substr(0, 12)};
  // Nodes go first, so that an edge stands in only for the ends that no row holds.
  for (const List& row : rows) {
    for_each_element(row, [&](const Value& element) {
      if (element.is(ValueKind::kNode)) draw(page.drawing, element);
    });
  }
  store::PageTable table{.columns = result.columns, .left_out = result.rows.size() - rows.size()};
  for (const List& row : rows) {
    List cells;
    for (const Value& value : row) cells.push_back(store::cell_of(value));
    std::vector<std::size_t> elements;
    for_each_element(row, [&](const Value& element) { elements.push_back(draw(page.drawing, element)); });
    table.add_row(store::Mark::kPlain, std::move(cells), elements);
  }
  page.tables.push_back(std::move(table));
  return page.html();
}

}  // namespace anabranch
