#include <fmt/core.h>

#include "cypher/bind/rules.h"

namespace anabranch::cypher::binding {
namespace {

// Binds the patterns of a CREATE or a MERGE.
class NewPathBinder {
 public:
  NewPathBinder(Context& context, Scope& scope, bool merges)
      : context_(context), scope_(scope), merges_(merges), clause_(merges ? "MERGE" : "CREATE") {}

  // Properties see what is made before their element: the nodes from left to right, and then the edges.
  void bind(PathPattern& path) {
    if (path.search != PathPattern::Search::kAll) {
      context_.fail(path.span, "UnexpectedSyntax", fmt::format("{} cannot make a shortest path; use MATCH", clause_));
    }
    for (NodePattern& node : path.nodes) bind_node(node, path.edges.empty());
    for (EdgePattern& edge : path.edges) bind_edge(edge);
    if (!path.variable.text.empty()) context_.declare(path.variable, {kPathKind}, scope_);
  }

 private:
  void bind_node(NodePattern& node, bool stands_alone) {
    const bool exists = scope_.find(node.variable.text) != kNoVariable;
    if (exists && (stands_alone || node.labels || node.properties)) {
      context_.fail(node.variable.span, "VariableAlreadyBound",
                    fmt::format("{} cannot make '{}', which is already defined; write ({}) to attach a relationship to "
                                "it, or change it with SET",
                                clause_, node.variable.text, node.variable.text));
    }
    if (node.labels) require_plain(*node.labels);
    bind_contents(node.properties, node.where);
    bind_element(context_, node.variable, {kNodeKind}, scope_);
  }

  void bind_edge(EdgePattern& edge) {
    context_.require_unused(edge.variable, scope_);
    if (edge.hops) {
      context_.fail(edge.span, "CreatingVarLength",
                    fmt::format("{} makes one relationship at a time; remove the length", clause_));
    }
    if (!edge.types || edge.types->kind != LabelExpr::Kind::kName) {
      context_.fail(edge.span, "NoSingleRelationshipType",
                    fmt::format("a relationship in {} needs exactly one type, as in -[:KNOWS]->", clause_));
    }
    if (edge.arrow == Arrow::kEither && !merges_) {
      context_.fail(edge.span, "RequiresDirectedRelationship",
                    "a relationship in CREATE needs one direction, as in -[:KNOWS]->");
    }
    bind_contents(edge.properties, edge.where);
    context_.declare(edge.variable, {kEdgeKind}, scope_);
  }

  void require_plain(const LabelExpr& labels) const {
    if (labels.kind != LabelExpr::Kind::kName && labels.kind != LabelExpr::Kind::kAnd) {
      context_.fail(labels.span, "UnexpectedSyntax", fmt::format("{} needs plain labels, as in :A:B", clause_));
    }
    for (const LabelExpr& operand : labels.operands) require_plain(operand);
  }

  void bind_contents(const ExprPtr& properties, const ExprPtr& where) {
    if (where) {
      context_.fail(where->span, "UnexpectedSyntax",
                    fmt::format("a pattern in {} cannot have WHERE; filter before it", clause_));
    }
    if (!properties) return;
    if (merges_ && properties->kind == ExprKind::kParameter) {
      context_.fail(properties->span, "InvalidParameterUse",
                    "a parameter cannot stand for the properties of a MERGE; write {key: $map.key}");
    }
    bind_expression(context_, *properties, scope_);
  }

  Context& context_;
  Scope& scope_;
  bool merges_;
  std::string_view clause_;
};

}  // namespace

void bind_create(Context& context, Create& create, Scope& scope) {
  for (PathPattern& path : create.paths) NewPathBinder(context, scope, false).bind(path);
}

void bind_merge(Context& context, Merge& merge, Scope& scope) {
  NewPathBinder(context, scope, true).bind(merge.path);
  bind_set_items(context, merge.on_create, scope);
  bind_set_items(context, merge.on_match, scope);
}

void bind_set_items(Context& context, std::vector<SetItem>& items, const Scope& scope) {
  for (SetItem& item : items) {
    const StaticType target = bind_expression(context, *item.target, scope);
    if (!item.value) {
      context.require_kind(*item.target, target, kNodeKind, "a change of labels");
      continue;
    }
    context.require_kind(*item.target, target, kEntityKinds, "a change of properties");
    const StaticType value = bind_expression(context, *item.value, scope);
    if (item.kind != SetItem::Kind::kProperty) {
      context.require_kind(*item.value, value, kMapKind | kEntityKinds, "SET of a whole node or relationship");
    }
  }
}

void bind_delete(Context& context, Delete& clause, const Scope& scope) {
  for (const ExprPtr& target : clause.targets) {
    if (target->kind == ExprKind::kHasLabels) {
      context.fail(target->span, "InvalidDelete", "DELETE cannot take a label away; use REMOVE");
    }
    const StaticType type = bind_expression(context, *target, scope);
    const KindSet kinds = type.kinds == kListKind ? type.items : type.kinds;
    context.require_kind(*target, {kinds}, kEntityKinds | kPathKind, "DELETE");
  }
}

}  // namespace anabranch::cypher::binding
