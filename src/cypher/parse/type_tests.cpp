#include <array>

#include "cypher/functions/function.h"
#include "cypher/parse/build.h"
#include "cypher/parse/grammar.h"

// The types of `IS ::`.
namespace anabranch::cypher {
namespace {

using enum ValueKind;

constexpr KindSet kNodes = kind_set(kNodeRef, kNode);
constexpr KindSet kEdges = kind_set(kEdgeRef, kEdge);
constexpr KindSet kProperties = ~(kNodes | kEdges | kind_set(kMap, kPath));

struct TypeName {
  std::string_view phrase;
  KindSet kinds;
};

// A phrase comes before those that it begins with.
constexpr auto kTypeNames = std::to_array<TypeName>({
    {"NULL", 0},
    {"BOOLEAN", kind_set(kBool)},
    {"BOOL", kind_set(kBool)},
    {"STRING", kind_set(kString)},
    {"VARCHAR", kind_set(kString)},
    {"INTEGER", kind_set(kInt)},
    {"SIGNED INTEGER", kind_set(kInt)},
    {"INT", kind_set(kInt)},
    {"FLOAT", kind_set(kFloat)},
    {"DECIMAL", kind_set(kDecimal)},
    {"BLOB", kind_set(kBytes)},
    {"DATE", kind_set(kDate)},
    {"LOCAL TIME", kind_set(kLocalTime)},
    {"TIME WITHOUT TIME ZONE", kind_set(kLocalTime)},
    {"ZONED TIME", kind_set(kTime)},
    {"TIME WITH TIME ZONE", kind_set(kTime)},
    {"LOCAL DATETIME", kind_set(kLocalDateTime)},
    {"TIMESTAMP WITHOUT TIME ZONE", kind_set(kLocalDateTime)},
    {"ZONED DATETIME", kind_set(kDateTime)},
    {"TIMESTAMP WITH TIME ZONE", kind_set(kDateTime)},
    {"DURATION", kind_set(kDuration)},
    {"NODE", kNodes},
    {"VERTEX", kNodes},
    {"ANY NODE", kNodes},
    {"RELATIONSHIP", kEdges},
    {"EDGE", kEdges},
    {"ANY RELATIONSHIP", kEdges},
    {"MAP", kind_set(kMap)},
    {"ANY MAP", kind_set(kMap)},
    {"PATH", kind_set(kPath)},
    {"PROPERTY VALUE", kProperties},
    {"ANY PROPERTY VALUE", kProperties},
    {"ANY VALUE", kAnyKind},
    {"ANY", kAnyKind},
});

// A value passes if it has one of the kinds, or is a list whose items all pass one of `lists`.
struct TypeTest {
  KindSet kinds = 0;
  std::vector<TypeTest> lists{};
};

TypeTest parse_alternatives(Cursor& in);

TypeTest parse_enclosed(Cursor& in) {
  TypeTest test = parse_alternatives(in);
  in.expect(">");
  return test;
}

TypeTest parse_bare_type(Cursor& in) {
  if (in.accept("NOTHING")) return {};
  if (in.accept("ANY <") || in.accept("ANY VALUE <")) return parse_enclosed(in);
  if (in.accept("LIST <") || in.accept("ARRAY <")) return {kind_set(kNull), {parse_enclosed(in)}};
  if (in.accept("LIST")) return {kind_set(kNull, kList)};
  for (const auto& [phrase, kinds] : kTypeNames) {
    if (in.accept(phrase)) return {kinds | kind_set(kNull)};
  }
  in.fail_expected("a type");
}

TypeTest parse_alternatives(Cursor& in) {
  const Cursor::Nested nested(in, 3);  // Each level of list becomes three of the tree.
  TypeTest all;
  do {
    TypeTest one = parse_bare_type(in);
    if (in.accept("NOT NULL") || in.accept("!")) one.kinds &= ~kind_set(kNull);
    all.kinds |= one.kinds;
    for (TypeTest& items : one.lists) all.lists.push_back(std::move(items));
  } while (accept_alternative(in));
  return all;
}

ExprPtr make_kind_test(Cursor& in, ExprPtr subject, KindSet kinds) {
  const std::uint32_t begin = subject->span.begin;
  ExprPtr test = make_expr(in, ExprKind::kIsTyped, begin, {std::move(subject)});
  for (unsigned kind = 0; kind <= static_cast<unsigned>(kPath); ++kind) {
    if ((kinds & kind_set(kind)) != 0) test->kinds.push_back(static_cast<ValueKind>(kind));
  }
  return test;
}

// Whether every item of the list passes.
ExprPtr make_items_test(Cursor& in, ExprPtr list, const TypeTest& test) {
  const Name item{.text = "item", .span = list->span};
  ExprPtr passes = make_kind_test(in, make_variable(in, item), test.kinds);
  if (!test.lists.empty() && (test.kinds & kind_set(kList)) == 0) {
    std::vector<ExprPtr> alternatives;
    alternatives.reserve(test.lists.size());
    for (const TypeTest& items : test.lists)
      alternatives.push_back(make_items_test(in, make_variable(in, item), items));
    passes = make_expr(in, ExprKind::kCase, item.span.begin,
                       {make_kind_test(in, make_variable(in, item), kind_set(kList)),
                        make_junction(in, ExprKind::kOr, item.span.begin, std::move(alternatives)), passes});
  }
  return make_all(in, item, std::move(list), std::move(passes));
}

}  // namespace

ExprPtr parse_type_test(Cursor& in, ExprPtr subject) {
  const TypeTest test = parse_alternatives(in);
  if (test.lists.empty()) return make_kind_test(in, std::move(subject), test.kinds);
  const std::uint32_t begin = subject->span.begin;
  return make_items_test(in, make_expr(in, ExprKind::kList, begin, {std::move(subject)}), test);
}

}  // namespace anabranch::cypher
