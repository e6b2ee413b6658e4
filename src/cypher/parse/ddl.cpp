#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "cypher/parse/grammar.h"
#include "cypher/parse/location.h"
#include "cypher/parse/parser.h"
#include "value/arithmetic.h"
#include "value/cast.h"
#include "value/text.h"

namespace anabranch::cypher {
namespace {

using Action = AlterTable::Action;

// date('2024-01-31') and its like: the column's type says how to read the text.
bool is_typed_text(const Expr& call) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"date", "time", "localtime", "datetime", "localdatetime", "timestamp", "duration", "interval", "uuid", "blob"});
  return call.kind == ExprKind::kCall && call.args.size() == 1 && call.args[0]->literal.is(ValueKind::kString) &&
         std::any_of(kNames.begin(), kNames.end(), [&](auto name) { return same_ignoring_case(name, call.name); });
}

Value fold(const Cursor& in, const Expr& expression) {
  if (is_typed_text(expression)) {
    const Value& text = expression.args[0]->literal;
    return same_ignoring_case(expression.name, "blob") ? Value::bytes(text.as_string()) : text;
  }
  List args;
  for (const ExprPtr& arg : expression.args) args.push_back(arg ? fold(in, *arg) : Value());
  switch (expression.kind) {
    case ExprKind::kLiteral:
      return expression.literal;
    case ExprKind::kList:
      return args;
    case ExprKind::kMap: {
      Map entries;
      for (std::size_t i = 0; i < args.size(); ++i) entries.set(expression.keys[i], args[i]);
      return entries;
    }
    case ExprKind::kNegate:
      return negate(args[0]);
    case ExprKind::kAdd:
      return add(args[0], args[1]);
    case ExprKind::kSubtract:
      return subtract(args[0], args[1]);
    case ExprKind::kMultiply:
      return multiply(args[0], args[1]);
    case ExprKind::kDivide:
      return divide(args[0], args[1]);
    default:
      in.refuse(expression.span, fmt::format("the default {}", excerpt(in.text(), expression.span)),
                "a default must be a constant");
  }
}

Value parse_default(Cursor& in, const Type& type) {
  const ExprPtr expression = parse_expression(in);
  try {
    std::string why;
    if (const auto value = coerce(fold(in, *expression), type, &why)) return *value;
    throw Error(ErrorKind::kSchema, fmt::format("the default does not fit {}: {}", type.to_string(), why),
                {.at_compile_time = true});
  } catch (const Error& error) {
    throw locate(error, in.text(), expression->span);
  }
}

struct ParsedColumn {
  ColumnDef definition;
  bool is_key = false;
};

ParsedColumn parse_column(Cursor& in) {
  ParsedColumn column{{.name = in.expect_name("a column name")}};
  column.definition.type = parse_column_type(in);
  while (true) {
    in.refuse_if_at("UNIQUE", "make the column the PRIMARY KEY, or use CREATE CONSTRAINT");
    in.refuse_if_at("CHECK", "check the values before they are written");
    if (in.accept("PRIMARY KEY") || in.accept("KEY")) {
      column.is_key = true;
    } else if (in.accept("NOT NULL")) {
      column.definition.not_null = true;
    } else if (in.accept("DEFAULT")) {
      column.definition.default_value = parse_default(in, column.definition.type);
    } else {
      return column;
    }
  }
}

void set_key(const Cursor& in, Span span, std::vector<std::string> key, CreateTable& table) {
  if (!table.key.empty()) {
    const std::string_view remedy =
        table.is_edge ? "mark one column as KEY" : "write PRIMARY KEY (a, b) for one of several columns";
    throw locate(Error(ErrorKind::kSchema, fmt::format("the table '{}' has two keys; {}", table.name, remedy),
                       {.at_compile_time = true}),
                 in.text(), span);
  }
  table.key = std::move(key);
}

bool try_edge_element(Cursor& in, CreateTable& table) {
  if (in.at("TO", 2) && in.accept("FROM")) {
    std::string from = in.expect_name("a node table");
    in.expect("TO");
    table.endpoints.emplace_back(std::move(from), in.expect_name("a node table"));
    return true;
  }
  if (!in.at(",", 1) && !in.at(")", 1)) return false;
  if (in.accept("MULTI")) return table.is_multi = true;
  for (const std::string_view multiplicity : {"MANY_ONE", "ONE_MANY", "ONE_ONE"}) {
    if (!in.accept(multiplicity)) continue;
    in.warnings.push_back(
        fmt::format("{} is not enforced: '{}' allows one edge for each pair of nodes", multiplicity, table.name));
    return true;
  }
  return in.accept("MANY_MANY");
}

