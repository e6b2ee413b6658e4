#include "cypher/bind/binder.h"

#include <algorithm>

#include "cypher/bind/rules.h"

// Queries and subqueries: the order of their clauses, and what flows in and out.
namespace anabranch::cypher::binding {
namespace {

enum class Role : std::uint8_t {
  kStatement,
  kCall,        ///< CALL { }
  kExpression,  ///< EXISTS, COUNT or COLLECT
};

struct Surroundings {
  Role role = Role::kStatement;
  const Scope* enclosing = nullptr;   ///< Visible throughout.
  const Scope* importable = nullptr;  ///< Visible to a WITH that comes first.
};

void bind_query(Context& context, Query& query, const Surroundings& surroundings);

Projection* final_return(std::vector<Clause>& clauses) {
  auto* projection = clauses.empty() ? nullptr : std::get_if<Projection>(&clauses.back().body);
  return projection != nullptr && projection->is_return ? projection : nullptr;
}

// Visits the clauses of one branch in order.
class ClauseBinder {
 public:
  ClauseBinder(Context& context, Scope scope, Role role) : context_(context), scope_(std::move(scope)), role_(role) {}

  bool writes() const { return writes_; }

  void bind(Clause& clause) {
    span_ = clause.span;
    std::visit(*this, clause.body);
  }

  // A CALL that is the whole statement returns what it yields.
  void bind_standalone_call(std::vector<Clause>& clauses) {
    const Span span = clauses[0].span;
    auto& call = std::get<CallProcedure>(clauses[0].body);
    bind_procedure(context_, call, span, true, scope_);
    if (call.yields.empty()) return;
    Projection projection{.is_return = true};
    for (const YieldItem& item : call.yields)
      projection.items.push_back({reference_to(item.variable, span), item.variable});
    clauses.push_back({std::move(projection), span});
  }

  void operator()(Match& match) { bind_match(context_, match, scope_); }

  void operator()(Unwind& unwind) {
    const StaticType list = bind_expression(context_, *unwind.list, scope_);
    context_.declare(unwind.variable, {list.kinds == kListKind ? list.items : kAnyKind}, scope_);
  }

  void operator()(Projection& projection) {
    bind_projection(context_, projection, span_, !projection.is_return || role_ == Role::kCall, scope_);
  }

  void operator()(Create& create) {
    note_write();
    bind_create(context_, create, scope_);
  }

  void operator()(Set& set) {
    note_write();
    bind_set_items(context_, set.items, scope_);
  }

  void operator()(Merge& merge) {
    note_write();
    bind_merge(context_, merge, scope_);
  }

  void operator()(Delete& clause) {
    note_write();
    bind_delete(context_, clause, scope_);
  }

  void operator()(Foreach& loop) {
    note_write();
    Scope inner(&scope_);
    context_.create(loop.variable, {bind_expression(context_, *loop.list, scope_).items});
    inner.add(loop.variable);
    ClauseBinder body(context_, std::move(inner), role_);
    for (Clause& clause : loop.body) body.bind(clause);
  }

  void operator()(CallProcedure& call) { bind_procedure(context_, call, span_, false, scope_); }

  void operator()(CallSubquery& call) {
    const VariableId first_inner = context_.next_id();
    Scope imported;
    Surroundings surroundings{.role = Role::kCall};
    if (call.imports) {
      for (Name& name : *call.imports) {
        context_.resolve(name, scope_);
        imported.add(name);
      }
      surroundings.enclosing = &imported;
    } else {
      (call.imports_all ? surroundings.enclosing : surroundings.importable) = &scope_;
    }
    bind_query(context_, *call.body, surroundings);
    if (call.body->writes) note_write();
    if (call.optional) separate_from_outer(*call.body, first_inner);
    for (const Name& column : call.body->columns) {
      context_.require_unused(column, scope_);
      scope_.add(column);
    }
  }

 private:
  void note_write() {
    if (role_ == Role::kExpression) {
      context_.fail(span_, "InvalidClauseComposition", "EXISTS, COUNT and COLLECT cannot write; use CALL { }");
    }
    writes_ = true;
  }

  // OPTIONAL CALL sets its columns to null, so one that only renames an outer variable needs an id of its own.
  void separate_from_outer(Query& body, VariableId first_inner) {
    for (std::size_t i = 0; i < body.columns.size(); ++i) {
      Name& column = body.columns[i];
      if (column.id >= first_inner) continue;
      context_.create(column, context_.type(column.id));
      ProjectionItem& item = final_return(body.branches[0])->items[i];
      item.variable = column;
      item.value = std::make_shared<Expr>(Expr{.kind = ExprKind::kCall,
                                               .span = item.value->span,
                                               .args = {item.value},
                                               .name = "coalesce",
                                               .function = find_function("coalesce")});
    }
  }

