#include "cypher/execute/accumulator.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <forward_list>
#include <limits>

#include "base/fail.h"
#include "base/meter.h"
#include "cypher/execute/evaluate.h"
#include "cypher/execute/kernels.h"
#include "graph/gather.h"
#include "value/arithmetic.h"
#include "value/compare.h"

namespace anabranch::cypher {
namespace {

using Groups = std::span<const std::uint32_t>;

[[noreturn]] void fail_overflow(std::string_view function) {
  fail_query("ArithmeticError", "IntegerOverflow", fmt::format("{}() is beyond a 64-bit integer", function));
}

/// Whether the values are typed and known to have no null.
bool is_plain(const Vector& values) {
  if (values.kind() != VectorKind::kNode) return values.kind() <= VectorKind::kString && values.nulls() == nullptr;
  return values.size() != 0 && !values.is_null(0) &&
         are_all_in(values.data<NodeRef>()[0].table, values.span<NodeRef>());
}

/// Calls visit(row) for each row that is not null.
template <class Visit>
[[gnu::always_inline]] inline void for_each_present(const Vector& values, const Visit& visit) {
  if (is_plain(values)) {
    for (std::size_t row = 0; row < values.size(); ++row) visit(row);
    return;
  }
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (!values.is_null(row)) visit(row);
  }
}

/// An accumulator with one State for each group. A State can absorb another.
template <class State>
class PerGroup : public Accumulator {
 public:
  void grow(std::size_t groups) final {
    make_room(states_, groups);
    metered_for(groups - states_.size(), [&](std::size_t) { states_.push_back(State{}); });
  }
  void merge(Accumulator& other, Groups groups) final {
    auto& same = static_cast<PerGroup&>(other);
    metered_for(groups.size(), [&](std::size_t i) { absorb(states_[groups[i]], same.states_[i]); });
    heap_bytes_ += same.heap_bytes_;
  }
  VectorPtr finish(Groups groups) override {
    return map_values(groups.size(), [&](std::size_t i) { return result(states_[groups[i]]); });
  }
  std::size_t bytes() const final { return states_.capacity() * sizeof(State) + heap_bytes_; }

 protected:
  virtual void absorb(State& state, State& other) = 0;
  virtual Value result(State& state) = 0;

  Buffer<State> states_;
  std::size_t heap_bytes_ = 0;
};

class Count final : public PerGroup<std::int64_t> {
 public:
  void add(const AggregateInput& input) override {
    bool overflows = false;
    const auto count = [&](std::int64_t& total, std::size_t row) {
      overflows |= __builtin_add_overflow(total, input.weight(row), &total);
    };
    if (!input.args.empty() && !is_plain(*input.args[0])) {
      for_each_present(*input.args[0], [&](std::size_t row) { count(states_[input.groups[row]], row); });
    } else if (states_.size() > 1 && input.weights == nullptr) {
      std::int64_t* const totals = states_.data();
      for (const std::uint32_t group : input.groups) ++totals[group];
    } else if (states_.size() > 1) {
      for (std::size_t row = 0; row < input.groups.size(); ++row) count(states_[input.groups[row]], row);
    } else if (input.weights == nullptr) {
      states_[0] += static_cast<std::int64_t>(input.groups.size());
    } else {
      std::int64_t total = states_[0];
      for (std::size_t row = 0; row < input.groups.size(); ++row) count(total, row);
      states_[0] = total;
    }
    if (overflows) fail_overflow("count");
  }

  VectorPtr finish(Groups groups) override {
    Vector counts(VectorKind::kInt, groups.size());
    std::ranges::transform(groups, counts.data<std::int64_t>(), [&](std::uint32_t group) { return states_[group]; });
    return share(std::move(counts));
  }

 private:
  void absorb(std::int64_t& state, std::int64_t& other) override {
    if (__builtin_add_overflow(state, other, &state)) fail_overflow("count");
  }
  Value result(std::int64_t& state) override { return state; }
};

/// Integers add up exactly and floats with their rounding errors carried along, so that the order of the rows, which
/// depends on the threads, all but never shows in the result.
struct Total {
  __int128_t ints = 0;
  double floats = 0;
  double lost = 0;
  std::int64_t count = 0;
  bool has_floats = false;
  Value* others = nullptr;  // Decimals or durations. They lie apart, so that freeing the totals takes no time.

  void add_float(double value) {
    const double sum = floats + value;
    const double part = sum - floats;
    lost += (floats - (sum - part)) + (value - part);
    floats = sum;
    has_floats = true;
  }
  double as_float() const { return static_cast<double>(ints) + (std::isfinite(floats) ? floats + lost : floats); }
};

class Sum final : public PerGroup<Total> {
 public:
  explicit Sum(bool is_mean) : is_mean_(is_mean) {}

