#include "cypher/bind/equivalence.h"

#include <algorithm>
#include <utility>

#include "base/hash.h"
#include "cypher/parse/location.h"
#include "value/compare.h"

namespace anabranch::cypher::binding {
namespace {

bool same_labels(const LabelExpr& left, const LabelExpr& right) {
  return left.kind == right.kind && left.name == right.name &&
         std::equal(left.operands.begin(), left.operands.end(), right.operands.begin(), right.operands.end(),
                    same_labels);
}

bool same_attributes(const Expr& left, const Expr& right) {
  const bool same_name =
      left.function != nullptr ? left.function == right.function && !left.function->is_random : left.name == right.name;
  return left.kind == right.kind && left.args.size() == right.args.size() && same_name &&
         left.aggregate == right.aggregate && left.distinct == right.distinct && left.literal == right.literal &&
         left.keys == right.keys && left.all_properties == right.all_properties && left.kinds == right.kinds &&
         same_labels(left.labels, right.labels);
}

class Comparer {
 public:
  explicit Comparer(Context& context) : context_(context) {}

  bool same(const Expr& left, const Expr& right) {
    if (!same_attributes(left, right)) return false;
    if (left.kind == ExprKind::kVariable) return same_variable(left.variable, right.variable);
    if (left.subquery) return same_subquery(*left.subquery, *right.subquery);
    if (left.variable.id != kNoVariable) locals_.emplace_back(left.variable.id, right.variable.id);
    if (left.accumulator.id != kNoVariable) locals_.emplace_back(left.accumulator.id, right.accumulator.id);
    return std::equal(
        left.args.begin(), left.args.end(), right.args.begin(),
        [&](const ExprPtr& one, const ExprPtr& other) { return one && other ? same(*one, *other) : one == other; });
  }

 private:
  bool same_variable(const Name& left, const Name& right) const {
    return left.id == right.id ||
           std::find(locals_.begin(), locals_.end(), std::pair(left.id, right.id)) != locals_.end();
  }

  bool same_subquery(const Query& left, const Query& right) {
    const std::vector<Name>& ours = context_.captures(left);
    const std::vector<Name>& theirs = context_.captures(right);
    return text_of(context_.text(), left.span) == text_of(context_.text(), right.span) &&
           std::equal(ours.begin(), ours.end(), theirs.begin(), theirs.end(),
                      [&](const Name& one, const Name& other) { return same_variable(one, other); });
  }

  Context& context_;
  std::vector<std::pair<VariableId, VariableId>> locals_;  // The variables of comprehensions that correspond.
};

void add_free_variables(Context& context, const Expr& expression, std::vector<Name>& found) {
  if (expression.kind == ExprKind::kVariable) return found.push_back(expression.variable);
  if (expression.subquery) {
    const std::vector<Name>& captures = context.captures(*expression.subquery);
    found.insert(found.end(), captures.begin(), captures.end());
  }
  const auto first = static_cast<std::ptrdiff_t>(found.size());
  for (const ExprPtr& arg : expression.args) {
    if (arg) add_free_variables(context, *arg, found);
  }
  if (expression.variable.id == kNoVariable) return;
  const auto is_local = [&](const Name& name) {
    return name.id == expression.variable.id || name.id == expression.accumulator.id;
  };
  found.erase(std::remove_if(found.begin() + first, found.end(), is_local), found.end());
}

}  // namespace

bool same_expression(Context& context, const Expr& left, const Expr& right) {
  return left.kind == right.kind && Comparer(context).same(left, right);
}

std::uint64_t hash_expression(const Expr& expression) {
  const auto kind = static_cast<std::uint64_t>(expression.kind);
  if (expression.kind == ExprKind::kVariable) return hash_combine(kind, expression.variable.id);
  if (expression.kind == ExprKind::kLiteral) return hash_value(expression.literal);
  // The variable of a comprehension has another id in each copy, so only the list counts.
  if (expression.variable.id != kNoVariable) return hash_combine(kind, hash_expression(*expression.args[0]));
  std::uint64_t hash =
      hash_combine(kind, hash_bytes(expression.function != nullptr ? expression.function->name : expression.name));
  for (const ExprPtr& arg : expression.args) hash = hash_combine(hash, arg ? hash_expression(*arg) : 0);
  return hash;
}

std::vector<Name> free_variables(Context& context, const Expr& expression) {
  std::vector<Name> found;
  add_free_variables(context, expression, found);
  return found;
}

bool has_aggregate(const Expr& expression) {
  return expression.kind == ExprKind::kAggregate ||
         std::any_of(expression.args.begin(), expression.args.end(),
                     [](const ExprPtr& arg) { return arg && has_aggregate(*arg); });
}

}  // namespace anabranch::cypher::binding
