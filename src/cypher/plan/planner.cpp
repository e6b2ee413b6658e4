#include "cypher/plan/planner.h"

#include <algorithm>
#include <set>

#include "base/fail.h"
#include "base/overloaded.h"
#include "cypher/plan/early_reads.h"
#include "cypher/plan/interference.h"
#include "cypher/plan/match_planner.h"
#include "cypher/plan/projection_planner.h"
#include "cypher/plan/prune.h"
#include "cypher/plan/result_types.h"
#include "cypher/plan/syntax.h"
#include "cypher/plan/warnings.h"
#include "cypher/plan/write_planner.h"

namespace anabranch::cypher {
namespace {

constexpr double kAssumedListSize = 10;
/// An EXISTS that would list more rows than this for each input row runs row by row, and stops at the first match.
constexpr double kMaxRowsToListForExists = 64;
/// The same where a match is unlikely, so that most runs would go on to their end anyway.
constexpr double kMaxRowsToListForRareMatch = 1024;

/// Variables that some step other than the one that finds them will read.
Variables shared_variables(const Query& query) {
  std::set<VariableId> seen;
  Variables shared;
  const auto in_pattern = [&](const Name& name) {
    if (!seen.insert(name.id).second) shared.add(name.id);
  };
  const Visitor visitor{
      .expr =
          [&](const Expr& expr) {
            if (expr.kind == ExprKind::kVariable) shared.add(expr.variable.id);
            return counted_variable(expr) == kNoVariable;
          },
      .node = [&](const NodePattern& node) { in_pattern(node.variable); },
      .edge = [&](const EdgePattern& edge) { in_pattern(edge.variable); },
  };
  visitor.visit(query);
  return shared;
}

/// Whether the step's result for one row does not depend on the other rows.
bool is_row_wise(const Step& step) {
  return !step.is<AggregateStep>() && !step.is<DistinctStep>() && !step.is<SortStep>() && !step.is<SliceStep>() &&
         !step.is<UnionStep>();
}

Sequel sequel_of(std::span<const Clause> clauses, bool is_counted) {
  return {only_counts(clauses, is_counted), clauses.empty() ? nullptr : std::get_if<Projection>(&clauses[0].body)};
}

class Planner {
 public:
  Planner(const Statement& statement, const Snapshot& snapshot, bool optimize)
      : query_(std::get<Query>(statement.body)), scope_{.snapshot = snapshot, .plan = plan_, .optimize = optimize} {
    plan_.variable_names = statement.variable_names;
    scope_.shared = shared_variables(query_);
  }

  Plan run() && {
    Flow flow{.runs_once = true, .is_single = true};
    add_query(query_, {}, false, flow);
    plan_.pipeline = std::move(flow.steps);
    for (const Name& column : query_.columns) {
      plan_.columns.push_back(column.id);
      plan_.column_names.push_back(column.text);
    }
    plan_.column_types = result_types(query_, scope_);
    plan_.warnings = unknown_name_warnings(query_, scope_.schema());
    prune(plan_, scope_.optimize);
    if (scope_.optimize && read_properties_early(plan_)) prune(plan_, true);
    return std::move(plan_);
  }

 private:
  void add_query(const Query& query, const Variables& outer, bool is_counted, Flow& flow) {
    if (query.branches.size() == 1) {
      add_clauses(query.branches[0], outer, is_counted, flow);
      return;
    }
    UnionStep step;
    Variables columns;
    double rows = 0;
    for (const std::vector<Clause>& clauses : query.branches) {
      Flow branch{.is_single = flow.is_single};
      add_clauses(clauses, outer, false, branch);
      ProjectStep rename;
      for (std::size_t i = 0; i < query.columns.size(); ++i) {
        const ProjectionItem& item = std::get<Projection>(clauses.back().body).items[i];
        rename.items.push_back({query.columns[i].id, make_variable(item.variable.id)});
        columns.add(query.columns[i].id);
      }
      branch.add(std::move(rename));
      rows += branch.rows;
      step.branches.push_back(std::move(branch.steps));
    }
    flow.add(std::move(step), rows);
    if (!query.union_all && !columns.empty()) flow.add(DistinctStep{columns});
    flow.is_single = false;
    scope_.defined.add(columns);
  }

  void add_clauses(const std::vector<Clause>& clauses, const Variables& outer, bool is_counted, Flow& flow) {
    for (auto clause = clauses.begin(); clause != clauses.end(); ++clause) {
      flow.span = clause->span;
      std::visit(Overloaded{
                     [&](const Match& match) {
                       add_match(match, *clause, sequel_of({clause + 1, clauses.end()}, is_counted), flow);
                     },
                     [&](const Unwind& unwind) { add_unwind(unwind.variable.id, unwind.list, flow); },
                     [&](const Projection& projection) { plan_projection(projection, outer, scope_, flow); },
                     [&](const Create& create) { plan_create(create, scope_, flow); },
                     [&](const Set& set) { plan_set(set, scope_, flow); },
                     [&](const Merge& merge) { plan_merge(merge, *clause, scope_, flow); },
                     [&](const Delete& remove) {
                       flow.add(DeleteStep{remove.detach, remove.targets});
                       scope_.has_deleted = true;
                     },
                     [&](const Foreach& loop) { add_foreach(loop, *clause, flow); },
                     [&](const CallSubquery& call) { add_subquery(call, *clause, flow); },
                     [&](const CallProcedure& call) { add_procedure(call, flow); },
                 },
                 clause->body);
      plan_subquery_expressions(*clause);
    }
  }