  void add(const AggregateInput& input) override {
    const Vector& values = *input.args[0];
    const auto each = [&](const auto& add_one) {
      const auto add_row = [&](Total& total, std::size_t row) {
        total.count += input.weight(row);
        add_one(total, row, input.weight(row));
      };
      if (states_.size() > 1) {
        return for_each_present(values, [&](std::size_t row) { add_row(states_[input.groups[row]], row); });
      }
      Total total = states_[0];  // A copy can stay in registers.
      for_each_present(values, [&](std::size_t row) { add_row(total, row); });
      states_[0] = total;
    };
    if (values.kind() == VectorKind::kInt) {
      const auto* ints = values.data<std::int64_t>();
      each([&](Total& total, std::size_t row, std::int64_t weight) { total.ints += __int128_t{ints[row]} * weight; });
    } else if (values.kind() == VectorKind::kFloat) {
      const auto* floats = values.data<double>();
      each([&](Total& total, std::size_t row, std::int64_t weight) {
        total.add_float(floats[row] * static_cast<double>(weight));
      });
    } else {
      each([&](Total& total, std::size_t row, std::int64_t weight) { add_boxed(total, values.get(row), weight); });
    }
  }

 private:
  void add_other(Total& total, const Value& value) {
    if (total.others != nullptr) {
      *total.others = anabranch::add(*total.others, value);
      return;
    }
    total.others = &others_.emplace_front(value);
    heap_bytes_ += sizeof(Value) + heap_bytes(value);
  }

  void add_boxed(Total& total, const Value& value, std::int64_t weight) {
    if (value.is(ValueKind::kInt)) {
      total.ints += __int128_t{value.as_int()} * weight;
    } else if (value.is(ValueKind::kFloat)) {
      total.add_float(value.as_float() * static_cast<double>(weight));
    } else if (value.is(ValueKind::kDecimal) || value.is(ValueKind::kDuration)) {
      add_other(total, weight == 1 ? value : multiply(value, weight));
    } else {
      fail_type(is_mean_ ? "avg()" : "sum()", "numbers or durations", value);
    }
  }

  void absorb(Total& total, Total& other) override {
    total.ints += other.ints;
    total.count += other.count;
    total.lost += other.lost;
    if (other.has_floats) total.add_float(other.floats);
    if (other.others != nullptr) add_other(total, *other.others);
  }

  Value result(Total& total) override {
    if (total.count == 0) return is_mean_ ? Value() : Value(0);
    const Value others = total.others == nullptr ? Value() : *total.others;
    if (others.is(ValueKind::kDuration)) {
      if (total.has_floats || total.ints != 0) fail_type("adding to numbers", "a number", others);
      return is_mean_ ? divide(others, total.count) : others;
    }
    if (is_mean_ || total.has_floats) {
      const double sum = total.as_float() + (others.is_null() ? 0 : others.as_number());
      return is_mean_ ? sum / static_cast<double>(total.count) : sum;
    }
    const auto ints = static_cast<std::int64_t>(total.ints);
    if (!others.is_null()) return anabranch::add(others, Decimal{total.ints, 0});
    if (ints != total.ints) fail_overflow("sum");
    return ints;
  }

  bool is_mean_;
  std::forward_list<Value> others_;
};

class Extreme final : public PerGroup<Value> {
 public:
  explicit Extreme(bool is_max) : is_max_(is_max) {}

  void add(const AggregateInput& input) override {
    const Vector& values = *input.args[0];
    if (states_.size() == 1 && !has_rival(values, states_[0])) return;
    // Most rows lose to the best so far, and are turned away without being boxed.
    const auto each = [&](const auto& loses) {
      for_each_present(values, [&](std::size_t row) {
        Value& best = states_[input.groups[row]];
        if (loses(best, row)) return;
        Value value = values.get(row);
        absorb(best, value);
      });
    };
    const auto is_behind = [this](const auto& value, const auto& best) {
      return is_max_ ? value <= best : value >= best;
    };
    if (values.kind() == VectorKind::kInt) {
      each([&](const Value& best, std::size_t row) {
        return best.is(ValueKind::kInt) && is_behind(values.data<std::int64_t>()[row], best.as_int());
      });
    } else if (values.kind() == VectorKind::kFloat) {
      each([&](const Value& best, std::size_t row) {
        return best.is(ValueKind::kFloat) && is_behind(values.data<double>()[row], best.as_float());
      });
    } else {
      each([&](const Value& best, std::size_t row) {
        return values.kind() == VectorKind::kString && best.is(ValueKind::kString) &&
               is_behind(values.data<std::string_view>()[row], best.as_string());
      });
    }
  }

 private:
  /// False only if none of the values can take the place of the best.
  bool has_rival(const Vector& values, const Value& best) const {
    const bool is_number = values.kind() == VectorKind::kInt || values.kind() == VectorKind::kFloat;
    if (!is_number || values.size() < 2 ||
        !best.is(values.kind() == VectorKind::kInt ? ValueKind::kInt : ValueKind::kFloat)) {
      return true;
    }
    const VectorPtr loses =
        apply_operator(is_max_ ? ExprKind::kLessOrEqual : ExprKind::kGreaterOrEqual, values, Vector::repeated(best, 1));
    return std::memchr(loses->data<std::uint8_t>(), 0, loses->size()) != nullptr;
  }

