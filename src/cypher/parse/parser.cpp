#include "cypher/parse/parser.h"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "cypher/parse/grammar.h"

namespace anabranch::cypher {
namespace {

struct Refusal {
  std::string_view phrase;
  std::string_view remedy;
};

constexpr std::string_view kNoAccounts = "a store has no accounts; control access to its files";
constexpr std::string_view kNoExtensions = "there are no extensions";
constexpr auto kForeignCommands = std::to_array<Refusal>({
    {"SHOW", "call a procedure such as db.labels()"},
    {"COPY", "load the file with `anabranch load` or upsert_nodes_from()"},
    {"IMPORT", "use the command line"},
    {"EXPORT", "use the command line"},
    {"ATTACH", "import the data into a graph of this store, and choose that with USE"},
    {"CHECKPOINT", "every commit is durable already; compact() folds changes into the base"},
    {"COMMENT ON", "put the remark in the commit's message"},
    {"CYPHER", "remove the prefix: there is one language version and one runtime"},
    {"INSTALL", kNoExtensions},
    {"LOAD EXTENSION", kNoExtensions},
    {"GRANT", kNoAccounts},
    {"DENY", kNoAccounts},
    {"REVOKE", kNoAccounts},
    {"TERMINATE", "give the query a timeout"},
});

// What may follow CREATE, DROP or ALTER elsewhere.
constexpr auto kForeignObjects = std::to_array<Refusal>({
    {"DATABASE", "use CREATE GRAPH and DROP GRAPH, or open another store"},
    {"SEQUENCE", "use randomUUID(), or give each row its key"},
    {"MACRO", "write the expression out"},
    {"TYPE", "write the type out"},
    {"USER", kNoAccounts},
    {"ROLE", kNoAccounts},
});

void refuse_foreign_commands(const Cursor& in) {
  for (const auto& [phrase, remedy] : kForeignCommands) in.refuse_if_at(phrase, remedy);
  for (const std::string_view verb : {"CREATE", "DROP", "ALTER"}) {
    if (!in.at(verb) || !in.at(TokenKind::kWord, 1) || in.at("=", 2) || in.at("TABLE", 1)) continue;
    for (const auto& [object, remedy] : kForeignObjects) {
      // A word may come between, as in CREATE COMPOSITE DATABASE.
      if (in.at(object, 1) || in.at(object, 2) || (in.at("OR REPLACE", 1) && in.at(object, 3))) {
        in.refuse(in.peek().span, fmt::format("{} {}", verb, object), remedy);
      }
    }
  }
}

std::optional<TransactionControl> try_transaction_control(Cursor& in) {
  std::optional<TransactionControl> control;
  if (in.accept("BEGIN") || in.accept("START TRANSACTION")) {
    control = TransactionControl::kBegin;
  } else if (in.accept("COMMIT")) {
    control = TransactionControl::kCommit;
  } else if (in.accept("ROLLBACK")) {
    control = TransactionControl::kRollback;
  } else {
    return control;
  }
  in.accept("TRANSACTION");
  in.refuse_if_at("READ ONLY", "pass the same ref to each query to read one version");
  return control;
}

bool at_statement_end(const Cursor& in) { return in.at(TokenKind::kEnd) || in.at(";"); }

/// Whether the statement is about the store, and not about one graph in it.
bool try_store_statement(Cursor& in, Statement& statement) {
  if (const auto control = try_transaction_control(in)) {
    statement.body = *control;
  } else if (auto graphs = try_alter_graphs(in)) {
    statement.body = std::move(*graphs);
  } else if (in.accept("SHOW GRAPHS")) {
    statement.body = ShowGraphs{};
  } else {
    return false;
  }
  if (statement.graph) {
    in.fail(statement.graph->span, "InvalidClauseComposition", "this statement is not about one graph; remove the USE");
  }
  return true;
}

void parse_graph_statement(Cursor& in, Statement& statement) {
  if (auto index = try_create_index(in)) {
    statement.body = std::move(*index);
    return;
  }
  if (auto index = try_drop_index(in)) {
    statement.body = std::move(*index);
    return;
  }
  if (!at_show_indexes(in)) refuse_foreign_commands(in);
  if (statement.graph && at_statement_end(in)) {
    statement.body = UseGraph{};
  } else if (auto create = try_create_table(in)) {
    statement.body = std::move(*create);
  } else if (auto alter = try_alter_table(in)) {
    statement.body = std::move(*alter);
  } else {
    statement.body = parse_query(in);
  }
}

Statement parse_statement(Cursor& in) {
  const std::uint32_t begin = in.offset();
  Statement statement;
  if (in.accept("EXPLAIN")) {
    statement.mode = Statement::Mode::kExplain;
  } else if (in.accept("PROFILE")) {
    statement.mode = Statement::Mode::kProfile;
  }
  statement.graph = try_use(in);
  if (!try_store_statement(in, statement)) parse_graph_statement(in, statement);
  statement.span = in.span_from(begin);
  statement.warnings = std::exchange(in.warnings, {});
  const bool is_query = std::holds_alternative<Query>(statement.body);
  if (statement.mode != Statement::Mode::kRun && !is_query) {
    in.fail(statement.span, "InvalidClauseComposition", "only a query has a plan; remove EXPLAIN or PROFILE");
  }
  if (!at_statement_end(in)) in.fail_expected(is_query ? "a clause or the end of the statement" : "';'");
  return statement;
}

}  // namespace

std::vector<Statement> parse(std::string_view text) {
  Cursor in(text);
  std::vector<Statement> statements;
  while (!in.at(TokenKind::kEnd)) {
    if (!in.accept(";")) statements.push_back(parse_statement(in));
  }
  if (statements.empty()) in.fail_expected("a statement");
  return statements;
}

}  // namespace anabranch::cypher
