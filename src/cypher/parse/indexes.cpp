#include <absl/strings/ascii.h>

#include <algorithm>
#include <array>

#include "base/fail.h"
#include "cypher/parse/build.h"
#include "cypher/parse/grammar.h"
#include "cypher/parse/parser.h"
#include "graph/indexes.h"
#include "value/text.h"

// The statements about indexes and constraints, as Neo4j spells them.
namespace anabranch::cypher {
namespace {

struct IndexWord {
  std::string_view word;
  IndexKind kind;
};
// Neo4j's TEXT index serves string predicates, as a range index does here.
constexpr auto kIndexWords = std::to_array<IndexWord>({{"RANGE", IndexKind::kRange},
                                                       {"BTREE", IndexKind::kRange},
                                                       {"TEXT", IndexKind::kRange},
                                                       {"VECTOR", IndexKind::kVector},
                                                       {"FULLTEXT", IndexKind::kText}});

const IndexWord* index_word_at(const Cursor& in, std::uint32_t ahead) {
  const auto* found = std::ranges::find_if(kIndexWords, [&](const IndexWord& each) { return in.at(each.word, ahead); });
  return found == kIndexWords.end() ? nullptr : found;
}

/// From the name up to `(n:Label)`. Returns the variable.
std::string parse_index_head(Cursor& in, CreateIndex& change) {
  if (!in.at("IF NOT EXISTS") && !in.at("FOR (") && !in.at("ON (") && !in.at("ON :")) {
    change.index.name = in.expect_name("a name, or FOR");
  }
  if (in.accept("IF NOT EXISTS")) change.if_present = CreateIndex::IfPresent::kKeep;
  if (in.at("ON")) in.refuse(in.peek().span, "this older form", "write FOR (n:Label), and then ON or REQUIRE");
  in.expect("FOR");
  if (in.at("( )")) in.refuse(in.peek().span, "an index on relationships", "only nodes can be indexed");
  in.expect("(");
  std::string variable = in.expect_name("a variable");
  in.expect(":");
  change.index.label = in.expect_name("a label");
  if (in.at("|")) in.refuse(in.peek().span, "an index on several labels", "create one for each");
  in.expect(")");
  return variable;
}

std::vector<std::string> parse_indexed_properties(Cursor& in, const std::string& variable) {
  const bool in_brackets = in.accept("[");
  const bool is_list = in_brackets || in.accept("(");
  std::vector<std::string> properties;
  do {
    const Span span = in.peek().span;
    if (in.expect_name("a variable") != variable) {
      in.fail(span, "UndefinedVariable", fmt::format("the node here is called '{}'", variable));
    }
    in.expect(".");
    properties.push_back(in.expect_name("a property"));
  } while (is_list && in.accept(","));
  if (is_list) in.expect(in_brackets ? "]" : ")");
  return properties;
}

void set_index_option(IndexDef& index, const std::string& name, const Value& value) {
  const auto count = [&] {
    if (value.is(ValueKind::kInt) && value.as_int() > 0 && value.as_int() <= UINT32_MAX) {
      return static_cast<std::uint32_t>(value.as_int());
    }
    fail(ErrorKind::kSchema, "`{}` takes a positive integer, not {}", name, value.to_literal());
  };
  std::vector<std::string> known;
  const auto is = [&](IndexKind kind, const char* option) {
    if (index.kind == kind) known.emplace_back(option);
    return index.kind == kind && name == option;
  };
  if (is(IndexKind::kVector, "vector.similarity_function")) {
    index.vector.metric = parse_metric(value.to_text());
  } else if (is(IndexKind::kVector, "vector.dimensions")) {
    index.vector.dimension = count();
  } else if (is(IndexKind::kVector, "vector.hnsw.m")) {
    index.vector.links = count();
  } else if (is(IndexKind::kVector, "vector.hnsw.ef_construction")) {
    index.vector.build_breadth = count();
  } else if (is(IndexKind::kText, "fulltext.analyzer")) {
    index.language = absl::AsciiStrToLower(value.to_text());
    if (index.language.starts_with("standard")) index.language.clear();
  } else if (!is(IndexKind::kVector, "vector.quantization.enabled") &&
             !is(IndexKind::kText, "fulltext.eventually_consistent")) {
    // Those two only let Neo4j cut a corner.
    fail(ErrorKind::kSchema, "this index has no setting '{}'{}", name, suggestion(name, known));
  }
}

void parse_index_options(Cursor& in, IndexDef& index) {
  if (!in.accept("OPTIONS")) return;
  const ExprPtr options = parse_folded_map(in);
  if (options->kind != ExprKind::kLiteral) in.refuse(options->span, "an option that is not a constant", "write it out");
  try {
    for (const auto& [name, settings] : options->literal.as_map()) {
      if (name == "indexProvider") continue;
      if (name != "indexConfig" || !settings.is(ValueKind::kMap)) {
        fail(ErrorKind::kSchema, "'{}' is no option; write OPTIONS {{indexConfig: {{...}}}}", name);
      }
      for (const auto& [setting, value] : settings.as_map()) set_index_option(index, setting, value);
    }
  } catch (const Error& error) {
    throw locate(error, in.text(), options->span);
  }
}

CreateIndex parse_create_constraint(Cursor& in) {
  CreateIndex change{.index = {.kind = IndexKind::kUnique}};
  const std::string variable = parse_index_head(in, change);
  in.expect("REQUIRE");
  change.index.properties = parse_indexed_properties(in, variable);
  if (!in.accept("IS UNIQUE") && !in.accept("IS NODE UNIQUE")) {
    if (!in.at("IS") && !in.at("::") && !in.at(":")) in.fail_expected("IS UNIQUE");
    in.refuse(in.peek().span, "a constraint other than IS UNIQUE", "declare a table with a key, types and NOT NULL");
  }
  return change;
}

}  // namespace

std::optional<CreateIndex> try_create_index(Cursor& in) {
  // `CREATE index = (...)` names a path.
  if (!in.at("CREATE") || in.at("=", 2)) return std::nullopt;
  if (in.at("POINT INDEX", 1)) in.refuse(in.peek(1).span, "a point index", "there are no points");
  if (in.at("LOOKUP INDEX", 1)) in.refuse(in.peek(1).span, "a lookup index", "labels and types need none");
  CreateIndex change;
  if (in.accept("CREATE CONSTRAINT")) {
    change = parse_create_constraint(in);
  } else {
    const IndexWord* word = index_word_at(in, 1);
    if (!in.at("INDEX", word == nullptr ? 1 : 2)) return std::nullopt;
    in.next();
    if (word != nullptr) {
      change.index.kind = word->kind;
      in.next();
    }
    in.next();
    const std::string variable = parse_index_head(in, change);
    in.expect("ON");
    if (in.at("EACH [")) in.next();
    change.index.properties = parse_indexed_properties(in, variable);
  }
  parse_index_options(in, change.index);
  return change;
}

std::optional<DropIndex> try_drop_index(Cursor& in) {
  const bool is_constraint = in.accept("DROP CONSTRAINT");
  if (!is_constraint && !in.accept("DROP INDEX")) return std::nullopt;
  std::string name = in.expect_name("the name that SHOW INDEXES gives");
  return DropIndex{std::move(name), is_constraint, in.accept("IF EXISTS")};
}

bool at_show_indexes(const Cursor& in) {
  const std::uint32_t noun = in.at("ALL", 1) || in.at("UNIQUENESS", 1) || index_word_at(in, 1) != nullptr ? 2 : 1;
  constexpr auto kNouns = std::to_array<std::string_view>({"INDEX", "INDEXES", "CONSTRAINT", "CONSTRAINTS"});
  return in.at(TokenKind::kWord) && same_ignoring_case(in.spelling(), "SHOW") &&
         std::ranges::any_of(kNouns, [&](std::string_view word) { return in.at(word, noun); });
}

CallProcedure parse_show_indexes(Cursor& in) {
  const Span span = in.next().span;
  const IndexWord* word = index_word_at(in, 0);
  if (word != nullptr || in.at("ALL") || in.at("UNIQUENESS")) in.next();
  const bool lists_indexes = in.at("INDEX") || in.at("INDEXES");
  in.next();
  CallProcedure call{.name = lists_indexes ? "db.indexes" : "db.constraints", .args = std::vector<ExprPtr>()};
  if (lists_indexes && word != nullptr) call.args->push_back(make_literal(in, span.begin, kind_name(word->kind)));
  return call;
}

}  // namespace anabranch::cypher
