#include "tck/scenario.h"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <set>
#include <sstream>
#include <stdexcept>

#include "anabranch/backend.h"
#include "anabranch/store.h"
#include "tck/notation.h"

namespace anabranch::tck {
namespace {

template <class... Args>
[[noreturn]] void mismatch(fmt::format_string<Args...> format, Args&&... args) {
  throw std::runtime_error(fmt::format(format, std::forward<Args>(args)...));
}

bool contains(const std::string& text, std::string_view part) { return text.find(part) != std::string::npos; }

std::string lines(const std::vector<std::string>& rows) {
  std::string text;
  for (const std::string& row : rows) text += "\n    " + row;
  return text;
}

// All that the kit counts side effects in, by the name that it counts them under.
using Census = std::map<std::string, std::set<std::string>>;

Census take_census(GraphStore& store) {
  Census census{{"nodes", {}}, {"relationships", {}}, {"labels", {}}, {"properties", {}}};
  const auto add = [&](const std::string& kind, const std::string& id, const Map& properties) {
    if (!census[kind].insert(id).second) mismatch("two {} have the id {}", kind, id);
    for (const auto& [key, value] : properties) {
      census["properties"].insert(fmt::format("{} {} {} {}", kind, id, key, canonical(value)));
    }
  };
  for (const List& row : store.execute("MATCH (n) RETURN n").rows) {
    const Node& node = row[0].as_node();
    add("nodes", node.id, node.properties);
    census["labels"].insert(node.labels.begin(), node.labels.end());
  }
  for (const List& row : store.execute("MATCH ()-[r]->() RETURN r").rows) {
    add("relationships", row[0].as_edge().id, row[0].as_edge().properties);
  }
  return census;
}

std::vector<std::string> describe_changes(const Census& before, const Census& after) {
  std::vector<std::string> changes;
  const auto count = [&](char sign, const Census& has, const Census& lacks) {
    for (const auto& [kind, members] : has) {
      const std::set<std::string>& others = lacks.at(kind);
      const auto missing =
          std::count_if(members.begin(), members.end(), [&](const auto& one) { return !others.contains(one); });
      if (missing > 0) changes.push_back(fmt::format("{}{} {}", sign, kind, missing));
    }
  };
  count('+', after, before);
  count('-', before, after);
  return changes;
}

// "name :: STRING?, id :: INTEGER?"
std::vector<UserProcedure::Field> read_fields(const std::string& text) {
  // The kit lets an integer stand for a float.
  static const std::map<std::string, std::vector<ValueKind>> kKinds = {
      {"STRING", {ValueKind::kString}},
      {"INTEGER", {ValueKind::kInt}},
      {"FLOAT", {ValueKind::kInt, ValueKind::kFloat}},
      {"NUMBER", {ValueKind::kInt, ValueKind::kFloat}}};
  std::vector<UserProcedure::Field> fields;
  std::istringstream in(text);
  for (std::string name, colons, type; in >> name >> colons >> type;) {
    fields.push_back({name, kKinds.at(type.substr(0, type.find('?')))});
  }
  return fields;
}

// The table lists the procedure's rows: the inputs that select one, and then its outputs.
UserProcedure read_procedure(const std::string& signature, const Table& table) {
  const auto inside = [&](std::size_t open) {
    return signature.substr(open + 1, signature.find(')', open) - open - 1);
  };
  UserProcedure procedure{signature.substr(0, signature.find('(')), read_fields(inside(signature.find('('))),
                          read_fields(inside(signature.rfind('(')))};
  procedure.body = [table](std::span<const Value> arguments) {
    const auto same = [](const Value& left, const Value& right) {
      return left.is_number() && right.is_number() ? left.as_number() == right.as_number() : left == right;
    };
    std::vector<List> rows;
    for (std::size_t i = 1; i < table.size(); ++i) {
      List cells;
      for (const std::string& cell : table[i]) cells.push_back(read_value(cell));
      if (std::equal(arguments.begin(), arguments.end(), cells.begin(), same)) {
        rows.emplace_back(cells.begin() + std::ssize(arguments), cells.end());
      }
    }
    return rows;
  };
  return procedure;
}

class Run {
 public:
  explicit Run(const Settings& settings) : settings_(settings) {}

