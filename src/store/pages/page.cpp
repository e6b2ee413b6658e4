#include "store/pages/page.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "anabranch/page.h"
#include "anabranch/text.h"
#include "store/pages/assets.h"
#include "value/text.h"

namespace anabranch::store {
namespace {

constexpr std::size_t kLongestCell = 400;
constexpr std::size_t kBytesBeforeDifference = 40;
constexpr std::size_t kLongestTellingKey = 20;

std::size_t character_start(std::string_view text, std::size_t at) {
  while (at > 0 && at < text.size() && !starts_character(text[at])) --at;
  return std::min(at, text.size());
}

std::string excerpt(std::string_view text, std::size_t from = 0) {
  if (text.size() <= kLongestCell) return std::string(text);
  const std::size_t begin = character_start(text, from);
  const std::size_t end = character_start(text, begin + kLongestCell);
  return fmt::format("{}{}{} ({} bytes in all)", begin == 0 ? "" : "…", text.substr(begin, end - begin),
                     end == text.size() ? "" : "…", text.size());
}

Value name_of(Mark mark) { return std::array{"plain", "added", "removed", "updated"}[static_cast<std::size_t>(mark)]; }

List numbers(const std::vector<std::size_t>& positions) {
  List list;
  for (const std::size_t position : positions) list.push_back(count_value(position));
  return list;
}

List texts(const std::vector<std::string>& items) { return {items.begin(), items.end()}; }

}  // namespace

Value cell_of(const Value& value) { return value.is_null() ? value : excerpt(value.to_text()); }

Value cell_of(const Value& before, const Value& after) {
  if (before == after) return cell_of(after);
  if (before.is_null() || after.is_null()) return List{cell_of(before), cell_of(after)};
  const bool look_alike = before.to_text() == after.to_text();
  const std::string old_text = look_alike ? before.to_literal() : before.to_text();
  const std::string new_text = look_alike ? after.to_literal() : after.to_text();
  const auto shared = static_cast<std::size_t>(std::ranges::mismatch(old_text, new_text).in1 - old_text.begin());
  const std::size_t from = shared - std::min(shared, kBytesBeforeDifference);
  return List{excerpt(old_text, from), excerpt(new_text, from)};
}

Map cells_of(const Map& properties) {
  Map cells;
  for (const auto& [name, value] : properties) cells.set(name, cell_of(value));
  return cells;
}

std::string caption_of(const Value& key, const Map& properties, const std::string& label) {
  if (key.is(ValueKind::kString) && key.as_string().size() <= kLongestTellingKey) return key.to_text();
  for (const std::string_view wanted : {"name", "title"}) {
    for (const auto& [name, value] : properties) {
      if (same_ignoring_case(name, wanted) && !value.is_null()) return excerpt(value.to_text());
    }
  }
  if (!key.is_null()) return excerpt(key.to_text());
  for (const auto& [name, value] : properties) {
    if (!name.starts_with('_') && !value.is_null()) return excerpt(value.to_text());
  }
  return label;
}

Value Drawing::to_value() const {
  List all;
  for (const Element& element : elements_) {
    // Pairs, because JavaScript reorders an object's numeric names.
    List cells;
    for (const auto& [name, cell] : element.cells) cells.emplace_back(List{name, cell});
    Map entry{{"label", element.label}, {"mark", name_of(element.mark)}, {"cells", std::move(cells)}};
    if (element.ends.empty()) {
      entry.set("caption", element.caption);
    } else {
      entry.set("ends", numbers(element.ends));
    }
    if (element.is_context) entry.set("isContext", true);
    all.emplace_back(std::move(entry));
  }
  return all;
}

void PageTable::add_row(Mark mark, List cells, const std::vector<std::size_t>& elements) {
  rows.emplace_back(Map{{"mark", name_of(mark)}, {"cells", std::move(cells)}, {"elements", numbers(elements)}});
}

std::string Page::html() const {
  List shown;
  for (const PageTable& table : tables) {
    shown.emplace_back(Map{{"name", table.name},
                           {"columns", texts(table.columns)},
                           {"rows", table.rows},
                           {"leftOut", count_value(table.left_out)},
                           {"counts", table.counts}});
  }
  const std::string data = to_json(Map{{"title", title},
                                       {"subtitle", subtitle},
                                       {"isDiff", is_diff},
                                       {"schema", texts(schema)},
                                       {"tables", std::move(shown)},
                                       {"elements", drawing.to_value()}});
  std::string html =
      fmt::format(R"({}<style>{}</style><script id="data" type="application/json">)", kPageMarkup, kPageStyles);
  // With no "<" in it, nothing in the data can end its script element.
  for (const char character : data) html += character == '<' ? "\\u003c" : std::string_view(&character, 1);
  return html + fmt::format("</script>\n<script>{}</script>\n<script>{}</script>\n",
                            drawing.empty() ? "" : kDrawingLibrary, kPageScript);
}

}  // namespace anabranch::store

bool anabranch::can_draw() { return *store::kDrawingLibrary != 0; }
