#include "cli/shell/completion.h"

#include <algorithm>

#include "cli/commands.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

constexpr std::string_view kKeywords =
    "ADD ALL ALTER AND AS ASC BEGIN BY CALL CASE COMMIT CONSTRAINT CONTAINS COUNT CREATE DEFAULT DELETE DESC DETACH "
    "DISTINCT DROP ELSE END ENDS EXISTS EXPLAIN FALSE FOREACH FROM GRAPH IF IN INDEX IS KEY LIMIT MATCH MERGE MULTI "
    "NODE NOT NULL ON OPTIONAL OR ORDER PRIMARY PROFILE REL REMOVE RENAME RETURN ROLLBACK SET SKIP STARTS TABLE THEN "
    "TO TRUE UNION UNWIND USE WHEN WHERE WITH XOR YIELD";
constexpr double kSecondsForLabels = 0.5;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_lower(char c) { return c >= 'a' && c <= 'z'; }
char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }
bool is_name_byte(char c) { return is_digit(c) || is_lower(to_lower(c)) || c == '_' || (c & 0x80) != 0; }

/// The name at the end of the text, with its backtick if it is still open.
std::string_view last_name(std::string_view text) {
  if (std::ranges::count(text, '`') % 2 == 1) return text.substr(text.rfind('`'));
  std::size_t begin = text.size();
  while (begin > 0 && is_name_byte(text[begin - 1])) --begin;
  return text.substr(begin);
}

std::string in_cypher(const std::string& name, bool must_quote) {
  if (!must_quote && !is_digit(name[0]) && std::ranges::all_of(name, is_name_byte)) return name;
  std::string quoted = "`";
  for (const char c : name) quoted.append(c == '`' ? 2 : 1, c);
  return quoted + '`';
}

std::vector<std::string> starting_with(std::string_view typed, std::vector<std::string> names) {
  std::erase_if(names, [&](const std::string& name) {
    return name.empty() || harmless(name) != name ||
           !std::ranges::equal(name.substr(0, typed.size()), typed, {}, to_lower, to_lower);
  });
  std::ranges::sort(names);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return names;
}

/// The innermost bracket that is open at the end of the text, or its size.
std::size_t open_bracket(std::string_view text) {
  int depth = 0;
  for (std::size_t at = text.size(); at-- > 0;) {
    if (std::string_view(")]}").find(text[at]) != std::string_view::npos) ++depth;
    if (std::string_view("([{").find(text[at]) != std::string_view::npos && depth-- == 0) return at;
  }
  return text.size();
}

/// The label or type at the start of the text, after its colon.
std::string_view label_at(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(": "), text.size()));
  if (text.starts_with('`')) return text.substr(1, text.find('`', 1) - 1);
  return text.substr(0, static_cast<std::size_t>(std::ranges::find_if_not(text, is_name_byte) - text.begin()));
}

std::string_view label_of(std::string_view variable, std::string_view text) {
  for (const char* bracket : {"(", "["}) {
    const std::size_t at = text.rfind(bracket + std::string(variable) + ':');
    if (at != std::string_view::npos) return label_at(text.substr(at + 1 + variable.size()));
  }
  return {};
}

/// Those of the label, or of every table if none has it.
std::vector<std::string> properties_of(const GraphInfo& info, std::string_view label) {
  const auto has_label = [&](const TableInfo& table) {
    return table.name == label || std::ranges::count(table.labels, label) != 0;
  };
  const bool is_known = !label.empty() && std::ranges::any_of(info.tables, has_label);
  std::vector<std::string> names;
  for (const TableInfo& table : info.tables) {
    if (is_known && !has_label(table)) continue;
    for (const PropertyInfo& property : table.properties) names.push_back(property.name);
  }
  return names;
}

std::vector<std::string> labels_or_types(GraphStore& store, const GraphInfo& info, bool of_edges) {
  std::vector<std::string> names;
  for (const TableInfo& table : info.tables) {
    if (table.is_edge && of_edges) names.push_back(table.name);
    if (!table.is_edge && !of_edges) names.insert(names.end(), table.labels.begin(), table.labels.end());
  }
  if (of_edges) return names;
  try {
    for (const List& row : store.execute("CALL db.labels()", {}, {.ref = info.ref, .timeout = kSecondsForLabels}).rows)
      names.push_back(row[0].to_text());
  } catch (const Error& error) {
    // Only a scan finds the labels that were set after a node was made, and they are not worth a wait.
    if (error.kind() != ErrorKind::kLimit) throw;
  }
  return names;
}

Completions keywords(std::string_view typed) {
  std::vector<std::string> words = starting_with(typed, split(std::string(kKeywords), ' '));
  if (!typed.empty() && is_lower(typed.back())) {
    for (std::string& word : words) std::ranges::transform(word, word.begin(), to_lower);
  }
  return {typed.size(), std::move(words)};
}

}  // namespace

Completions complete_cypher(std::string_view text, GraphStore& store, const Ref& ref) {
  const std::string_view typed = last_name(text);
  std::string_view before = text.substr(0, text.size() - typed.size());
  const bool follows_space = before.ends_with(' ');
  before = before.substr(0, before.find_last_not_of(" \n") + 1);
  const std::size_t bracket = open_bracket(before);
  const std::string_view inside = before.substr(bracket);
  // With a ref, even the head's, a read is no part of an open transaction and cannot make it conflict.
  const auto info = [&] { return store.info(store.resolve(ref)); };

  std::vector<std::string> names;
  if (before.ends_with('.') && !follows_space) {
    names = properties_of(info(), label_of(last_name(before.substr(0, before.size() - 1)), before));
  } else if (inside.starts_with('{') && (inside.size() == 1 || inside.ends_with(','))) {
    const std::string_view pattern = before.substr(0, bracket).substr(open_bracket(before.substr(0, bracket)));
    names = properties_of(info(), label_at(pattern.substr(std::min(pattern.find(':'), pattern.size()))));
  } else if (before.ends_with(':') ? !inside.starts_with('{') || !follows_space
                                   : before.ends_with('|') && inside.find(':') != std::string_view::npos) {
    names = labels_or_types(store, info(), inside.starts_with('['));
  }
  const bool is_quoted = typed.starts_with('`');
  names = starting_with(typed.substr(is_quoted ? 1 : 0), std::move(names));
  if (names.empty()) return before.ends_with('.') || before.ends_with(':') ? Completions{} : keywords(typed);
  for (std::string& name : names) name = in_cypher(name, is_quoted);
  return {typed.size(), std::move(names)};
}

Completions complete_command(std::string_view line, const std::vector<std::string>& commands, GraphStore& store) {
  const std::size_t space = line.rfind(' ');
  if (space == std::string_view::npos) return {line.size() - 1, starting_with(line.substr(1), commands)};
  std::vector<std::string> names;
  for (const NamedRef& named : store.branches()) names.push_back(named.name);
  for (const NamedRef& named : store.tags()) names.push_back(named.name);
  if (line.substr(1).starts_with("history ")) {
    for (const TableInfo& table : store.info(store.head()).tables) names.push_back(table.name);
  }
  return {line.size() - space - 1, starting_with(line.substr(space + 1), std::move(names))};
}

}  // namespace anabranch::cli
