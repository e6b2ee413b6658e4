#include "cypher/plan/syntax.h"

#include "base/overloaded.h"
#include "cypher/functions/function.h"

namespace anabranch::cypher {
namespace {

template <class Tree>
Variables mentioned_in(const Tree& tree) {
  Variables found;
  const Visitor visitor{
      .expr =
          [&](const Expr& expr) {
            if (expr.kind == ExprKind::kVariable) found.add(expr.variable.id);
            return true;
          },
      .node = [&](const NodePattern& node) { found.add(node.variable.id); },
      .edge = [&](const EdgePattern& edge) { found.add(edge.variable.id); },
  };
  visitor.visit(tree);
  return found;
}

bool contains(const Expr& root, bool (*test)(const Expr&)) {
  bool found = false;
  const Visitor visitor{.expr = [&](const Expr& expr) {
    found = found || test(expr);
    return !found;
  }};
  visitor.visit(root);
  return found;
}

}  // namespace

void Visitor::visit(const Expr& root) const {
  if (expr && !expr(root)) return;
  for (const ExprPtr& arg : root.args) visit(arg);
  if (root.subquery) visit(*root.subquery);
}

void Visitor::visit(const ExprPtr& root) const {
  if (root) visit(*root);
}

void Visitor::visit(const PathPattern& path) const {
  for (const NodePattern& pattern : path.nodes) {
    if (node) node(pattern);
    visit(pattern.properties);
    visit(pattern.where);
  }
  for (const EdgePattern& pattern : path.edges) {
    if (edge) edge(pattern);
    visit(pattern.properties);
    visit(pattern.where);
  }
}

void Visitor::visit(const std::vector<SetItem>& items) const {
  for (const SetItem& item : items) {
    visit(item.target);
    visit(item.value);
  }
}

void Visitor::visit(const Clause& root) const {
  if (clause && !clause(root)) return;
  const auto each = [this](const auto& trees) {
    for (const auto& tree : trees) visit(tree);
  };
  std::visit(Overloaded{
                 [&](const Match& match) {
                   each(match.paths);
                   visit(match.where);
                 },
                 [&](const Unwind& unwind) { visit(unwind.list); },
                 [&](const Projection& projection) {
                   for (const auto* items : {&projection.group_keys, &projection.aggregates, &projection.items}) {
                     for (const ProjectionItem& item : *items) visit(item.value);
                   }
                   for (const SortKey& key : projection.order) visit(key.value);
                   each(std::vector{projection.skip, projection.limit, projection.where});
                 },
                 [&](const Create& create) { each(create.paths); },
                 [&](const Set& set) { visit(set.items); },
                 [&](const Merge& merge) {
                   visit(merge.path);
                   visit(merge.on_create);
                   visit(merge.on_match);
                 },
                 [&](const Delete& remove) { each(remove.targets); },
                 [&](const Foreach& loop) {
                   visit(loop.list);
                   each(loop.body);
                 },
                 [&](const CallSubquery& call) { visit(*call.body); },
                 [&](const CallProcedure& call) {
                   if (call.args) each(*call.args);
                   visit(call.where);
                 },
             },
             root.body);
}

void Visitor::visit(const Query& query) const {
  for (const auto& branch : query.branches) {
    for (const Clause& each : branch) visit(each);
  }
}

Variables mentioned(const Expr& expr) { return mentioned_in(expr); }
Variables mentioned(const Clause& clause) { return mentioned_in(clause); }

bool is_random(const Expr& expr) {
  return contains(expr, [](const Expr& part) { return part.function != nullptr && part.function->is_random; });
}

bool is_subquery(const Expr& expr) { return expr.subquery != nullptr; }
bool has_subquery(const Expr& expr) { return contains(expr, is_subquery); }
bool is_variable(const Expr& expr, VariableId id) { return expr.kind == ExprKind::kVariable && expr.variable.id == id; }

bool is_call_on(const Expr& expr, std::string_view name, VariableId variable) {
  return expr.kind == ExprKind::kCall && expr.function->name == name && expr.args.size() == 1 &&
         is_variable(*expr.args[0], variable);
}

void split_conjuncts(const ExprPtr& expr, std::vector<ExprPtr>& out) {
  if (!expr) return;
  if (expr->kind != ExprKind::kAnd) {
    out.push_back(expr);
    return;
  }
  // Each conjunct becomes a step, so the tail of a very long chain stays whole.
  constexpr std::size_t kMaxConjuncts = 256;
  auto operand = expr->args.begin();
  for (; operand != expr->args.end() && (out.size() < kMaxConjuncts || operand + 1 == expr->args.end()); ++operand) {
    split_conjuncts(*operand, out);
  }
  if (operand != expr->args.end()) out.push_back(make_expr(ExprKind::kAnd, {operand, expr->args.end()}, expr->span));
}

std::vector<std::string> required_labels(const LabelExpr& labels) {
  if (labels.kind == LabelExpr::Kind::kName) return {labels.name};
  std::vector<std::string> required;
  if (labels.kind == LabelExpr::Kind::kAnd) {
    for (const LabelExpr& operand : labels.operands) {
      for (std::string& label : required_labels(operand)) required.push_back(std::move(label));
    }
  }
  return required;
}

ExprPtr make_expr(ExprKind kind, std::vector<ExprPtr> args, Span span) {
  return std::make_shared<Expr>(Expr{.kind = kind, .span = span, .args = std::move(args)});
}

ExprPtr make_variable(VariableId id, Span span) {
  ExprPtr variable = make_expr(ExprKind::kVariable, {}, span);
  variable->variable.id = id;
  return variable;
}

ExprPtr make_property(VariableId id, const std::string& name, Span span) {
  ExprPtr property = make_expr(ExprKind::kProperty, {make_variable(id, span)}, span);
  property->name = name;
  return property;
}

ExprPtr make_label_test(VariableId id, const LabelExpr& labels) {
  ExprPtr test = make_expr(ExprKind::kHasLabels, {make_variable(id)}, {});
  test->labels = labels;
  return test;
}

}  // namespace anabranch::cypher