  void add_match(const Match& match, const Clause& clause, const Sequel& sequel, Flow& flow) {
    if (!match.optional) {
      scope_.never_null.add(plan_match(match.paths, match.where, sequel, scope_, flow));
      return;
    }
    Subplan subplan{.imports = imports_of(clause), .origin = scope_.new_variable()};
    Flow inner{.is_single = flow.is_single, .span = flow.span};
    subplan.outputs = plan_match(match.paths, match.where, {}, scope_, inner);
    subplan.body = std::move(inner.steps);
    flow.is_single = inner.is_single;
    flow.add(ApplyStep{ApplyStep::Kind::kOptional, std::move(subplan)}, flow.rows * std::max(1.0, inner.rows));
  }

  void add_unwind(VariableId variable, const ExprPtr& list, Flow& flow) {
    flow.add(UnwindStep{variable, list}, flow.rows * kAssumedListSize);
    flow.is_single = false;
    scope_.defined.add(variable);
  }

  void add_foreach(const Foreach& loop, const Clause& clause, Flow& flow) {
    const Variables imports = imports_of(clause);
    scope_.schema_is_final = false;
    Flow inner{.span = flow.span};
    add_unwind(loop.variable.id, loop.list, inner);
    if (rows_interfere(clause, imports, data_)) {
      Variables each_imports = imports;
      each_imports.add(loop.variable.id);
      Flow each{.span = flow.span};
      add_clauses(loop.body, each_imports, false, each);
      inner.add(ApplyStep{ApplyStep::Kind::kEffect, {std::move(each.steps), each_imports, {}, kNoVariable, true}});
    } else {
      add_clauses(loop.body, imports, false, inner);
    }
    flow.add(ApplyStep{ApplyStep::Kind::kEffect, {std::move(inner.steps), imports, {}, scope_.new_variable(), true}});
  }

  void add_subquery(const CallSubquery& call, const Clause& clause, Flow& flow) {
    const Query& body = *call.body;
    Subplan subplan{.imports = imports_of(clause), .writes = body.writes};
    if (body.writes) scope_.schema_is_final = false;  // Each run sees what the earlier ones wrote.
    const Variables never_null = scope_.never_null;
    Flow inner{.is_single = flow.is_single, .span = flow.span};
    add_query(body, subplan.imports, false, inner);
    if (call.optional) scope_.never_null = never_null;
    for (const Name& column : body.columns) subplan.outputs.add(column.id);
    if (std::ranges::all_of(inner.steps, is_row_wise) &&
        !(body.writes && rows_interfere(clause, subplan.imports, data_))) {
      subplan.origin = scope_.new_variable();
    }
    subplan.body = std::move(inner.steps);

    if (body.columns.empty()) {
      flow.add(ApplyStep{ApplyStep::Kind::kEffect, std::move(subplan)});
      return;
    }
    flow.is_single = inner.is_single;
    flow.is_ordered = flow.is_ordered || inner.is_ordered;
    flow.add(ApplyStep{call.optional ? ApplyStep::Kind::kOptional : ApplyStep::Kind::kEach, std::move(subplan)},
             flow.rows * inner.rows);
  }

  void add_procedure(const CallProcedure& call, Flow& flow) {
    flow.add(CallStep{call.procedure, call.args.value_or(std::vector<ExprPtr>{}), call.yields},
             flow.rows * kAssumedListSize);
    flow.is_single = false;
    for (const YieldItem& item : call.yields) scope_.defined.add(item.variable.id);
    if (call.where) flow.add(FilterStep{call.where});
  }

  Variables imports_of(const Clause& clause) const { return mentioned(clause).among(scope_.defined); }

  /// Runs after the clause is planned, when every variable that its expressions can see is defined.
  void plan_subquery_expressions(const Clause& root) {
    const Visitor visitor{
        .expr =
            [&](const Expr& expr) {
              if (expr.kind != ExprKind::kVariable) scope_.defined.add({expr.variable.id, expr.accumulator.id});
              if (is_subquery(expr) && !plan_.subqueries.contains(&expr)) plan_subquery_expression(expr);
              return !is_subquery(expr);
            },
        .clause = [&](const Clause& clause) { return &clause == &root; },
    };
    visitor.visit(root);
  }

  void plan_subquery_expression(const Expr& expr) {
    // The binder may use one subquery in two places, so what it defines must not count as outer afterwards.
    const Variables defined = scope_.defined;
    const Variables never_null = scope_.never_null;
    Subplan subplan{.imports = mentioned(expr).among(defined)};
    Flow inner{.span = expr.span};
    add_query(*expr.subquery, subplan.imports, expr.kind != ExprKind::kCollect, inner);
    scope_.defined = defined;
    scope_.never_null = never_null;
    if (expr.kind == ExprKind::kCollect) subplan.outputs.add(expr.subquery->columns[0].id);

    const bool is_one_hop =
        std::ranges::count_if(
            inner.steps, [](const Step& step) { return !step.is<FilterStep>() && !step.is<ProjectStep>(); }) == 1 &&
        inner.steps.back().is<ExpandStep>();
    const double most_rows = inner.rows < 1 ? kMaxRowsToListForRareMatch : kMaxRowsToListForExists;
    const bool stops_early =
        expr.kind == ExprKind::kExists && !is_one_hop && std::ranges::any_of(inner.steps, [&](const Step& step) {
          return step.rows > most_rows || step.is<WalkStep>();
        });
    if (std::ranges::all_of(inner.steps, is_row_wise) && !stops_early) subplan.origin = scope_.new_variable();
    subplan.body = std::move(inner.steps);
    plan_.subqueries.emplace(&expr, std::move(subplan));
  }

  const Query& query_;
  const Variables data_ = data_variables(query_);
  Plan plan_;
  Scope scope_;
};

}  // namespace

Plan make_plan(const Statement& statement, const Snapshot& snapshot, bool optimize) {
  return Planner(statement, snapshot, optimize).run();
}

}  // namespace anabranch::cypher