  Context& context_;
  Scope scope_;
  Role role_;
  Span span_{};
  bool writes_ = false;
};

// Whether the clause leaves rows that nothing would see.
bool only_reads(const Clause& clause) {
  if (const auto* projection = std::get_if<Projection>(&clause.body)) return !projection->is_return;
  if (const auto* call = std::get_if<CallSubquery>(&clause.body)) return !call->body->columns.empty();
  if (const auto* call = std::get_if<CallProcedure>(&clause.body)) return !call->procedure->outputs.empty();
  return std::holds_alternative<Match>(clause.body) || std::holds_alternative<Unwind>(clause.body);
}

Scope initial_scope(const std::vector<Clause>& clauses, const Surroundings& surroundings) {
  Scope scope(surroundings.enclosing);
  const auto* first = clauses.empty() ? nullptr : std::get_if<Projection>(&clauses[0].body);
  if (surroundings.importable != nullptr && first != nullptr && !first->is_return) {
    for (const auto& [text, id] : surroundings.importable->visible()) scope.add({text, id});
  }
  return scope;
}

void bind_branch(Context& context, Query& query, std::vector<Clause>& clauses, const Surroundings& surroundings) {
  ClauseBinder binder(context, initial_scope(clauses, surroundings), surroundings.role);
  const bool is_whole = surroundings.role == Role::kStatement && query.branches.size() == 1 && !query.finishes;
  if (is_whole && clauses.size() == 1 && std::holds_alternative<CallProcedure>(clauses[0].body)) {
    return binder.bind_standalone_call(clauses);
  }
  for (Clause& clause : clauses) binder.bind(clause);
  query.writes = query.writes || binder.writes();
  if (surroundings.role != Role::kExpression && !query.finishes && only_reads(clauses.back())) {
    context.fail(clauses.back().span, "InvalidClauseComposition",
                 "a query cannot end with this clause; add RETURN, a clause that writes, or FINISH");
  }
}

// Puts the branch's items in the order of the columns, and widens the columns' types by theirs.
void align_branch(Context& context, const Query& query, std::vector<Clause>& clauses, std::vector<StaticType>& types) {
  std::vector<ProjectionItem> none;
  Projection* result = final_return(clauses);
  std::vector<ProjectionItem>& items = result != nullptr ? result->items : none;
  const auto fail = [&] {
    context.fail(clauses.empty() ? query.span : clauses.back().span, "DifferentColumnsInUnion",
                 "all parts of a UNION must return the same columns; give them the same names with AS");
  };
  if (items.size() != query.columns.size()) fail();
  for (std::size_t i = 0; i < items.size(); ++i) {
    const auto item =
        std::find_if(items.begin() + static_cast<std::ptrdiff_t>(i), items.end(),
                     [&](const ProjectionItem& one) { return one.variable.text == query.columns[i].text; });
    if (item == items.end()) fail();
    if (&*item != &items[i]) std::swap(*item, items[i]);
    types[i] = types[i] | context.type(items[i].variable.id);
  }
}

void bind_query(Context& context, Query& query, const Surroundings& surroundings) {
  for (std::vector<Clause>& clauses : query.branches) bind_branch(context, query, clauses, surroundings);
  if (const Projection* result = final_return(query.branches[0])) {
    for (const ProjectionItem& item : result->items) query.columns.push_back(item.variable);
  }
  if (query.branches.size() == 1) return;
  std::vector<StaticType> types(query.columns.size(), {0, 0});
  for (std::vector<Clause>& clauses : query.branches) align_branch(context, query, clauses, types);
  for (std::size_t i = 0; i < types.size(); ++i) context.create(query.columns[i], types[i]);
}

}  // namespace

StaticType bind_subquery_expression(Context& context, Expr& expression, const Scope& scope) {
  Query& query = *expression.subquery;
  const Context::Mark mark = context.mark();
  bind_query(context, query, {.role = Role::kExpression, .enclosing = &scope});
  context.captures(query) = context.used_since(mark);
  if (query.finishes) {
    context.fail(expression.span, "InvalidClauseComposition", "EXISTS, COUNT and COLLECT need rows; remove FINISH");
  }
  if (expression.kind == ExprKind::kExists) return {kBoolKind};
  if (expression.kind == ExprKind::kCount) {
    if (query.branches.size() > 1 && !query.union_all && query.columns.empty()) {
      context.fail(expression.span, "InvalidClauseComposition",
                   "to count a UNION, give each part a RETURN, or use UNION ALL");
    }
    return {kIntKind};
  }
  if (query.columns.size() != 1) {
    context.fail(expression.span, "InvalidClauseComposition", "COLLECT must end with a RETURN of exactly one column");
  }
  if (const Projection* result = final_return(query.branches[0]);
      expression.is_pattern && !result->aggregates.empty()) {
    context.fail(result->aggregates[0].value->span, "InvalidAggregation",
                 "a pattern comprehension cannot aggregate; use COLLECT { } or COUNT { }");
  }
  return {kListKind, context.type(query.columns[0].id).kinds};
}

}  // namespace anabranch::cypher::binding

namespace anabranch::cypher {

void bind_statement(Statement& statement, std::string_view text, const ProcedureCatalog& procedures) {
  auto* query = std::get_if<Query>(&statement.body);
  if (query == nullptr) return;
  binding::Context context(statement, text, procedures);
  binding::bind_query(context, *query, {});
}

}  // namespace anabranch::cypher