  void absorb(Value& best, Value& other) override {
    if (other.is_null()) return;
    if (best.is_null() || (is_max_ ? order(other, best) > 0 : order(other, best) < 0)) best = std::move(other);
  }
  Value result(Value& best) override { return best; }

  bool is_max_;
};

struct Collected {
  List values;
  double percentile = 0;
};

/// collect(), and the statistics that need every value.
class Collect final : public PerGroup<Collected> {
 public:
  explicit Collect(AggregateKind kind) : kind_(kind) {}

  void add(const AggregateInput& input) override {
    const Vector& values = *input.args[0];
    heap_bytes_ += values.bytes() + values.size() * sizeof(Value);
    std::size_t run_end = 0;
    for_each_present(values, [&](std::size_t row) {
      Collected& state = states_[input.groups[row]];
      // A group's rows often come together, and its list is then allocated once.
      if (row >= run_end) {
        for (run_end = row + 1; run_end < values.size() && input.groups[run_end] == input.groups[row];) ++run_end;
        make_room(state.values, state.values.size() + (run_end - row));
      }
      const Value& value = state.values.emplace_back(values.get(row));
      if (kind_ != AggregateKind::kCollect && !value.is_number()) fail_type("this aggregate", "numbers", value);
      if (input.args.size() > 1) state.percentile = checked_percentile(input.args[1]->get(row));
    });
  }

 private:
  static double checked_percentile(const Value& share) {
    if (!share.is_number()) fail_type("a percentile", "a number", share);
    if (!(share.as_number() >= 0 && share.as_number() <= 1)) {
      fail_query("ArgumentError", "NumberOutOfRange",
                 fmt::format("a percentile lies between 0.0 and 1.0, but this is {}", share.to_literal()));
    }
    return share.as_number();
  }

  void absorb(Collected& state, Collected& other) override {
    if (!other.values.empty()) state.percentile = other.percentile;
    if (state.values.empty()) return state.values.swap(other.values);
    make_room(state.values, state.values.size() + other.values.size());
    metered_for(other.values.size(), [&](std::size_t i) { state.values.push_back(std::move(other.values[i])); });
  }

  Value result(Collected& state) override {
    if (kind_ == AggregateKind::kCollect) return std::move(state.values);
    if (kind_ == AggregateKind::kPercentileCont || kind_ == AggregateKind::kPercentileDisc) {
      return percentile(state.values, state.percentile);
    }
    // So that rounding does not depend on the order in which threads gave the rows.
    std::ranges::sort(state.values, metered(is_less));
    return deviation(state.values);
  }

  static bool is_less(const Value& left, const Value& right) { return order(left, right) < 0; }

  Value percentile(List& values, double share) const {
    if (values.empty()) return {};
    const auto size = static_cast<double>(values.size());
    const auto select = [&](double rank) {
      const auto chosen = values.begin() + static_cast<std::ptrdiff_t>(rank);
      std::nth_element(values.begin(), chosen, values.end(), metered(is_less));
      return chosen;
    };
    if (kind_ == AggregateKind::kPercentileDisc) return *select(std::max(std::ceil(share * size), 1.0) - 1);
    const double place = share * (size - 1);
    const auto lower = select(std::floor(place));
    const double below = lower->as_number();
    if (place == std::floor(place)) return below;
    const double above = std::min_element(lower + 1, values.end(), metered(is_less))->as_number();
    return below == above ? below : below * (std::ceil(place) - place) + above * (place - std::floor(place));
  }

  Value deviation(const List& values) const {
    if (values.size() < 2) return 0.0;
    const auto size = static_cast<double>(values.size());
    double sum = 0;
    for (const Value& value : values) sum += value.as_number();
    double squares = 0;
    for (const Value& value : values) squares += std::pow(value.as_number() - sum / size, 2);
    return std::sqrt(squares / (kind_ == AggregateKind::kStDev ? size - 1 : size));
  }

  AggregateKind kind_;
};

std::unique_ptr<Accumulator> make_plain(AggregateKind kind) {
  switch (kind) {
    case AggregateKind::kCountRows:
    case AggregateKind::kCount:
      return std::make_unique<Count>();
    case AggregateKind::kSum:
    case AggregateKind::kAvg:
      return std::make_unique<Sum>(kind == AggregateKind::kAvg);
    case AggregateKind::kMin:
    case AggregateKind::kMax:
      return std::make_unique<Extreme>(kind == AggregateKind::kMax);
    default:
      return std::make_unique<Collect>(kind);
  }
}

}  // namespace

std::unique_ptr<Accumulator> make_accumulator(const Expr& aggregate, bool has_groups) {
  std::unique_ptr<Accumulator> plain = make_plain(aggregate.aggregate);
  if (!aggregate.distinct) return plain;
  return once_each(std::move(plain), aggregate, has_groups);
}

}  // namespace anabranch::cypher