void parse_table_element(Cursor& in, CreateTable& table) {
  const Span span = in.peek().span;
  if (table.is_edge && try_edge_element(in, table)) return;
  if (in.accept("PRIMARY KEY (")) {
    std::vector<std::string> key;
    do {
      key.push_back(in.expect_name("a column name"));
    } while (in.accept(","));
    in.expect(")");
    return set_key(in, span, std::move(key), table);
  }
  ParsedColumn column = parse_column(in);
  if (column.is_key) set_key(in, span, {column.definition.name}, table);
  table.columns.push_back(std::move(column.definition));
}

// COLUMN is optional, and may itself be a column's name.
void skip_column_keyword(Cursor& in, bool type_follows) {
  if (in.at_name(1) && !in.at("TO", 1) && (!type_follows || in.at_name(2))) in.accept("COLUMN");
}

void parse_alteration(Cursor& in, AlterTable& alter) {
  if ((in.at("ADD") || in.at("DROP")) && in.at("FROM", 1) && in.at("TO", 3)) {
    in.refuse(in.peek().span, "changing a table's FROM and TO", "create a table with all the pairs that it needs");
  }
  if (in.accept("ADD")) {
    skip_column_keyword(in, true);
    alter.action = Action::kAddColumn;
    alter.is_optional = in.accept("IF NOT EXISTS");
    const Span span = in.peek().span;
    ParsedColumn column = parse_column(in);
    if (column.is_key) in.refuse(span, "adding a key column", "create a new table with that key");
    alter.column = std::move(column.definition);
  } else if (in.accept("DROP")) {
    skip_column_keyword(in, false);
    alter.action = Action::kDropColumn;
    alter.is_optional = in.accept("IF EXISTS");
    alter.column.name = in.expect_name("a column name");
  } else if (in.accept("RENAME")) {
    skip_column_keyword(in, false);
    alter.action = in.at("TO") && !in.at_name(2) ? Action::kRenameTable : Action::kRenameColumn;
    if (alter.action == Action::kRenameColumn) alter.column.name = in.expect_name("a column name or TO");
    in.expect("TO");
    alter.new_name = in.expect_name("the new name");
  } else {
    in.fail_expected("ADD, DROP or RENAME");
  }
}

}  // namespace

std::optional<CreateTable> try_create_table(Cursor& in) {
  // `CREATE node = (...)` names a path.
  if (!in.at("CREATE") || !in.at(TokenKind::kWord, 1) || !in.at_name(2) || in.at("UNIQUE", 1)) return std::nullopt;
  in.next();
  CreateTable table;
  table.is_edge = in.accept("REL") || in.accept("EDGE") || in.accept("RELATIONSHIP");
  if (!table.is_edge && !in.accept("NODE")) in.fail_expected("NODE TABLE, REL TABLE or a pattern");
  in.expect("TABLE");
  if (table.is_edge && in.at_name(1)) in.accept("GROUP");
  table.if_not_exists = in.accept("IF NOT EXISTS");
  table.name = in.expect_name("a table name");
  if (in.at("AS")) in.refuse(in.peek().span, "CREATE TABLE AS", "declare the columns, and then write the rows");
  in.expect("(");
  do {
    parse_table_element(in, table);
  } while (in.accept(",") && !in.at(")"));
  if (!in.accept(")")) in.fail_expected("',' or ')'");
  if (in.at("WITH (")) in.refuse(in.peek().span, "WITH (...) on a table", "remove it, and load or import the files");
  return table;
}

std::optional<AlterTable> try_alter_table(Cursor& in) {
  AlterTable alter;
  if (in.accept("DROP")) {
    in.expect("TABLE");
    alter.action = Action::kDropTable;
    alter.is_optional = in.accept("IF EXISTS");
    alter.table = in.expect_name("a table name");
    return alter;
  }
  if (!in.accept("ALTER")) return std::nullopt;
  in.expect("TABLE");
  alter.table = in.expect_name("a table name");
  parse_alteration(in, alter);
  return alter;
}

}  // namespace anabranch::cypher
