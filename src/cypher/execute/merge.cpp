#include <algorithm>

#include "base/fail.h"
#include "cypher/execute/access.h"
#include "cypher/execute/evaluate.h"
#include "cypher/execute/kernels.h"
#include "cypher/execute/key_table.h"
#include "cypher/execute/operator.h"
#include "cypher/execute/subquery.h"
#include "cypher/execute/update.h"
#include "cypher/execute/walk.h"
#include "cypher/plan/syntax.h"
#include "graph/draft.h"
#include "value/compare.h"

namespace anabranch::cypher {
namespace {

/// MERGE must act as if it took its rows one at a time. For a simple pattern it takes them all at once: it matches,
/// creates once for each distinct way of not matching, and gives the later such rows what the first one made.
/// That goes wrong only if its SETs change what it matches on, so it checks for that, and then starts again row by row.
class MergeOperator final : public EagerOperator<MergeStep> {
 public:
  using EagerOperator::EagerOperator;

 private:
  /// A property that the pattern asks for.
  struct Wanted {
    VariableId element;
    const std::string* name;
    VectorPtr values;
  };

  Batch act(Batch rows) override {
    Execution& execution = context_.execution;
    if (plan_.is_simple && rows.size() > 1) {
      const Draft draft = *execution.draft;
      const WriteCounts counts = execution.counts;
      const std::size_t made_before = execution.to_complete.size();
      if (std::optional<Batch> merged = merge(rows, true)) return std::move(*merged);
      *execution.draft = draft;
      execution.counts = counts;
      execution.to_complete.resize(made_before);
      context_.see_writes();
    }
    std::vector<Batch> results;
    results.reserve(rows.size());
    for (std::size_t row = 0; row < rows.size(); ++row) results.push_back(*merge(rows.slice(row, 1), false));
    return Batch::concatenate(results);
  }

  std::optional<Batch> merge(const Batch& rows, bool needs_check) {
    const std::vector<Wanted> wanted = evaluate_wanted(rows);
    std::vector<Batch> found;
    Indexes found_origins;
    run_subplan(plan_.match, rows, context_, [&](const Batch& matches, const Indexes& origins) {
      found.push_back(matches.only(plan_.match.outputs));
      found_origins.insert(found_origins.end(), origins.begin(), origins.end());
      return true;
    });

    Indexes missing;
    for (std::uint32_t row = 0, next = 0; row < rows.size(); ++row) {
      if (next == found_origins.size() || found_origins[next] != row) missing.push_back(row);
      while (next < found_origins.size() && found_origins[next] == row) ++next;
    }
    const Indexes kinds = number_alike(rows, wanted, missing);
    Indexes creators = first_sightings(kinds, 0);
    for (std::uint32_t& creator : creators) creator = missing[creator];
    if (!creators.empty()) {
      Batch created = rows.take(creators);
      create_elements(plan_.create, step_.span, created, context_);
      found.push_back(created.only(plan_.match.outputs));
    }

    // Lay the results out in the order of the input rows.
    Indexes origins;
    Indexes sources;
    Indexes on_create;
    Indexes on_match;
    const auto add = [&](std::uint32_t row, std::size_t source, bool is_creator) {
      (is_creator ? on_create : on_match).push_back(static_cast<std::uint32_t>(origins.size()));
      origins.push_back(row);
      sources.push_back(static_cast<std::uint32_t>(source));
    };
    for (std::uint32_t row = 0, next = 0, next_missing = 0; row < rows.size(); ++row) {
      for (; next < found_origins.size() && found_origins[next] == row; ++next) add(row, next, false);
      if (next_missing == missing.size() || missing[next_missing] != row) continue;
      const std::uint32_t kind = kinds[next_missing++];
      add(row, found_origins.size() + kind, creators[kind] == row);
    }
    Batch result = rows.take(origins);
    result.include(Batch::concatenate(found).take(sources));
    if (plan_.path) result.set(plan_.path->path, make_paths(*plan_.path, result, context_));

    if (!plan_.on_create.items.empty()) apply_set(plan_.on_create, result.take(on_create), context_);
    if (!plan_.on_match.items.empty()) apply_set(plan_.on_match, result.take(on_match), context_);
    const bool has_sets = !plan_.on_create.items.empty() || !plan_.on_match.items.empty();
    if (needs_check && has_sets && !still_matches(result, wanted, origins)) return std::nullopt;
    return result;
  }

  std::vector<Wanted> evaluate_wanted(const Batch& rows) {
    std::vector<Wanted> wanted;
    for (const NewElement& element : plan_.pattern) {
      for (std::size_t i = 0; element.properties && i < element.properties->keys.size(); ++i) {
        const Expr& value = *element.properties->args[i];
        // One that reads the pattern's own elements has no value yet, and keeps the pattern from being simple.
        if (mentioned(value).overlaps(plan_.match.outputs)) continue;
        wanted.push_back({element.variable, &element.properties->keys[i], evaluate(value, rows, context_)});
        require_matchable(wanted.back());
      }
    }
    return wanted;
  }

  static void require_matchable(const Wanted& property) {
    for (std::size_t row = 0; row < property.values->size(); ++row) {
      const bool is_boxed =
          property.values->kind() == VectorKind::kBoxed || property.values->kind() == VectorKind::kFloat;
      const Value value = is_boxed || property.values->is_null(row) ? property.values->get(row) : Value(true);
      if (equals(value, value) == true) continue;
      fail_query("SemanticError", "MergeReadOwnWrites",
                 fmt::format("cannot MERGE on {} as '{}', since it matches nothing; filter such rows out, or SET it",
                             value.to_literal(), *property.name));
    }
  }

  /// The same number for the rows that would create the same thing.
  Indexes number_alike(const Batch& rows, const std::vector<Wanted>& wanted, const Indexes& chosen) const {
    std::vector<VectorPtr> signature;
    signature.reserve(wanted.size());
    for (const Wanted& property : wanted) signature.push_back(share(property.values->take(chosen)));
    for (const NewElement& element : plan_.pattern) {
      for (const VariableId end : {element.src, element.dst}) {
        if (const VectorPtr* nodes = rows.find(end)) signature.push_back(share((*nodes)->take(chosen)));
      }
    }
    return signature.empty() ? Indexes(chosen.size(), 0) : KeyTable(signature.size()).insert(signature);
  }

  bool still_matches(const Batch& result, const std::vector<Wanted>& wanted, const Indexes& origins) {
    const auto is_unchanged = [&](const Wanted& property) {
      const VectorPtr now = property_of(result.at(property.element), *property.name, context_);
      const VectorPtr same = as_booleans(apply_operator(ExprKind::kEqual, *now, property.values->take(origins)));
      return true_positions(*same).size() == result.size();
    };
    return std::ranges::all_of(wanted, is_unchanged);
  }
};

}  // namespace

OperatorPtr open(const MergeStep& step, const Site& site) { return std::make_unique<MergeOperator>(step, site); }

}  // namespace anabranch::cypher
