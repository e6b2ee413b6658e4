#include "cypher/execute/lists.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "base/meter.h"
#include "cypher/execute/evaluate.h"
#include "cypher/plan/syntax.h"
#include "value/compare.h"

namespace anabranch::cypher {
namespace {

Value search(const Value& item, const List& list) {
  meter_effort(list.size() * sizeof(Value));
  bool is_unknown = false;
  for (const Value& element : list) {
    const std::optional<bool> equal = equals(item, element);
    if (equal == true) return true;
    is_unknown = is_unknown || !equal;
  }
  return is_unknown ? Value() : Value(false);
}

}  // namespace

/// A list that is searched again and again.
class ListSet {
 public:
  explicit ListSet(Value list) : list_(std::move(list)) {}

  bool is_for(const Value& list) const { return &list_.as_list() == &list.as_list(); }

  Value contains(const Value& item) {
    const List& list = list_.as_list();
    // A null inside a list or map makes `=` unknown, which hashing cannot see.
    if (list.empty() || item.is_null() || item.is(ValueKind::kList) || item.is(ValueKind::kMap) || ++searches_ < 4) {
      return search(item, list);
    }
    if (!is_hashed_) hash_elements();
    return answer(others_.contains(item));
  }

  /// Null where there is no loop for these items.
  VectorPtr contains(const Vector& items) {
    if (list_.as_list().empty() || items.size() < 4) return nullptr;
    if (!is_hashed_) hash_elements();
    if (items.kind() == VectorKind::kString) return test_each<std::string_view>(items, strings_);
    return items.kind() == VectorKind::kInt && !has_fractions_ ? test_each<std::int64_t>(items, ints_) : nullptr;
  }

 private:
  struct Hash {
    std::size_t operator()(const Value& value) const { return hash_value(value); }
  };
  struct Equal {
    bool operator()(const Value& left, const Value& right) const { return equivalent(left, right); }
  };

  Value answer(bool found) const { return found || !has_null_ ? Value(found) : Value(); }

  void hash_elements() {
    is_hashed_ = true;
    for (const Value& element : list_.as_list()) {
      meter_effort(sizeof(Value));
      has_null_ = has_null_ || element.is_null();
      has_fractions_ = has_fractions_ || (element.is_number() && !element.is(ValueKind::kInt));
      if (element.is(ValueKind::kInt)) ints_.insert(element.as_int());
      if (element.is(ValueKind::kString)) strings_.insert(element.as_string());
      if (equals(element, element) == true) others_.insert(element);
    }
  }

  template <class T, class Set>
  VectorPtr test_each(const Vector& items, const Set& set) const {
    Vector result(VectorKind::kBool, items.size());
    for (std::size_t i = 0; i < items.size(); ++i) {
      const bool found = set.contains(items.data<T>()[i]);
      result.data<std::uint8_t>()[i] = found ? 1 : 0;
      if (items.is_null(i) || (has_null_ && !found)) result.mutable_nulls()[i] = 1;
    }
    return share(std::move(result));
  }

  Value list_;
  std::size_t searches_ = 0;
  bool is_hashed_ = false;
  bool has_null_ = false;
  bool has_fractions_ = false;
  absl::flat_hash_set<std::int64_t> ints_;
  absl::flat_hash_set<std::string_view> strings_;
  absl::flat_hash_set<Value, Hash, Equal> others_;
};

namespace {

/// The lists that one expression goes through, for the rows of one batch.
class Iteration {
 public:
  Iteration(const Expr& expr, const Batch& batch, Context& context)
      : expr_(expr), batch_(batch), context_(context), memory_(context.execution.work) {
    const VectorPtr lists = evaluate_compact(*expr.args[0], batch, context);
    for (std::size_t row = 0; row < batch.size(); ++row) {
      lists_.push_back(value_at(*lists, row));
      if (!lists_.back().is_null() && !lists_.back().is(ValueKind::kList)) fail_type("IN", "a LIST", lists_.back());
    }
    for (std::size_t i = 1; i < expr.args.size(); ++i) {
      if (expr.args[i]) used_.add(mentioned(*expr.args[i]));
    }
  }

  VectorPtr comprehend() {
    std::vector<List> results(lists_.size());
    for_each_batch([&](Batch elements, Indexes rows) {
      if (expr_.args[1]) {
        const Indexes passing = select(*expr_.args[1], elements, context_);
        if (passing.empty()) return;
        elements = elements.take(passing);
        for (std::size_t i = 0; i < passing.size(); ++i) rows[i] = rows[passing[i]];
      }
      const VectorPtr values =
          expr_.args[2] ? evaluate(*expr_.args[2], elements, context_) : elements.at(expr_.variable.id);
      memory_.grow(values->bytes() + values->size() * sizeof(Value));
      for (std::size_t i = 0; i < values->size(); ++i) results[rows[i]].push_back(values->get(i));
    });
    return map_values(lists_.size(), [&](std::size_t row) {
      return lists_[row].is_null() ? Value() : Value(std::move(results[row]));
    });
  }