  void perform(const Step& step) {
    const std::string& text = step.text;
    if (text == "an empty graph" || text == "any graph") return;
    if (text.starts_with("the ") && text.ends_with(" graph")) return load_graph(text.substr(4, text.size() - 10));
    if (text == "having executed:") return set_up(step.document);
    if (text == "parameters are:") return set_parameters(step.table);
    if (constexpr std::string_view kIntro = "there exists a procedure "; text.starts_with(kIntro)) {
      return procedures_.push_back(read_procedure(text.substr(kIntro.size()), step.table));
    }
    if (text == "executing query:" || text == "executing control query:") return execute(step.document);
    if (text.starts_with("the result should be")) return check_rows(text, step.table);
    if (text == "no side effects" || text == "the side effects should be:") return check_side_effects(step.table);
    if (contains(text, " should be raised at ")) return check_error(text);
    mismatch("unknown step: {}", text);
  }

  void finish() const {
    if (!is_checked_) mismatch("the scenario checks no result");
  }

 private:
  void set_up(const std::string& query) { store_.execute(query); }

  void load_graph(const std::string& name) {
    std::ostringstream script;
    script << std::ifstream(fmt::format("{0}/graphs/{1}/{1}.cypher", settings_.kit, name)).rdbuf();
    set_up(script.str());
  }

  void set_parameters(const Table& table) {
    for (const std::vector<std::string>& row : table) parameters_.set(row.at(0), read_value(row.at(1)));
  }

  void execute(const std::string& query) {
    // The census comes first, so that it also shows anything that compaction or reopening changes.
    const Census before = take_census(store_);
    if (settings_.reopen) {
      store_.compact();
      store_.close();
      store_ = GraphStore(backend_);
    }
    for (const UserProcedure& procedure : procedures_) store_.register_procedure(procedure);
    error_.reset();
    is_checked_ = false;
    try {
      result_ = store_.execute(query, parameters_);
    } catch (const Error& error) {
      error_ = error;
    }
    changes_ = describe_changes(before, take_census(store_));
  }

  void check_rows(const std::string& how, const Table& table) {
    is_checked_ = true;
    if (error_) mismatch("the query failed: {}", error_->what());
    if (!table.empty() && table[0] != result_.columns) {
      mismatch("expected the columns{}\n  but got{}", lines(table[0]), lines(result_.columns));
    }
    const ListOrder order = contains(how, "ignoring element order") ? ListOrder::kIgnored : ListOrder::kCounts;
    std::vector<std::string> expected;
    for (std::size_t i = 1; i < table.size(); ++i) {
      std::string& row = expected.emplace_back("|");
      for (const std::string& cell : table[i]) row += " " + canonical(read_value(cell), order) + " |";
    }
    std::vector<std::string> actual;
    for (const List& values : result_.rows) {
      std::string& row = actual.emplace_back("|");
      for (const Value& value : values) row += " " + canonical(value, order) + " |";
    }
    if (!contains(how, "in order")) {
      std::sort(expected.begin(), expected.end());
      std::sort(actual.begin(), actual.end());
    }
    if (expected != actual) mismatch("expected the rows{}\n  but got{}", lines(expected), lines(actual));
  }

  void check_side_effects(const Table& table) const {
    std::vector<std::string> expected;
    for (const std::vector<std::string>& row : table) {
      if (row.at(1) != "0") expected.push_back(row[0] + " " + row[1]);
    }
    std::sort(expected.begin(), expected.end());
    if (expected != changes_) mismatch("expected the side effects{}\n  but got{}", lines(expected), lines(changes_));
  }

  // "a SyntaxError should be raised at compile time: UndefinedVariable"
  void check_error(const std::string& text) {
    is_checked_ = true;
    if (!error_) mismatch("expected {}, but the query succeeded", text);
    const ErrorDetail& detail = error_->detail();
    const std::string phase = contains(text, "at any time") ? "any time"
                              : detail.at_compile_time      ? "compile time"
                                                            : "runtime";
    const std::string actual =
        fmt::format("a {} should be raised at {}: {}", detail.category, phase, text.ends_with('*') ? "*" : detail.code);
    if (actual != text) mismatch("expected {}\n  but got  {}\n  {}", text, actual, error_->what());
    check_side_effects({});
  }

  const Settings& settings_;
  std::shared_ptr<MemoryBackend> backend_ = std::make_shared<MemoryBackend>();
  GraphStore store_ = GraphStore::create(backend_);
  std::vector<UserProcedure> procedures_;
  Map parameters_;
  QueryResult result_;
  std::optional<Error> error_;
  std::vector<std::string> changes_;
  bool is_checked_ = false;
};

}  // namespace

std::optional<std::string> run_scenario(const Scenario& scenario, const Settings& settings) {
  std::string query;
  try {
    Run run(settings);
    for (const Step& step : scenario.steps) {
      if (!step.document.empty()) query = step.document;
      run.perform(step);
    }
    run.finish();
    return std::nullopt;
  } catch (const std::exception& failure) {
    return fmt::format("{}\n  {}", query, failure.what());
  }
}

}  // namespace anabranch::tck
