#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "cypher/bind/equivalence.h"
#include "cypher/bind/rules.h"
#include "cypher/parse/location.h"

namespace anabranch::cypher::binding {
namespace {

// A variable, or a property of one: the only keys that openCypher lets an expression use beside an aggregate.
bool is_lookup(const Expr& expression) {
  return expression.kind == ExprKind::kVariable ||
         (expression.kind == ExprKind::kProperty && is_lookup(*expression.args[0]));
}

// Finds items by their values.
class ItemIndex {
 public:
  explicit ItemIndex(std::vector<ProjectionItem>& items) : items_(items) {}

  const ProjectionItem& add(ProjectionItem item) { return items_.emplace_back(std::move(item)); }

  const ProjectionItem* find(Context& context, const Expr& expression) {
    while (places_.size() < items_.size())
      places_.emplace(hash_expression(*items_[places_.size()].value), places_.size());
    for (auto [place, end] = places_.equal_range(hash_expression(expression)); place != end; ++place) {
      if (same_expression(context, *items_[place->second].value, expression)) return &items_[place->second];
    }
    return nullptr;
  }

 private:
  std::vector<ProjectionItem>& items_;
  std::multimap<std::uint64_t, std::size_t> places_;
};

// Brings one WITH or RETURN into the normal form that Projection describes.
class ProjectionBinder {
 public:
  ProjectionBinder(Context& context, Projection& projection, const Scope& input)
      : context_(context), projection_(projection), input_(input) {}

  /// Returns the scope after the clause.
  Scope bind(Span span, bool needs_names) {
    if (projection_.star) expand_star(span);
    bind_items();
    if (groups_) group();
    Scope output(input_.enclosing());
    Scope both(&input_);
    for (std::size_t i = 0; i < projection_.items.size(); ++i) {
      name_item(projection_.items[i], types_[i], output);
      both.add(projection_.items[i].variable);
    }
    for (SortKey& key : projection_.order) {
      bind_expression(context_, *key.value, both, groups_ ? Aggregates::kAllowed : Aggregates::kRefused);
      use_results(key.value);
    }
    bind_row_count(projection_.skip, both, "SKIP");
    bind_row_count(projection_.limit, both, "LIMIT");
    bind_condition(context_, projection_.where, both, "WHERE", groups_ ? Aggregates::kAllowed : Aggregates::kRefused);
    if (projection_.where) use_results(projection_.where);
    if (needs_names) require_aliases();
    return output;
  }

 private:
  void expand_star(Span span) {
    if (projection_.is_return && input_.own().empty() && input_.enclosing() == nullptr) {
      context_.fail(span, "NoVariablesInScope", "RETURN * has no variables to return; name a node or a value first");
    }
    std::set<std::string_view> listed;
    for (const ProjectionItem& item : projection_.items) listed.insert(item.variable.text);
    std::vector<ProjectionItem> items;
    for (const auto& [text, id] : input_.own()) {
      const Name name{text, id, span};
      if (!listed.contains(text)) items.push_back({reference_to(name, span), name});
    }
    projection_.items.insert(projection_.items.begin(), items.begin(), items.end());
    projection_.star = false;
  }

  void bind_items() {
    for (const ProjectionItem& item : projection_.items) {
      if (!item.has_alias && item.value->kind != ExprKind::kVariable && unnamed_ == nullptr) unnamed_ = &item;
      types_.push_back(bind_expression(context_, *item.value, input_, Aggregates::kAllowed));
      groups_ = groups_ || has_aggregate(*item.value);
    }
    if ((groups_ || projection_.distinct) && input_.enclosing() != nullptr) {
      for (const auto& [text, id] : input_.enclosing()->visible()) constants_.insert(id);
    }
  }

  void require_aliases() const {
    if (unnamed_ == nullptr) return;
    context_.fail(
        unnamed_->variable.span, "NoExpressionAlias",
        fmt::format("{} needs a name here; add AS and one", excerpt(context_.text(), unnamed_->variable.span)));
  }

  void name_item(ProjectionItem& item, StaticType type, Scope& output) {
    if (output.own().contains(item.variable.text)) {
      context_.fail(item.variable.span, "ColumnNameConflict",
                    fmt::format("two columns are named '{}'; rename one with AS", item.variable.text));
    }
    if (item.value->kind == ExprKind::kVariable) {
      item.variable.id = item.value->variable.id;
      context_.rename(item.variable);
    } else {
      context_.create(item.variable, type);
    }
    output.add(item.variable);
  }

  void group() {
    std::vector<std::size_t> aggregating;
    for (std::size_t i = 0; i < projection_.items.size(); ++i) {
      ExprPtr& value = projection_.items[i].value;
      if (has_aggregate(*value)) {
        aggregating.push_back(i);
      } else {
        pull_out(value, types_[i], keys_);
      }
    }
    for (const std::size_t i : aggregating) {
      ExprPtr& value = projection_.items[i].value;
      pull_out_aggregates(value, types_[i]);
      substitute(value, keys_, is_lookup);
      for (const Name& name : free_variables(context_, *value)) {
        if (!survives_grouping(name.id)) fail_ambiguous(name);
      }
    }
  }

