
#include <limits>

#include "cypher/bind/rules.h"
#include "value/text.h"

namespace anabranch::cypher::binding {
namespace {

// Binds the expressions that share one scope and one rule for aggregates.
class ExpressionBinder {
 public:
  ExpressionBinder(Context& context, const Scope& scope, Aggregates aggregates)
      : context_(context), scope_(scope), aggregates_(aggregates) {}

  StaticType bind(Expr& expression) const {
    using enum ExprKind;
    switch (expression.kind) {
      case kLiteral:
        return type_of(expression.literal);
      case kParameter:
        context_.use_parameter(expression.name, expression.span);
        return {};
      case kVariable:
        return bind_variable(expression);
      case kProperty:
        return bind_property(expression);
      case kSubscript: {
        const StaticType subject = bind_args(expression)[0];
        return {subject.kinds == kListKind ? subject.items : kAnyKind};
      }
      case kSlice:
        return {kListKind, bind_args(expression)[0].items};
      case kList:
        return bind_list(expression);
      case kMapProjection:
        require(expression, bind_args(expression), 0, kMapKind | kEntityKinds, "a map projection");
        return {kMapKind};
      case kMap:
        bind_args(expression);
        return {kMapKind};
      case kHasLabels:
        require(expression, bind_args(expression), 0, kEntityKinds, "a label test");
        return {kBoolKind};
      case kIn:
        require(expression, bind_args(expression), 1, kListKind, "IN");
        return {kBoolKind};
      case kNot:
        return bind_logic(expression, "NOT");
      case kAnd:
        return bind_logic(expression, "AND");
      case kOr:
        return bind_logic(expression, "OR");
      case kXor:
        return bind_logic(expression, "XOR");
      case kAdd:
        return bind_addition(expression);
      case kNegate:
      case kMultiply:
      case kDivide:
        return bind_arithmetic(expression, kNumberKinds | kDurationKind);
      case kSubtract:
        return bind_arithmetic(expression, kNumberKinds | kTemporalKinds);
      case kModulo:
      case kPower:
        return bind_arithmetic(expression, kNumberKinds);
      case kCase:
      case kSimpleCase:
        return bind_case(expression);
      case kCall:
      case kAggregate:
        return bind_call(context_, expression, scope_, aggregates_);
      case kComprehension:
      case kAll:
      case kAny:
      case kNone:
      case kSingle:
        return bind_iteration(expression);
      case kReduce:
        return bind_reduce(expression);
      case kExists:
      case kCount:
      case kCollect:
        return bind_subquery(expression);
      default:  // The comparisons and tests, which take anything.
        bind_args(expression);
        return {kBoolKind};
    }
  }

 private:
  std::vector<StaticType> bind_args(Expr& expression) const {
    std::vector<StaticType> types;
    types.reserve(expression.args.size());
    for (const ExprPtr& arg : expression.args) types.push_back(arg ? bind(*arg) : StaticType{});
    return types;
  }

  void require(const Expr& expression, const std::vector<StaticType>& types, std::size_t arg, KindSet wanted,
               std::string_view user) const {
    context_.require_kind(*expression.args[arg], types[arg], wanted, user);
  }

  // NaN and Infinity are literals unless a variable has the name.
  StaticType bind_variable(Expr& expression) const {
    const std::string& name = expression.variable.text;
    const bool is_nan = same_ignoring_case(name, "nan");
    const bool is_infinity = same_ignoring_case(name, "inf") || same_ignoring_case(name, "infinity");
    if ((!is_nan && !is_infinity) || scope_.find(name) != kNoVariable) {
      return context_.resolve(expression.variable, scope_);
    }
    expression.kind = ExprKind::kLiteral;
    expression.literal = is_nan ? std::numeric_limits<double>::quiet_NaN() : std::numeric_limits<double>::infinity();
    expression.variable = {};
    return type_of(expression.literal);
  }

  StaticType bind_property(Expr& expression) const {
    const StaticType subject = bind(*expression.args[0]);
    if ((subject.kinds & kTemporalKinds) == 0) {
      // openCypher files the same mistake under two types.
      context_.require_kind(*expression.args[0], subject, kMapKind | kEntityKinds, "a property lookup",
                            subject.kinds == kPathKind ? "SyntaxError" : "TypeError");
    }
    return {};
  }

