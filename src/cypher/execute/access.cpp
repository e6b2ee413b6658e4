#include "cypher/execute/access.h"

#include <algorithm>

#include "base/fail.h"
#include "cypher/execute/evaluate.h"
#include "cypher/plan/labels.h"
#include "value/arithmetic.h"

namespace anabranch::cypher {
namespace {

bool is_element(const Value& value) { return value.is(ValueKind::kNodeRef) || value.is(ValueKind::kEdgeRef); }

bool is_temporal(const Value& value) {
  return (kind_set(value.kind()) & kind_set(ValueKind::kDate, ValueKind::kLocalTime, ValueKind::kTime,
                                            ValueKind::kLocalDateTime, ValueKind::kDateTime, ValueKind::kDuration)) !=
         0;
}

Value property_of(const Value& subject, std::string_view name, Context& context) {
  if (subject.is_null()) return {};
  if (subject.is(ValueKind::kMap)) {
    const Value* found = subject.as_map().find(name);
    return found == nullptr ? Value() : *found;
  }
  if (is_element(subject)) return cypher::property_of(share(Vector::repeated(subject, 1)), name, context)->get(0);
  if (!is_temporal(subject)) fail_type(fmt::format("reading .{}", name), "a map, a node or a relationship", subject);
  return component(subject, name);
}

Value subscript(const Value& subject, const Value& index, Context& context) {
  if (subject.is_null() || index.is_null()) return {};
  if (subject.is(ValueKind::kList)) {
    if (!index.is(ValueKind::kInt)) fail_type("an index into a list", "an INTEGER", index);
    const List& list = subject.as_list();
    const auto size = static_cast<std::int64_t>(list.size());
    const std::int64_t position = index.as_int() < 0 ? index.as_int() + size : index.as_int();
    return position < 0 || position >= size ? Value() : list[static_cast<std::size_t>(position)];
  }
  if (!subject.is(ValueKind::kMap) && !is_element(subject)) {
    fail_type("[ ]", "a list, a map, a node or a relationship", subject);
  }
  if (!index.is(ValueKind::kString)) {
    fail_query("TypeError", "MapElementAccessByNonString",
               fmt::format("a key into a map needs a STRING, but got {}", kind_name(index.kind())));
  }
  return property_of(subject, index.as_string(), context);
}

Value slice(const Expr& expr, std::span<const Value> args) {
  if (args[0].is_null() || (expr.args[1] && args[1].is_null()) || (expr.args[2] && args[2].is_null())) return {};
  if (!args[0].is(ValueKind::kList)) fail_type("[..]", "a LIST", args[0]);
  const List& list = args[0].as_list();
  const auto size = static_cast<std::int64_t>(list.size());
  const auto position = [&](const Value& bound, std::int64_t if_absent) {
    if (bound.is_null()) return if_absent;
    if (!bound.is(ValueKind::kInt)) fail_type("the bound of a slice", "an INTEGER", bound);
    return std::clamp<std::int64_t>(bound.as_int() < 0 ? bound.as_int() + size : bound.as_int(), 0, size);
  };
  const std::int64_t begin = position(args[1], 0);
  return List(list.begin() + begin, list.begin() + std::max(begin, position(args[2], size)));
}

Value make_map(Map map, std::span<const std::string> keys, std::span<const Value> values) {
  map.reserve(map.size() + keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) map.set(keys[i], values[i]);
  return map;
}

Value project_map(const Expr& expr, std::span<const Value> args, Context& context) {
  const Value& subject = args[0];
  if (subject.is_null()) return {};
  if (!subject.is(ValueKind::kMap) && !is_element(subject)) {
    fail_type("a map projection", "a map, a node or a relationship", subject);
  }
  return make_map(expr.all_properties ? *entries_of(subject, context) : Map(), expr.keys, args.subspan(1));
}

}  // namespace

void require_existing(const Vector& elements, Context& context) {
  if (!context.execution.has_deleted) return;
  for (std::size_t i = 0; i < elements.size(); ++i) {
    const Value element = elements.get(i);
    const bool is_node = element.is(ValueKind::kNodeRef);
    if (is_element(element) &&
        !(is_node ? context.graph().exists(element.as_node_ref()) : context.graph().exists(element.as_edge_ref()))) {
      fail_query("EntityNotFound", "DeletedEntityAccess",
                 fmt::format("this {} was deleted earlier in the statement; use it before the DELETE",
                             is_node ? "node" : "relationship"));
    }
  }
}

VectorPtr property_of(const VectorPtr& subjects, std::string_view name, Context& context) {
  const VectorPtr typed = narrowed(subjects);
  if (typed->kind() != VectorKind::kNode && typed->kind() != VectorKind::kEdge) {
    return map_values(typed->size(), [&](std::size_t row) { return property_of(typed->get(row), name, context); });
  }
  require_existing(*typed, context);
  return share(typed->kind() == VectorKind::kNode ? context.graph().property(typed->span<NodeRef>(), name)
                                                  : context.graph().property(typed->span<EdgeRef>(), name));
}

VectorPtr test_labels(const Vector& subjects, const LabelExpr& labels, Context& context) {
  const Schema& schema = context.schema();
  Vector result(VectorKind::kBool, subjects.size());
  TableIndex judged = kNoIndex;
  Verdict of_table = Verdict::kNone;
  for (std::size_t i = 0; i < subjects.size(); ++i) {
    const Value subject = subjects.get(i);
    bool passes = false;
    if (subject.is(ValueKind::kNodeRef)) {
      const NodeRef node = subject.as_node_ref();
      if (node.table != judged) of_table = verdict(labels, schema.node_table(node.table));
      judged = node.table;
      passes =
          of_table == Verdict::kSome ? has_labels(labels, context.graph().labels(node)) : of_table == Verdict::kAll;
    } else if (subject.is(ValueKind::kEdgeRef)) {
      passes = has_type(labels, schema.table_of_part(subject.as_edge_ref().part).name);
    } else if (subject.is_null()) {
      result.mutable_nulls()[i] = 1;
    } else {
      fail_type("a label test", "a node or a relationship", subject);
    }
    result.data<std::uint8_t>()[i] = passes ? 1 : 0;
  }
  return share(std::move(result));
}

std::optional<Map> entries_of(const Value& value, Context& context) {
  if (value.is(ValueKind::kMap)) return value.as_map();
  if (!is_element(value)) return std::nullopt;
  if (context.execution.has_deleted) require_existing(Vector::repeated(value, 1), context);
  return value.is(ValueKind::kNodeRef) ? context.graph().properties(value.as_node_ref())
                                       : context.graph().properties(value.as_edge_ref());
}

Value construct(const Expr& expr, std::span<const Value> args, Context& context) {
  switch (expr.kind) {
    case ExprKind::kSubscript:
      return subscript(args[0], args[1], context);
    case ExprKind::kSlice:
      return slice(expr, args);
    case ExprKind::kList:
      return List(args.begin(), args.end());
    case ExprKind::kMap:
      return make_map({}, expr.keys, args);
    case ExprKind::kMapProjection:
      return project_map(expr, args, context);
    case ExprKind::kIsTyped:
      return std::ranges::count(expr.kinds, args[0].kind()) != 0;
    case ExprKind::kNegate:
      return negate(args[0]);
    default:
      fail_internal("an expression has no evaluator");
  }
}

}  // namespace anabranch::cypher
