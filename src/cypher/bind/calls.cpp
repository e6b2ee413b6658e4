
#include <algorithm>
#include <array>

#include "base/fail.h"
#include "cypher/bind/rules.h"
#include "value/text.h"

// Functions, aggregates and procedures.
namespace anabranch::cypher::binding {
namespace {

struct AggregateSignature {
  std::string_view name;
  AggregateKind kind;
  std::size_t args;
  KindSet takes;
};

constexpr auto kAggregates = std::to_array<AggregateSignature>({
    {"count", AggregateKind::kCount, 1, kAnyKind},
    {"sum", AggregateKind::kSum, 1, kNumberKinds | kDurationKind},
    {"avg", AggregateKind::kAvg, 1, kNumberKinds | kDurationKind},
    {"min", AggregateKind::kMin, 1, kAnyKind},
    {"max", AggregateKind::kMax, 1, kAnyKind},
    {"collect", AggregateKind::kCollect, 1, kAnyKind},
    {"stDev", AggregateKind::kStDev, 1, kNumberKinds},
    {"stDevP", AggregateKind::kStDevP, 1, kNumberKinds},
    {"percentileCont", AggregateKind::kPercentileCont, 2, kNumberKinds},
    {"percentileDisc", AggregateKind::kPercentileDisc, 2, kNumberKinds},
});

void require_count(const Context& context, Span span, std::string_view name, std::size_t given, std::size_t least,
                   std::size_t most) {
  if (given >= least && given <= most) return;
  const std::size_t bound = given < least ? least : most;
  const std::string_view qualifier = least == most ? "" : given < least ? "at least " : "at most ";
  context.fail(
      span, "InvalidNumberOfArguments",
      fmt::format("{}() takes {}{} argument{}, but is given {}", name, qualifier, bound, bound == 1 ? "" : "s", given));
}

void require_aggregates_allowed(const Context& context, const Expr& call, Aggregates aggregates) {
  if (aggregates == Aggregates::kNested) {
    context.fail(call.span, "NestedAggregation", "an aggregate cannot hold another; compute the inner one in a WITH");
  }
  if (aggregates == Aggregates::kRefused) {
    context.fail(call.span, "InvalidAggregation",
                 "an aggregate cannot be used here; compute it in a WITH, and use its alias");
  }
}

StaticType bind_aggregate(Context& context, Expr& call, const AggregateSignature& signature, const Scope& scope) {
  require_count(context, call.span, signature.name, call.args.size(), signature.args, signature.args);
  call.kind = ExprKind::kAggregate;
  call.aggregate = signature.kind;
  call.name = signature.name;
  std::vector<StaticType> types;
  for (const ExprPtr& arg : call.args) {
    types.push_back(bind_expression(context, *arg, scope, Aggregates::kNested));
    context.require_kind(*arg, types.back(), signature.takes, fmt::format("{}()", signature.name));
  }
  if (signature.kind == AggregateKind::kCount) return {kIntKind};
  if (signature.kind == AggregateKind::kCollect) return {kListKind, types[0].kinds};
  return signature.takes == kAnyKind ? types[0] : StaticType{signature.takes};
}

// exists(pattern) is the pattern as a condition, and exists(n.name) is `n.name IS NOT NULL`.
StaticType bind_exists(Context& context, Expr& call, const Scope& scope, Aggregates aggregates) {
  require_count(context, call.span, "exists", call.args.size(), 1, 1);
  const ExprPtr arg = call.args[0];
  if (arg->kind == ExprKind::kExists) {
    bind_condition(context, arg, scope, "exists()");
    call = *arg;
  } else if (arg->kind == ExprKind::kProperty || arg->kind == ExprKind::kSubscript) {
    bind_expression(context, *arg, scope, aggregates);
    const auto is_null = std::make_shared<Expr>(Expr{.kind = ExprKind::kIsNull, .span = call.span, .args = {arg}});
    call = {.kind = ExprKind::kNot, .span = call.span, .args = {is_null}};
  } else {
    context.fail(arg->span, "InvalidArgumentExpression", "exists() takes a pattern or a property; write x IS NOT NULL");
  }
  return {kBoolKind};
}

const Function& require_function(const Context& context, const Expr& call) {
  if (const Function* function = find_function(call.name)) return *function;
  std::vector<std::string> names = function_names();
  for (const AggregateSignature& signature : kAggregates) names.emplace_back(signature.name);
  context.fail(call.span, "UnknownFunction",
               fmt::format("there is no function '{}'{}", call.name, suggestion(call.name, names)));
}

StaticType bind_function(Context& context, Expr& call, const Scope& scope, Aggregates aggregates) {
  const Function& function = require_function(context, call);
  call.function = &function;
  require_count(context, call.span, function.name, call.args.size(), function.min_args, function.max_args);
  if (aggregates == Aggregates::kNested && function.name == "rand") {
    context.fail(call.span, "NonConstantExpression",
                 "rand() cannot be used inside an aggregate; compute it in a WITH first");
  }
  for (std::size_t i = 0; i < call.args.size(); ++i) {
    const StaticType type = bind_expression(context, *call.args[i], scope, aggregates);
    const KindSet wanted = function.parameters[std::min(i, function.parameters.size() - 1)];
    if ((type.kinds & wanted) == 0)
      context.require_kind(*call.args[i], type, wanted, fmt::format("{}()", function.name));
  }
  return {function.result};
}

void bind_procedure_arguments(Context& context, CallProcedure& call, Span span, bool stands_alone, const Scope& scope) {
  const std::vector<Procedure::Field>& inputs = call.procedure->inputs;
  const auto required = static_cast<std::size_t>(
      std::count_if(inputs.begin(), inputs.end(), [](const Procedure::Field& input) { return !input.default_value; }));
  if (!call.args && required > 0 && !stands_alone) {
    context.fail(span, "InvalidArgumentPassingMode",
                 fmt::format("inside a query, {} needs its arguments in parentheses", call.name));
  }
  std::vector<ExprPtr> args = call.args.value_or(std::vector<ExprPtr>{});
  for (std::size_t i = 0; !call.args && i < required; ++i) {
    args.push_back(std::make_shared<Expr>(Expr{.kind = ExprKind::kParameter, .span = span, .name = inputs[i].name}));
  }
  require_count(context, span, call.name, args.size(), required, inputs.size());
  for (std::size_t i = 0; i < args.size(); ++i) {
    context.require_kind(*args[i], bind_expression(context, *args[i], scope), inputs[i].kinds,
                         fmt::format("the argument '{}' of {}", inputs[i].name, call.name));
  }
  for (std::size_t i = args.size(); i < inputs.size(); ++i) {
    args.push_back(std::make_shared<Expr>(Expr{.span = span, .literal = inputs[i].default_value.value_or(Value())}));
  }
  call.args = std::move(args);
}

void bind_yields(Context& context, CallProcedure& call, Scope& scope) {
  std::vector<std::string> columns;
  for (const Procedure::Field& output : call.procedure->outputs) columns.push_back(output.name);
  for (YieldItem& item : call.yields) {
    const auto column = std::find(columns.begin(), columns.end(), item.column);
    if (column == columns.end()) {
      context.fail(item.variable.span, "UndefinedVariable",
                   fmt::format("{} yields no column '{}'{}", call.name, item.column, suggestion(item.column, columns)));
    }
    item.position = static_cast<std::uint32_t>(column - columns.begin());
    context.declare(item.variable, {call.procedure->outputs[item.position].kinds}, scope);
  }
}

}  // namespace

StaticType bind_call(Context& context, Expr& call, const Scope& scope, Aggregates aggregates) {
  if (call.kind == ExprKind::kAggregate) {
    require_aggregates_allowed(context, call, aggregates);
    return {kIntKind};
  }
  for (const AggregateSignature& signature : kAggregates) {
    if (!same_ignoring_case(call.name, signature.name)) continue;
    require_aggregates_allowed(context, call, aggregates);
    return bind_aggregate(context, call, signature, scope);
  }
  const bool is_exists = same_ignoring_case(call.name, "exists");
  if (call.distinct) {
    if (!is_exists) require_function(context, call);
    context.fail(call.span, "InvalidAggregation", fmt::format("{}() is not an aggregate; remove DISTINCT", call.name));
  }
  return is_exists ? bind_exists(context, call, scope, aggregates) : bind_function(context, call, scope, aggregates);
}

void bind_procedure(Context& context, CallProcedure& call, Span span, bool stands_alone, Scope& scope) {
  call.procedure = context.procedures().find(call.name);
  if (call.procedure == nullptr) {
    context.fail(
        span, "ProcedureNotFound",
        fmt::format("there is no procedure '{}'{}", call.name, suggestion(call.name, context.procedures().names())),
        "ProcedureError");
  }
  if (call.yields_all && !stands_alone) {
    context.fail(span, "UnexpectedSyntax", "YIELD * is only for a CALL that stands alone; name the columns");
  }
  bind_procedure_arguments(context, call, span, stands_alone, scope);
  if (stands_alone && call.yields.empty()) {
    for (const Procedure::Field& output : call.procedure->outputs) {
      call.yields.push_back({output.name, {.text = output.name, .span = span}});
    }
  }
  bind_yields(context, call, scope);
  bind_condition(context, call.where, scope, "WHERE");
}

}  // namespace anabranch::cypher::binding