  StaticType bind_list(Expr& list) const {
    KindSet items = 0;
    for (const StaticType item : bind_args(list)) items |= item.kinds;
    return {kListKind, items};
  }

  StaticType bind_logic(Expr& expression, std::string_view name) const {
    for (const ExprPtr& operand : expression.args) bind_condition(context_, operand, scope_, name, aggregates_);
    return {kBoolKind};
  }

  StaticType bind_addition(Expr& expression) const {
    const std::vector<StaticType> types = bind_args(expression);
    if (types[0].kinds == kListKind || types[1].kinds == kListKind) return {kListKind};
    return {((types[0] | types[1]).kinds & ~kNumberKinds) == 0 ? kNumberKinds : kAnyKind};
  }

  StaticType bind_arithmetic(Expr& expression, KindSet operands) const {
    const std::vector<StaticType> types = bind_args(expression);
    KindSet result = kNumberKinds;
    for (std::size_t i = 0; i < types.size(); ++i) {
      if ((types[i].kinds & operands) == 0) require(expression, types, i, kNumberKinds, "arithmetic");
      if ((types[i].kinds & operands & kTemporalKinds) != 0) result |= operands;
    }
    return {result};
  }

  StaticType bind_case(Expr& expression) const {
    const std::vector<ExprPtr>& args = expression.args;
    const bool is_simple = expression.kind == ExprKind::kSimpleCase;
    if (is_simple) bind(*args[0]);
    StaticType result{0, 0};
    for (std::size_t when = is_simple ? 1 : 0; when + 1 < args.size(); when += 2) {
      if (is_simple) {
        bind(*args[when]);
      } else {
        bind_condition(context_, args[when], scope_, "WHEN", aggregates_);
      }
      result = result | bind(*args[when + 1]);
    }
    return result | bind(*args.back());
  }

  StaticType bind_iteration(Expr& expression) const {
    const StaticType list = bind(*expression.args[0]);
    Scope body(&scope_);
    context_.create(expression.variable, {list.items});
    body.add(expression.variable);
    bind_condition(context_, expression.args[1], body, "WHERE");
    if (expression.kind != ExprKind::kComprehension) return {kBoolKind};
    return {kListKind, expression.args[2] ? bind_expression(context_, *expression.args[2], body).kinds : list.items};
  }

  StaticType bind_reduce(Expr& expression) const {
    bind(*expression.args[1]);
    const StaticType list = bind(*expression.args[0]);
    Scope body(&scope_);
    context_.create(expression.accumulator, {});
    body.add(expression.accumulator);
    if (expression.variable.text == expression.accumulator.text) context_.require_unused(expression.variable, body);
    context_.create(expression.variable, {list.items});
    body.add(expression.variable);
    bind_expression(context_, *expression.args[2], body);
    return {};
  }

  StaticType bind_subquery(Expr& expression) const {
    if (expression.kind == ExprKind::kExists && expression.is_pattern) {
      context_.fail(expression.span, "UnexpectedSyntax",
                    "a bare pattern can only be a condition; write EXISTS { pattern }, COUNT { pattern } or "
                    "[p = pattern | p]");
    }
    return bind_subquery_expression(context_, expression, scope_);
  }

  Context& context_;
  const Scope& scope_;
  Aggregates aggregates_;
};

}  // namespace

StaticType bind_expression(Context& context, Expr& expression, const Scope& scope, Aggregates aggregates) {
  return ExpressionBinder(context, scope, aggregates).bind(expression);
}

void bind_condition(Context& context, const ExprPtr& condition, const Scope& scope, std::string_view user,
                    Aggregates aggregates) {
  if (!condition) return;
  if (condition->kind == ExprKind::kExists && condition->is_pattern) {
    require_defined_variables(context, std::get<Match>(condition->subquery->branches[0][0].body).paths[0], scope);
    bind_subquery_expression(context, *condition, scope);
    return;
  }
  context.require_kind(*condition, bind_expression(context, *condition, scope, aggregates), kBoolKind, user);
}

}  // namespace anabranch::cypher::binding