  VectorPtr quantify() {
    std::vector<Tally> tallies(lists_.size());
    for_each_batch([&](const Batch& elements, const Indexes& rows) {
      const VectorPtr truth = as_booleans(evaluate(*expr_.args[1], elements, context_));
      for (std::size_t i = 0; i < rows.size(); ++i) {
        Tally& tally = tallies[rows[i]];
        ++(truth->is_null(i) ? tally.unknown : truth->data<std::uint8_t>()[i] != 0 ? tally.passed : tally.failed);
      }
    });
    return map_values(lists_.size(),
                      [&](std::size_t row) { return lists_[row].is_null() ? Value() : judge(tallies[row]); });
  }

  /// Takes the first element of every list, then the second, and so on.
  VectorPtr reduce() {
    const VectorPtr initial = evaluate_compact(*expr_.args[1], batch_, context_);
    std::vector<Value> totals;
    Indexes rows;
    for (std::uint32_t row = 0; row < lists_.size(); ++row) {
      totals.push_back(lists_[row].is_null() ? Value() : value_at(*initial, row));
      if (!lists_[row].is_null()) rows.push_back(row);
    }
    for (std::size_t position = 0;; ++position) {
      std::erase_if(rows, [&](std::uint32_t row) { return lists_[row].as_list().size() == position; });
      if (rows.empty()) return share(Vector::from_values(std::move(totals)));
      Batch elements = batch_.take(rows, used_);
      elements.set(expr_.variable.id,
                   map_values(rows.size(), [&](std::size_t i) { return lists_[rows[i]].as_list()[position]; }));
      elements.set(expr_.accumulator.id, map_values(rows.size(), [&](std::size_t i) { return totals[rows[i]]; }));
      const VectorPtr next = evaluate_compact(*expr_.args[2], elements, context_);
      for (std::size_t i = 0; i < rows.size(); ++i) totals[rows[i]] = value_at(*next, i);
      memory_.resize(next->bytes());
      context_.tick(rows.size());
    }
  }

 private:
  struct Tally {
    std::size_t passed = 0;
    std::size_t failed = 0;
    std::size_t unknown = 0;
  };

  Value judge(const Tally& tally) const {
    const auto unless_unknown = [&](bool answer) { return tally.unknown != 0 ? Value() : Value(answer); };
    switch (expr_.kind) {
      case ExprKind::kAll:
        return tally.failed != 0 ? Value(false) : unless_unknown(true);
      case ExprKind::kAny:
        return tally.passed != 0 ? Value(true) : unless_unknown(false);
      case ExprKind::kNone:
        return tally.passed != 0 ? Value(false) : unless_unknown(true);
      default:
        return tally.passed > 1 ? Value(false) : unless_unknown(tally.passed == 1);
    }
  }

  /// Calls visit(elements, the row of each).
  template <class Visit>
  void for_each_batch(const Visit& visit) {
    Indexes rows;
    std::vector<Value> values;
    const auto flush = [&] {
      if (rows.empty()) return;
      context_.tick(rows.size());
      Batch elements = batch_.take(rows, used_);
      elements.set(expr_.variable.id, Vector::from_values(std::exchange(values, {})));
      visit(std::move(elements), std::exchange(rows, {}));
    };
    for (std::uint32_t row = 0; row < lists_.size(); ++row) {
      if (lists_[row].is_null()) continue;
      for (const Value& element : lists_[row].as_list()) {
        rows.push_back(row);
        values.push_back(element);
        if (rows.size() == kBatchRows) flush();
      }
    }
    flush();
  }

  const Expr& expr_;
  const Batch& batch_;
  Context& context_;
  Reservation memory_;
  std::vector<Value> lists_;
  Variables used_;
};

}  // namespace

VectorPtr test_membership(const Expr& expr, const Vector& items, const Vector& lists, Context& context) {
  std::shared_ptr<ListSet>& set = context.list_sets[&expr];
  const auto set_for = [&](const Value& list) -> ListSet& {
    if (!list.is(ValueKind::kList)) fail_type("IN", "a LIST", list);
    if (!set || !set->is_for(list)) set = std::make_shared<ListSet>(list);
    return *set;
  };
  if (lists.size() == 1 && !lists.is_null(0)) {
    if (VectorPtr result = set_for(lists.get(0)).contains(items)) return result;
  }
  return map_values(std::max(items.size(), lists.size()), [&](std::size_t row) {
    const Value list = value_at(lists, row);
    return list.is_null() ? Value() : set_for(list).contains(value_at(items, row));
  });
}

VectorPtr iterate_lists(const Expr& expr, const Batch& batch, Context& context) {
  Iteration iteration(expr, batch, context);
  if (expr.kind == ExprKind::kComprehension) return iteration.comprehend();
  return expr.kind == ExprKind::kReduce ? iteration.reduce() : iteration.quantify();
}

}  // namespace anabranch::cypher