  // Moves the expression into `computed` unless it is there already, and leaves its variable in its place.
  void pull_out(ExprPtr& expression, StaticType type, ItemIndex& computed) {
    const ProjectionItem* item = computed.find(context_, *expression);
    if (item == nullptr) {
      Name variable = expression->variable;
      if (expression->kind != ExprKind::kVariable) {
        variable = {.span = expression->span};
        context_.create(variable, type);
      }
      grouped_.insert(variable.id);
      item = &computed.add({expression, std::move(variable)});
    }
    expression = reference_to(item->variable, expression->span);
  }

  void pull_out_aggregates(ExprPtr& expression, StaticType type) {
    if (expression->kind == ExprKind::kAggregate) return pull_out(expression, type, aggregates_);
    for (ExprPtr& arg : expression->args) {
      if (arg) pull_out_aggregates(arg, {});
    }
  }

  // Replaces each largest part that is `eligible` and has been computed already with its variable.
  void substitute(ExprPtr& expression, ItemIndex& computed, bool (*eligible)(const Expr&)) {
    if (!expression || expression->kind == ExprKind::kLiteral || expression->kind == ExprKind::kVariable) return;
    if (const ProjectionItem* item = eligible(*expression) ? computed.find(context_, *expression) : nullptr) {
      expression = reference_to(item->variable, expression->span);
    } else if (expression->kind != ExprKind::kAggregate) {
      for (ExprPtr& arg : expression->args) substitute(arg, computed, eligible);
    }
  }

  // Makes a sort key or condition read what the clause has computed, and checks that it needs nothing else.
  void use_results(ExprPtr& expression) {
    const auto anything = [](const Expr&) { return true; };
    const bool aggregates = groups_ && has_aggregate(*expression);
    substitute(expression, aggregates_, anything);
    substitute(expression, keys_, aggregates ? is_lookup : +anything);
    substitute(expression, items_, anything);
    if (!groups_ && !projection_.distinct) return;
    for (const Name& name : free_variables(context_, *expression)) {
      if (is_item(name.id) || constants_.contains(name.id) || (!projection_.distinct && grouped_.contains(name.id)))
        continue;
      if (aggregates && is_in_key(name.id) && !has_aggregate(*expression)) fail_ambiguous(name);
      context_.fail(name.span, "UndefinedVariable",
                    fmt::format("{} is not available after {}; add what is needed of it to the items",
                                excerpt(context_.text(), name.span), groups_ ? "an aggregation" : "DISTINCT"));
    }
    if (has_aggregate(*expression)) {
      context_.fail(expression->span, "InvalidAggregation", "this aggregate is not among the items; add it to them");
    }
  }

  bool survives_grouping(VariableId variable) const {
    return grouped_.contains(variable) || constants_.contains(variable);
  }

  bool is_item(VariableId variable) const {
    return std::any_of(projection_.items.begin(), projection_.items.end(),
                       [&](const ProjectionItem& item) { return item.variable.id == variable; });
  }

  bool is_in_key(VariableId variable) {
    for (const ProjectionItem& key : projection_.group_keys) {
      for (const Name& name : free_variables(context_, *key.value)) {
        if (name.id == variable) return true;
      }
    }
    return false;
  }

  [[noreturn]] void fail_ambiguous(const Name& name) const {
    context_.fail(name.span, "AmbiguousAggregationExpression",
                  fmt::format("'{}' is used beside an aggregate but is not a grouping key; make it an item of its own, "
                              "or aggregate in a WITH first",
                              name.text));
  }

  void bind_row_count(const ExprPtr& count, const Scope& scope, std::string_view keyword) {
    if (!count) return;
    const StaticType type = bind_expression(context_, *count, scope);
    if (!free_variables(context_, *count).empty()) {
      context_.fail(count->span, "NonConstantExpression",
                    fmt::format("{} cannot depend on a variable; use a number or a parameter", keyword));
    }
    context_.require_kind(*count, type, kIntKind, keyword);
    if (count->kind != ExprKind::kLiteral) return;
    if (count->literal.is_null())
      context_.fail(count->span, "InvalidArgumentType", fmt::format("{} cannot be null", keyword));
    if (count->literal.as_int() < 0) {
      context_.fail(count->span, "NegativeIntegerArgument", fmt::format("{} cannot be negative", keyword));
    }
  }

  Context& context_;
  Projection& projection_;
  const Scope& input_;
  ItemIndex keys_{projection_.group_keys};
  ItemIndex aggregates_{projection_.aggregates};
  ItemIndex items_{projection_.items};
  std::vector<StaticType> types_;            // Of the items.
  const ProjectionItem* unnamed_ = nullptr;  // The first expression without an alias.
  bool groups_ = false;
  std::set<VariableId> grouped_;    // The keys and the aggregates.
  std::set<VariableId> constants_;  // The enclosing query's variables.
};

}  // namespace

ExprPtr reference_to(const Name& variable, Span span) {
  return std::make_shared<Expr>(
      Expr{.kind = ExprKind::kVariable, .span = span, .variable = {variable.text, variable.id, span}});
}

void bind_projection(Context& context, Projection& projection, Span span, bool needs_names, Scope& scope) {
  scope = ProjectionBinder(context, projection, scope).bind(span, needs_names);
}

}  // namespace anabranch::cypher::binding
