#include "tck/notation.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <vector>

namespace anabranch::tck {
namespace {

class ValueReader {
 public:
  explicit ValueReader(std::string_view text) : text_(text), rest_(text) {}

  Value read_all() {
    Value result = value();
    if (!rest_.empty()) fail();
    return result;
  }

 private:
  [[noreturn]] void fail() const { throw std::runtime_error(fmt::format("cannot read the value {}", text_)); }

  bool at(std::string_view prefix) {
    while (rest_.starts_with(' ')) rest_.remove_prefix(1);
    return rest_.starts_with(prefix);
  }

  bool accept(std::string_view prefix) {
    if (!at(prefix)) return false;
    rest_.remove_prefix(prefix.size());
    return true;
  }

  void expect(std::string_view prefix) {
    if (!accept(prefix)) fail();
  }

  std::string take_until(std::string_view stops) {
    std::string taken(rest_.substr(0, rest_.find_first_of(stops)));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  Value value() {
    if (accept("null")) return {};
    if (accept("true")) return true;
    if (accept("false")) return false;
    if (accept("'")) return string();
    if (at("[:")) return edge();
    if (at("(")) return node();
    if (at("{")) return properties();
    if (accept("<")) return path();
    if (accept("[")) return list();
    return number();
  }

  Value number() {
    const std::string digits = take_until(" ,]})");
    const bool is_integer = digits.find_first_not_of("-0123456789") == std::string::npos;
    char* end = nullptr;
    const Value result = is_integer ? Value(std::int64_t{std::strtoll(digits.c_str(), &end, 10)})
                                    : Value(std::strtod(digits.c_str(), &end));
    if (digits.empty() || *end != '\0') fail();
    return result;
  }

  std::string string() {
    std::string text = take_until("'\\");
    while (rest_.size() > 1 && rest_[0] == '\\') {
      text += rest_[1] == 'n' ? '\n' : rest_[1] == 't' ? '\t' : rest_[1];
      rest_.remove_prefix(2);
      text += take_until("'\\");
    }
    expect("'");
    return text;
  }

  std::string name() {
    if (!accept("`")) return take_until(" :{)]");
    std::string quoted = take_until("`");
    expect("`");
    return quoted;
  }

  List list() {
    List items;
    while (!accept("]")) {
      if (!items.empty()) expect(",");
      items.push_back(value());
    }
    return items;
  }

  Map properties() {
    Map entries;
    if (!accept("{")) return entries;
    while (!accept("}")) {
      if (!entries.empty()) expect(",");
      const std::string key = name();
      expect(":");
      entries.set(key, value());
    }
    return entries;
  }

  Node node() {
    Node result{.id = std::to_string(rest_.size())};
    expect("(");
    while (accept(":")) result.labels.push_back(name());
    result.properties = properties();
    expect(")");
    return result;
  }

  Edge edge() {
    expect("[:");
    Edge result{.type = name()};
    result.properties = properties();
    expect("]");
    return result;
  }

  Value path() {
    List elements{node()};
    while (!accept(">")) {
      const bool points_back = accept("<");
      expect("-");
      Edge step = edge();
      expect(points_back ? "-" : "->");
      Node next = node();
      step.src = points_back ? next.id : elements.back().as_node().id;
      elements.emplace_back(std::move(step));
      elements.emplace_back(std::move(next));
    }
    return Value::path(std::move(elements));
  }

  std::string_view text_;
  std::string_view rest_;
};

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) text.append(&part == parts.data() ? "" : separator).append(part);
  return text;
}

std::string in_quotes(std::string_view text) {
  std::string out = "'";
  for (const char character : text) {
    if (character == '\'' || character == '\\') out += '\\';
    out += character;
  }
  return out + "'";
}

std::string canonical_map(const Map& map, ListOrder order) {
  std::vector<std::string> entries;
  for (const auto& [key, value] : map) entries.push_back(key + ": " + canonical(value, order));
  std::sort(entries.begin(), entries.end());
  return "{" + join(entries, ", ") + "}";
}

std::string canonical_list(const List& list, ListOrder order) {
  std::vector<std::string> items;
  for (const Value& item : list) items.push_back(canonical(item, order));
  if (order == ListOrder::kIgnored) std::sort(items.begin(), items.end());
  return "[" + join(items, ", ") + "]";
}

std::string canonical_node(const Node& node, ListOrder order) {
  std::vector<std::string> labels = node.labels;
  std::sort(labels.begin(), labels.end());
  return fmt::format("({}{} {})", labels.empty() ? "" : ":", join(labels, ":"), canonical_map(node.properties, order));
}

std::string canonical_path(const List& elements, ListOrder order) {
  std::string text = "<" + canonical(elements[0], order);
  for (std::size_t i = 1; i < elements.size(); i += 2) {
    const bool points_on = elements[i].as_edge().src == elements[i - 1].as_node().id;
    text += fmt::format("{}-{}-{}{}", points_on ? "" : "<", canonical(elements[i], order), points_on ? ">" : "",
                        canonical(elements[i + 1], order));
  }
  return text + ">";
}

}  // namespace

Value read_value(std::string_view text) { return ValueReader(text).read_all(); }

std::string canonical(const Value& value, ListOrder order) {
  switch (value.kind()) {
    case ValueKind::kNull:
      return "null";
    case ValueKind::kBool:
      return value.as_bool() ? "true" : "false";
    case ValueKind::kInt:
      return std::to_string(value.as_int());
    case ValueKind::kFloat:  // The kit writes -0.0 as 0.0.
      return std::isnan(value.as_float()) ? "NaN" : fmt::format("{}f", value.as_float() + 0.0);
    case ValueKind::kList:
      return canonical_list(value.as_list(), order);
    case ValueKind::kMap:
      return canonical_map(value.as_map(), order);
    case ValueKind::kNode:
      return canonical_node(value.as_node(), order);
    case ValueKind::kEdge:
      return fmt::format("[:{} {}]", value.as_edge().type, canonical_map(value.as_edge().properties, order));
    case ValueKind::kPath:
      return canonical_path(value.as_list(), order);
    default:
      return in_quotes(value.to_text());
  }
}

}  // namespace anabranch::tck
