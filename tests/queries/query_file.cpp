#include "queries/query_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>

#include "anabranch/backend.h"
#include "anabranch/store.h"

namespace anabranch::queries {
namespace {

struct Record {
  int line = 0;
  std::string header;
  std::string cypher{};
  std::vector<std::string> expected{};
};

std::vector<Record> read_records(std::istream& in) {
  enum class Part : std::uint8_t { kBetween, kCypher, kExpected } part = Part::kBetween;
  std::vector<Record> records;
  int number = 0;
  for (std::string line; std::getline(in, line);) {
    ++number;
    if (line.empty()) {
      part = Part::kBetween;
    } else if (part == Part::kExpected) {
      records.back().expected.push_back(line);
    } else if (part == Part::kCypher && line == "----") {
      part = Part::kExpected;
    } else if (part == Part::kCypher) {
      records.back().cypher += line + "\n";
    } else if (!line.starts_with('#')) {
      records.push_back({number, line});
      part = Part::kCypher;
    }
  }
  return records;
}

std::string indented(const std::vector<std::string>& lines) {
  std::string text;
  for (const std::string& line : lines) text += "\n  " + line;
  return text;
}

using Failure = std::optional<std::string>;

Failure check_mentions(const Record& record, const std::string& text) {
  if (record.expected.empty()) return "the record must say what to expect";
  for (const std::string& part : record.expected) {
    if (text.find(part) == std::string::npos) return fmt::format("expected '{}' in: {}", part, text);
  }
  return std::nullopt;
}

Failure check_error(const Record& record, const Error& error) {
  static const std::map<std::string, ErrorKind> kKinds = {{"statement error Query", ErrorKind::kQuery},
                                                          {"statement error Schema", ErrorKind::kSchema},
                                                          {"statement error Constraint", ErrorKind::kConstraint},
                                                          {"statement error Input", ErrorKind::kInput},
                                                          {"statement error Limit", ErrorKind::kLimit}};
  const auto kind = kKinds.find(record.header);
  if (kind == kKinds.end() || kind->second != error.kind()) {
    return fmt::format("unexpected error of kind {}: {}", static_cast<int>(error.kind()), error.what());
  }
  return check_mentions(record, error.what());
}

Failure check_result(const Record& record, const QueryResult& result) {
  if (record.header == "statement ok" && record.expected.empty()) return std::nullopt;
  if (record.header == "statement warning") return check_mentions(record, indented(result.warnings));
  if (record.header.starts_with("statement error")) return "expected an error";
  if (record.header != "query" && record.header != "query rowsort") return "unknown record: " + record.header;
  std::vector<std::string> expected = record.expected;
  std::vector<std::string> actual = format_rows(result);
  if (record.header == "query rowsort") {
    std::sort(expected.begin(), expected.end());
    std::sort(actual.begin(), actual.end());
  }
  if (expected == actual) return std::nullopt;
  return fmt::format("expected{}\nbut got{}", indented(expected), indented(actual));
}

class FileRun {
 public:
  explicit FileRun(const StorageState& state) : state_(state) { reset(); }

  Failure perform(const Record& record) {
    try {
      if (record.header == "reset") {
        reset();
      } else if (record.header == "parameters") {
        parameters_ = store_->execute("RETURN " + record.cypher).rows[0][0].as_map();
      } else {
        return check_result(record, execute(record.cypher));
      }
      return std::nullopt;
    } catch (const Error& error) {
      return check_error(record, error);
    }
  }

  /// Throws if what the file wrote cannot be committed, or is not sound.
  void finish() {
    if (state_.in_transaction) store_->execute("COMMIT");
    store_->verify();
  }

 private:
  void reset() {
    if (store_) finish();
    backend_ = std::make_shared<MemoryBackend>();
    StoreOptions options;
    if (state_.tiny_chunks) options.chunk_size = 2;
    store_ = GraphStore::create(backend_, "", options);
    head_ = store_->head();
    if (state_.in_transaction) store_->execute("BEGIN");
  }

  QueryResult execute(const std::string& cypher) {
    if (state_.reopens) {
      store_->close();
      store_ = GraphStore(backend_);
    }
    QueryResult result = store_->execute(cypher, parameters_, {.optimize = state_.optimizes});
    const bool has_committed = std::exchange(head_, result.ref) != result.ref;
    if (state_.compact_every != 0 && has_committed && commits_++ % state_.compact_every == 0) store_->compact();
    return result;
  }

  const StorageState& state_;
  std::shared_ptr<MemoryBackend> backend_;
  std::optional<GraphStore> store_;
  Map parameters_;
  std::string head_;
  int commits_ = 0;
};

// The order of a node's properties depends on how it is stored, and is no part of an answer.
Value with_sorted_keys(const Value& value);

Map sorted(const Map& map) {
  const std::map<std::string, Value> by_key(map.begin(), map.end());
  Map result;
  for (const auto& [key, value] : by_key) result.set(key, with_sorted_keys(value));
  return result;
}

Value with_sorted_keys(const Value& value) {
  if (value.is(ValueKind::kMap)) return sorted(value.as_map());
  if (value.is(ValueKind::kNode)) {
    const Node& node = value.as_node();
    return Node{node.id, node.labels, sorted(node.properties)};
  }
  if (value.is(ValueKind::kEdge)) {
    const Edge& edge = value.as_edge();
    return Edge{edge.id, edge.type, edge.src, edge.dst, sorted(edge.properties)};
  }
  if (!value.is(ValueKind::kList) && !value.is(ValueKind::kPath)) return value;
  List items;
  for (const Value& item : value.as_list()) items.push_back(with_sorted_keys(item));
  return value.is(ValueKind::kList) ? Value(std::move(items)) : Value::path(std::move(items));
}

}  // namespace

std::vector<std::string> run_query_file(std::istream& in, std::string_view name, const StorageState& state) {
  std::vector<std::string> failures;
  FileRun run(state);
  for (const Record& record : read_records(in)) {
    if (const Failure failure = run.perform(record)) {
      failures.push_back(fmt::format("{}:{} ({})\n{}{}", name, record.line, state.name, record.cypher, *failure));
    }
  }
  run.finish();
  return failures;
}

std::vector<std::string> format_rows(const QueryResult& result) {
  std::vector<std::string> lines;
  for (const List& row : result.rows) {
    std::string& line = lines.emplace_back();
    for (const Value& value : row) line += (line.empty() ? "" : " | ") + with_sorted_keys(value).to_literal();
  }
  return lines;
}

}  // namespace anabranch::queries
