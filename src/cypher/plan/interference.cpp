#include "cypher/plan/interference.h"

#include <algorithm>

#include "cypher/functions/function.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

enum class Aspect : std::uint8_t { kProperty, kLabel, kType };

struct Access {
  Aspect aspect;
  std::string name;  ///< Empty for any.
  const Clause* clause;
  VariableId subject = kNoVariable;  ///< The element, if it is just a variable.
  VariableId source = kNoVariable;   ///< The `row` of `{name: row.name}` or of `SET subject += row`.
};

VariableId variable_of(const ExprPtr& expr) {
  return expr->kind == ExprKind::kVariable ? expr->variable.id : kNoVariable;
}

bool is_data(const Expr& expr, const Variables& data) {
  // A comprehension's own variables are data if all that they can be made from is.
  Variables outer = mentioned(expr);
  const Visitor visitor{.expr = [&](const Expr& part) {
    if (part.kind == ExprKind::kVariable) return false;
    outer.remove(part.variable.id);
    outer.remove(part.accumulator.id);
    return true;
  }};
  visitor.visit(expr);
  return !has_subquery(expr) && outer.is_within(data);
}

/// The node of a MERGE that does nothing but find or make one.
const NodePattern* merged_node(const Clause& clause) {
  const auto* merge = std::get_if<Merge>(&clause.body);
  const bool is_bare =
      merge != nullptr && merge->path.edges.empty() && merge->on_create.empty() && merge->on_match.empty();
  return is_bare && merge->path.nodes[0].labels && merge->path.nodes[0].properties ? merge->path.nodes.data() : nullptr;
}

/// Two such clauses with the same labels and keys make the same nodes in either order.
bool commute(const Clause& first, const Clause& second) {
  const NodePattern* one = merged_node(first);
  const NodePattern* other = merged_node(second);
  return one != nullptr && other != nullptr && required_labels(*one->labels) == required_labels(*other->labels) &&
         one->properties->keys == other->properties->keys;
}

bool conflict(const Access& read, const Access& write) {
  const bool overlap = read.name == write.name || read.name.empty() || write.name.empty();
  if (read.aspect != write.aspect || !overlap) return false;
  const bool same_subject = read.subject != kNoVariable && read.subject == write.subject;
  // It writes back the value that the element was found by.
  if (same_subject && read.source != kNoVariable && read.source == write.source) return false;
  if (read.clause != write.clause) return !commute(*read.clause, *write.clause);
  // A clause orders its own rows. A SET does so only where they have the same target.
  return std::holds_alternative<Set>(read.clause->body) && !same_subject;
}

/// What the clauses of a body read and write.
class Effects {
 public:
  Effects(const Clause& root, Variables imports, const Variables& data)
      : data_(data), known_nodes_(std::move(imports)) {
    const Visitor visitor{.clause = [&](const Clause& clause) {
      add_clause(clause);
      return true;
    }};
    visitor.visit(root);
  }

  bool interfere() const {
    return (matches_ && deletes_) || std::ranges::any_of(reads_, [&](const Access& read) {
             return std::ranges::any_of(writes_, [&](const Access& write) { return conflict(read, write); });
           });
  }

 private:
  void add(std::vector<Access>& accesses, Aspect aspect, std::string name = "", const ExprPtr& subject = nullptr) {
    if (subject && is_data(*subject, data_)) return;
    accesses.push_back({aspect, std::move(name), clause_, subject ? variable_of(subject) : kNoVariable});
  }

  void add(std::vector<Access>& accesses, Aspect aspect, const LabelExpr& labels) {
    if (labels.kind == LabelExpr::Kind::kNot) add(accesses, aspect);
    if (labels.operands.empty()) add(accesses, aspect, labels.name);
    for (const LabelExpr& operand : labels.operands) add(accesses, aspect, operand);
  }

  void add_tested(const Name& element, const ExprPtr& properties) {
    for (std::size_t i = 0; properties && i < properties->keys.size(); ++i) {
      const Expr& value = *properties->args[i];
      const bool is_namesake = value.kind == ExprKind::kProperty && value.name == properties->keys[i];
      reads_.push_back({Aspect::kProperty, properties->keys[i], clause_, element.id,
                        is_namesake ? variable_of(value.args[0]) : kNoVariable});
    }
  }

