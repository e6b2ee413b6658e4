#include "cypher/plan/result_types.h"

#include <algorithm>
#include <map>

#include "cypher/functions/function.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

bool is_integer(const Type& type) { return type.id >= TypeId::kInt8 && type.id <= TypeId::kUInt32; }
bool is_float(const Type& type) { return type.id == TypeId::kFloat || type.id == TypeId::kDouble; }
bool is_number(const Type& type) { return is_integer(type) || is_float(type); }

Type list_of(Type element) {
  return element.id == TypeId::kAny ? Type{} : Type{.id = TypeId::kList, .children = {std::move(element)}};
}

Type of_kinds(KindSet kinds) {
  kinds &= ~kind_set(ValueKind::kNull);
  for (const auto& [kind, id] : {std::pair{ValueKind::kBool, TypeId::kBool},
                                 {ValueKind::kInt, TypeId::kInt64},
                                 {ValueKind::kFloat, TypeId::kDouble},
                                 {ValueKind::kString, TypeId::kString}}) {
    if (kinds == kind_set(kind)) return {id};
  }
  return {};
}

/// The type that all the options have, or kAny.
Type common(const std::vector<Type>& options) {
  const bool agree = std::ranges::all_of(options, [&](const Type& type) { return type == options[0]; });
  return agree && !options.empty() ? options[0] : Type{};
}

class Typer {
 public:
  Typer(const Query& query, const Scope& scope) : scope_(scope) {
    const Visitor visitor{.clause = [&](const Clause& clause) {
      if (const auto* projection = std::get_if<Projection>(&clause.body)) {
        for (const auto* items : {&projection->group_keys, &projection->aggregates, &projection->items}) {
          for (const ProjectionItem& item : *items) known_[item.variable.id] = of(*item.value);
        }
      } else if (const auto* unwind = std::get_if<Unwind>(&clause.body)) {
        known_[unwind->variable.id] = element_of(*unwind->list);
      }
      return true;
    }};
    visitor.visit(query);
  }

  Type of_variable(VariableId variable) const {
    if (const auto found = known_.find(variable); found != known_.end()) return found->second;
    const std::vector<const TableDef*> tables = tables_of(variable);
    if (tables.empty()) return {};
    // With no fields, the values will tell the properties.
    const Type open{scope_.node_tables.contains(variable) ? TypeId::kNode : TypeId::kEdge};
    Type element = open;
    for (const TableDef* table : tables) {
      if (!table->is_declared) return open;
      for (const ColumnDef& column : table->columns) {
        if (column.is_internal || std::ranges::count(element.field_names, column.name) != 0) continue;
        element.field_names.push_back(column.name);
        element.children.push_back(of_property(variable, column.name));
        if (element.children.back().id == TypeId::kAny) return open;
      }
    }
    return element;
  }

 private:
  std::vector<const TableDef*> tables_of(VariableId variable) const {
    std::vector<const TableDef*> tables;
    if (const auto nodes = scope_.node_tables.find(variable); nodes != scope_.node_tables.end()) {
      for (const TableIndex table : nodes->second) tables.push_back(&scope_.schema().node_table(table));
    } else if (const auto edges = scope_.edge_tables.find(variable); edges != scope_.edge_tables.end()) {
      for (const TableIndex table : edges->second) tables.push_back(&scope_.schema().edge_table(table));
    }
    return tables;
  }

  Type of_property(VariableId variable, const std::string& name) const {
    std::vector<Type> options;
    for (const TableDef* table : tables_of(variable)) {
      if (const auto column = table->find_property(name)) {
        options.push_back(table->columns[*column].type);
      } else if (!table->is_declared && !scope_.schema_is_final) {
        return {};
      }
    }
    return common(options);
  }

  Type element_of(const Expr& list) const {
    if (list.kind == ExprKind::kCall && list.function->name == "range") return {TypeId::kInt64};
    const Type type = of(list);
    return type.id == TypeId::kList || type.id == TypeId::kArray ? type.children[0] : Type{};
  }

  Type of_aggregate(const Expr& expr) const {
    if (expr.aggregate == AggregateKind::kCountRows || expr.aggregate == AggregateKind::kCount) return {TypeId::kInt64};
    Type input = of(*expr.args[0]);
    switch (expr.aggregate) {
      case AggregateKind::kCollect:
        return list_of(std::move(input));
      case AggregateKind::kMin:
      case AggregateKind::kMax:
      case AggregateKind::kPercentileDisc:
        return input;
      case AggregateKind::kSum:  // A sum of no floats is the integer 0.
        return is_integer(input) ? Type{TypeId::kInt64} : Type{};
      default:
        return is_number(input) ? Type{TypeId::kDouble} : Type{};
    }
  }

  Type of_arithmetic(const Expr& expr) const {
    const Type left = of(*expr.args[0]);
    const Type right = expr.kind == ExprKind::kNegate ? left : of(*expr.args[1]);
    if (expr.kind == ExprKind::kAdd && left.id == TypeId::kString && right.id == TypeId::kString) return left;
    if (!is_number(left) || !is_number(right)) return {};
    return {is_integer(left) && is_integer(right) && expr.kind != ExprKind::kPower ? TypeId::kInt64 : TypeId::kDouble};
  }

  Type of_case(const Expr& expr) const {
    std::vector<Type> options;
    const auto add = [&](const Expr& result) {
      if (result.kind != ExprKind::kLiteral || !result.literal.is_null()) options.push_back(of(result));
    };
    for (std::size_t i = expr.kind == ExprKind::kCase ? 1 : 2; i < expr.args.size(); i += 2) add(*expr.args[i]);
    add(*expr.args.back());
    return common(options);
  }

  Type of(const Expr& expr) const {
    if (expr.kind == ExprKind::kNegate || (expr.kind >= ExprKind::kAdd && expr.kind <= ExprKind::kPower)) {
      return of_arithmetic(expr);
    }
    if ((expr.kind >= ExprKind::kHasLabels && expr.kind <= ExprKind::kIn) ||
        (expr.kind >= ExprKind::kAll && expr.kind <= ExprKind::kSingle) || expr.kind == ExprKind::kExists) {
      return {TypeId::kBool};
    }
    switch (expr.kind) {
      case ExprKind::kLiteral:
        return of_kinds(kind_set(expr.literal.kind()));
      case ExprKind::kVariable:
        return of_variable(expr.variable.id);
      case ExprKind::kProperty:
        return expr.args[0]->kind == ExprKind::kVariable ? of_property(expr.args[0]->variable.id, expr.name) : Type{};
      case ExprKind::kCall:
        return of_kinds(expr.function->result);
      case ExprKind::kCount:
        return {TypeId::kInt64};
      case ExprKind::kAggregate:
        return of_aggregate(expr);
      case ExprKind::kCase:
      case ExprKind::kSimpleCase:
        return of_case(expr);
      default:
        return {};
    }
  }

  const Scope& scope_;
  std::map<VariableId, Type> known_;
};

}  // namespace

std::vector<Type> result_types(const Query& query, const Scope& scope) {
  const Typer typer(query, scope);
  std::vector<Type> types;
  for (std::size_t i = 0; i < query.columns.size(); ++i) {
    std::vector<Type> options;
    for (const std::vector<Clause>& branch : query.branches) {
      options.push_back(typer.of_variable(std::get<Projection>(branch.back().body).items[i].variable.id));
    }
    types.push_back(common(options));
  }
  return types;
}

}  // namespace anabranch::cypher
