#pragma once

#include <functional>
#include <string>
#include <vector>

#include "cypher/parse/ast.h"
#include "cypher/plan/variables.h"

// Questions about bound syntax trees, and makers of the few expressions that the planner adds.
namespace anabranch::cypher {

/// Walks a tree from the top down. Any callback may be left empty.
struct Visitor {
  /// False skips what is inside the expression.
  std::function<bool(const Expr&)> expr{};
  std::function<void(const NodePattern&)> node{};
  std::function<void(const EdgePattern&)> edge{};
  /// False skips what is inside the clause.
  std::function<bool(const Clause&)> clause{};

  void visit(const Expr& root) const;
  void visit(const ExprPtr& root) const;
  void visit(const PathPattern& path) const;
  void visit(const std::vector<SetItem>& items) const;
  void visit(const Clause& root) const;
  void visit(const Query& query) const;
};

/// Every variable that the tree names, also those that it defines itself.
Variables mentioned(const Expr& expr);
Variables mentioned(const Clause& clause);

bool is_random(const Expr& expr);
bool is_subquery(const Expr& expr);
bool has_subquery(const Expr& expr);
bool is_variable(const Expr& expr, VariableId id);
/// Whether this is `name(variable)`.
bool is_call_on(const Expr& expr, std::string_view name, VariableId variable);

/// Appends the operands of nested ANDs, or else the expression itself, if there is one.
void split_conjuncts(const ExprPtr& expr, std::vector<ExprPtr>& out);
/// The labels that every match must have.
std::vector<std::string> required_labels(const LabelExpr& labels);

ExprPtr make_expr(ExprKind kind, std::vector<ExprPtr> args, Span span);
ExprPtr make_variable(VariableId id, Span span = {});
ExprPtr make_property(VariableId id, const std::string& name, Span span);
ExprPtr make_label_test(VariableId id, const LabelExpr& labels);

}  // namespace anabranch::cypher