  void add_pattern(const PathPattern& path, bool reads, bool writes) {
    for (const NodePattern& node : path.nodes) {
      const bool is_new = !known_nodes_.has(node.variable.id);
      known_nodes_.add(node.variable.id);
      if (reads) add_tested(node.variable, node.properties);
      if (reads && node.labels) add(reads_, Aspect::kLabel, *node.labels);
      if (reads && !node.labels && is_new && path.edges.empty()) add(reads_, Aspect::kLabel);
      if (writes && is_new) add(writes_, Aspect::kLabel, node.labels.value_or(LabelExpr{}));
    }
    for (const EdgePattern& edge : path.edges) {
      if (reads) add_tested(edge.variable, edge.properties);
      if (reads) add(reads_, Aspect::kType, edge.types.value_or(LabelExpr{}));
      if (writes) add(writes_, Aspect::kType, edge.types.value_or(LabelExpr{}));
    }
  }

  void add_items(const std::vector<SetItem>& items) {
    for (const SetItem& item : items) {
      for (const std::string& label : item.labels) add(writes_, Aspect::kLabel, label, item.target);
      if (!item.value) continue;
      const bool copies = item.kind != SetItem::Kind::kProperty;
      writes_.push_back({Aspect::kProperty, item.property, clause_, variable_of(item.target),
                         copies ? variable_of(item.value) : kNoVariable});
      if (copies && item.value->kind != ExprKind::kMap) add(reads_, Aspect::kProperty, "", item.value);
    }
  }

  void add_read(const Expr& expr) {
    const std::string_view function = expr.function != nullptr ? expr.function->name : "";
    if (expr.kind == ExprKind::kProperty) {
      add(reads_, Aspect::kProperty, expr.name, expr.args[0]);
    } else if ((expr.kind == ExprKind::kSubscript && !expr.args[1]->literal.is_number()) || expr.all_properties ||
               function == "properties" || function == "keys") {
      add(reads_, Aspect::kProperty, "", expr.args[0]);
    } else if (expr.kind == ExprKind::kHasLabels) {
      add(reads_, Aspect::kLabel, expr.labels);
    } else if (function == "labels") {
      add(reads_, Aspect::kLabel);
    }
  }

  void add_clause(const Clause& clause) {
    clause_ = &clause;
    const Visitor reader{
        .expr =
            [&](const Expr& expr) {
              add_read(expr);
              return !is_subquery(expr);
            },
        .clause = [&](const Clause& inner) { return &inner == &clause; },
    };
    reader.visit(clause);

    if (const auto* match = std::get_if<Match>(&clause.body)) {
      matches_ = true;
      for (const PathPattern& path : match->paths) add_pattern(path, true, false);
    } else if (const auto* create = std::get_if<Create>(&clause.body)) {
      for (const PathPattern& path : create->paths) add_pattern(path, false, true);
    } else if (const auto* merge = std::get_if<Merge>(&clause.body)) {
      matches_ = true;
      add_pattern(merge->path, true, true);
      add_items(merge->on_create);
      add_items(merge->on_match);
    } else if (const auto* set = std::get_if<Set>(&clause.body)) {
      add_items(set->items);
    } else if (std::holds_alternative<CallProcedure>(clause.body)) {
      matches_ = true;
      for (const Aspect aspect : {Aspect::kProperty, Aspect::kLabel, Aspect::kType}) add(reads_, aspect);
    }
    deletes_ = deletes_ || std::holds_alternative<Delete>(clause.body);
  }

  const Variables& data_;
  Variables known_nodes_;
  const Clause* clause_ = nullptr;
  std::vector<Access> reads_;
  std::vector<Access> writes_;
  bool matches_ = false;
  bool deletes_ = false;
};

}  // namespace

Variables data_variables(const Query& query) {
  Variables data;
  const auto define = [&](const Name& variable, const ExprPtr& value) {
    if (is_data(*value, data)) data.add(variable.id);
  };
  const Visitor visitor{.clause = [&](const Clause& clause) {
    if (const auto* unwind = std::get_if<Unwind>(&clause.body)) define(unwind->variable, unwind->list);
    if (const auto* loop = std::get_if<Foreach>(&clause.body)) define(loop->variable, loop->list);
    if (const auto* projection = std::get_if<Projection>(&clause.body)) {
      for (const ProjectionItem& item : projection->items) define(item.variable, item.value);
    }
    return true;
  }};
  if (query.writes) visitor.visit(query);
  return data;
}

bool rows_interfere(const Clause& clause, const Variables& imports, const Variables& data_variables) {
  return Effects(clause, imports, data_variables).interfere();
}

}  // namespace anabranch::cypher
