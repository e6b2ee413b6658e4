#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <numeric>

#include "base/meter.h"
#include "cypher/execute/evaluate.h"
#include "cypher/execute/kernels.h"
#include "cypher/execute/operator.h"
#include "cypher/execute/row_count.h"
#include "cypher/execute/short_text.h"
#include "value/compare.h"

namespace anabranch::cypher {
namespace {

/// Ties go by arrival, so that the order is the same on any number of threads.
constexpr VariableId kArrival = kWeight - 1;
VariableId key_variable(std::size_t key) { return static_cast<VariableId>(kArrival - 1 - key); }

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63U;
constexpr std::uint64_t kLast = ~std::uint64_t{0};
/// Longer ranges are split by the high bits of the code, which takes no comparisons and leaves parts for other threads.
constexpr std::size_t kMaxRowsToCompare = 48;
constexpr std::size_t kFewestRowsToShare = 4096;
constexpr std::size_t kComparisonsPerCheck = std::size_t{1} << 14U;

/// Eight bytes from `offset` on, the first highest, with zeros past the end.
[[gnu::always_inline]] inline std::uint64_t code_of_text(std::string_view text, std::size_t offset) {
  if (offset >= text.size()) return 0;
  std::uint64_t word = 0;
  if (text.size() < sizeof word) {
    for (std::size_t i = offset; i < text.size(); ++i) {
      word |= std::uint64_t{static_cast<unsigned char>(text[i])} << (56 - 8 * (i - offset));
    }
    return word;
  }
  const std::size_t first = std::min(offset, text.size() - sizeof word);
  std::memcpy(&word, text.data() + first, sizeof word);
  return __builtin_bswap64(word) << (8 * (offset - first));
}

/// Orders as the values do wherever two codes differ.
[[gnu::always_inline]] inline std::uint64_t code_of(const Vector& values, std::size_t row, std::size_t offset) {
  if (values.is_null(row)) return kLast;
  switch (values.kind()) {
    case VectorKind::kBool:
      return values.data<std::uint8_t>()[row];
    case VectorKind::kInt:
      return static_cast<std::uint64_t>(values.data<std::int64_t>()[row]) ^ kSignBit;
    case VectorKind::kFloat: {
      const double number = values.data<double>()[row];
      const auto bits = std::bit_cast<std::uint64_t>(number + 0.0);  // Adding 0 turns -0 into 0.
      return std::isnan(number) ? kLast - 1 : (bits & kSignBit) != 0 ? ~bits : bits | kSignBit;
    }
    case VectorKind::kString:
      return code_of_text(values.data<std::string_view>()[row], offset);
    default:
      return 0;
  }
}

int order_cells(const Vector& values, std::size_t left, std::size_t right) {
  if (values.kind() > VectorKind::kString || values.is_null(left) || values.is_null(right)) {
    return values.kind() == VectorKind::kBoxed ? order(values.data<Value>()[left], values.data<Value>()[right])
                                               : order(values.get(left), values.get(right));
  }
  if (values.kind() == VectorKind::kString) {
    return compare_text(values.data<std::string_view>()[left], values.data<std::string_view>()[right]);
  }
  const std::uint64_t first = code_of(values, left, 0);
  const std::uint64_t second = code_of(values, right, 0);
  return first < second ? -1 : first == second ? 0 : 1;
}

/// Sorts by 64-bit codes of one key, then each run of equal codes by the next bytes of a string or by the next key.
class RowSorter {
 public:
  RowSorter(const SortStep& plan, const Batch& rows, Work& work) : work_(work), entries_(rows.size()) {
    for (std::size_t i = 0; i < plan.keys.size(); ++i) {
      keys_.push_back({rows.at(key_variable(i)).get(), plan.keys[i].descending});
    }
    keys_.push_back({rows.at(kArrival).get(), false});
    metered_for(rows.size(), [&](std::size_t row) { entries_[row].row = static_cast<std::uint32_t>(row); });
  }

  /// The first `count` rows, in order.
  Indexes first(std::size_t count) {
    Entries wanted = entries_;
    if (count < wanted.size() / 2) {
      encode(wanted, {});
      const auto end = wanted.begin() + static_cast<std::ptrdiff_t>(count);
      std::size_t comparisons = 0;
      std::nth_element(wanted.begin(), end, wanted.end(), [&](const Entry& left, const Entry& right) {
        if (++comparisons % kComparisonsPerCheck == 0) work_.check();
        return left.code != right.code ? left.code < right.code : is_before(left, right, 0);
      });
      wanted = wanted.first(count);
    }
    sort(wanted, {}, work_.threads() > 1);
    Indexes rows(std::min(count, wanted.size()));
    metered_for(rows.size(), [&](std::size_t i) { rows[i] = wanted[i].row; });
    return rows;
  }

 private:
  struct Key {
    const Vector* values;
    bool descending;
  };
  struct Entry {
    std::uint64_t code;
    std::uint32_t row;
  };
  using Entries = std::span<Entry>;
  /// The part of the keys that the codes hold.
  struct Level {
    std::size_t key = 0;
    std::size_t offset = 0;
  };
  static constexpr std::size_t kMaxEncodedBytes = 64;
  static constexpr std::size_t kAhead = 8;

  bool is_before(const Entry& left, const Entry& right, std::size_t first_key) const {
    for (const Key& key : std::span(keys_).subspan(first_key)) {
      if (const int sign = order_cells(*key.values, left.row, right.row)) return (sign < 0) != key.descending;
    }
    return false;
  }

  void encode(Entries entries, Level level) const {
    const Key& key = keys_[level.key];
    const bool is_text = key.values->kind() == VectorKind::kString;
    const auto* const texts = key.values->data<std::string_view>();
    metered_for(entries.size(), [&](std::size_t i) {
      if (is_text && i + 2 * kAhead < entries.size()) {
        __builtin_prefetch(texts + entries[i + 2 * kAhead].row);
        __builtin_prefetch(texts[entries[i + kAhead].row].data());
      }
      entries[i].code = code_of(*key.values, entries[i].row, level.offset) ^ (key.descending ? kLast : 0);
    });
  }

  void sort(Entries entries, Level level, bool may_share) const {
    if (entries.size() < 2 || level.key == keys_.size()) return;
    if (entries.size() < 8 || keys_[level.key].values->kind() > VectorKind::kString ||
        level.offset > kMaxEncodedBytes) {
      sort_by_comparing(entries, level.key);
      return;
    }
    encode(entries, level);
    sort_codes(entries, level, may_share);
  }

  void sort_by_comparing(Entries entries, std::size_t first_key) const {
    std::size_t comparisons = 0;
    std::ranges::sort(entries, [&](const Entry& left, const Entry& right) {
      if (++comparisons % kComparisonsPerCheck == 0) work_.check();
      return is_before(left, right, first_key);
    });
  }

  void sort_codes(Entries entries, Level level, bool may_share) const {
    if (entries.size() < 2) return;
    meter_effort(entries.size() * sizeof(Entry));
    if (entries.size() > kMaxRowsToCompare) {
      const auto [low, high] = std::ranges::minmax(entries, {}, &Entry::code);
      if (low.code != high.code) return split(entries, level, low.code, high.code, may_share);
    } else {
      std::ranges::sort(entries, {}, &Entry::code);
    }
    for (std::size_t begin = 0, end = 0; begin < entries.size(); begin = end) {
      while (end < entries.size() && entries[end].code == entries[begin].code) ++end;
      if (end - begin > 1) sort_ties(entries.subspan(begin, end - begin), level, may_share);
    }
  }

  void split(Entries entries, Level level, std::uint64_t low, std::uint64_t high, bool may_share) const {
    const int bits = std::min(static_cast<int>(std::bit_width(entries.size())) - 1, 10);
    const std::size_t parts = std::size_t{1} << bits;
    const auto shift = static_cast<unsigned>(std::max(0, static_cast<int>(std::bit_width(high - low)) - bits));
    const auto part_of = [&](const Entry& entry) { return (entry.code - low) >> shift; };
    std::vector<std::size_t> starts(parts + 2);
    metered_for(entries.size(), [&](std::size_t i) { ++starts[part_of(entries[i]) + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    Buffer<Entry> unsplit(entries.size());
    metered_for(entries.size(), [&](std::size_t i) { unsplit[i] = entries[i]; });
    metered_for(entries.size(), [&](std::size_t i) { entries[starts[part_of(unsplit[i]) + 1]++] = unsplit[i]; });
    unsplit = Buffer<Entry>();
    const auto sort_part = [&](std::size_t part, std::size_t /*worker*/) {
      const Entries within = entries.subspan(starts[part], starts[part + 1] - starts[part]);
      sort_codes(within, level, may_share && within.size() > entries.size() / 4);
    };
    if (may_share && entries.size() >= kFewestRowsToShare) return work_.parallel_for(parts, sort_part);
    for (std::size_t part = 0; part < parts; ++part) sort_part(part, 0);
  }

  /// For entries with equal codes. False may also mean that the rest of some strings is yet to be seen.
  static bool are_equal(Entries entries, const Vector& values, std::size_t offset) {
    const bool is_text = values.kind() == VectorKind::kString;
    if (!is_text && values.nulls() == nullptr) return true;
    const bool is_null = values.is_null(entries[0].row);
    const auto size_at = [&](const Entry& entry) { return values.data<std::string_view>()[entry.row].size(); };
    bool is_same = !is_text || is_null || size_at(entries[0]) <= offset + sizeof(Entry::code);
    metered_for(is_same ? entries.size() : 0, [&](std::size_t i) {
      is_same &= values.is_null(entries[i].row) == is_null &&
                 (!is_text || is_null || size_at(entries[i]) == size_at(entries[0]));
    });
    return is_same;
  }

  void sort_ties(Entries entries, Level level, bool may_share) const {
    const Vector& values = *keys_[level.key].values;
    if (are_equal(entries, values, level.offset)) {
      sort(entries, {level.key + 1, 0}, may_share);
    } else {
      // Only a string has more to encode. Anything else gets here when the largest integer meets a null.
      sort(entries, {level.key, values.kind() == VectorKind::kString ? level.offset + 8 : kMaxEncodedBytes + 1},
           may_share);
    }
  }

  Work& work_;
  std::vector<Key> keys_;
  Buffer<Entry> entries_;
};

class Sort final : public StepOperator<SortStep> {
 public:
  Sort(const SortStep& plan, const Site& site)
      : StepOperator(plan, site),
        wanted_(row_count(plan.skip, 0, site.context) + row_count(plan.limit, kAllRows, site.context)),
        memory_(site.context.execution.work) {}

  Sharing sharing() const override { return Sharing::kMerged; }

  void absorb(Operator& copy) override {
    auto& other = static_cast<Sort&>(copy);
    other.memory_.resize(0);
    for (Batch& batch : other.held_) hold(std::move(batch));
  }

 private:
  bool consume(const Batch& batch) override {
    const VectorPtr leading = evaluate(*plan_.keys[0].value, batch, context_);
    const std::optional<Indexes> rivals = rows_within_cutoff(*leading);
    if (rivals && rivals->empty()) return true;
    const Batch input = rivals ? batch.take(*rivals) : batch;
    Batch rows = input.only(step_.keep);
    rows.set(key_variable(0), rivals ? share(leading->take(*rivals)) : leading);
    for (std::size_t i = 1; i < plan_.keys.size(); ++i) {
      rows.set(key_variable(i), evaluate(*plan_.keys[i].value, input, context_));
    }
    rows.set(kArrival, counting_from(static_cast<std::int64_t>(context_.sequence), rows.size()));
    context_.sequence += rows.size();
    hold(std::move(rows));
    return wanted_ != 0;
  }

  /// With a LIMIT, the rows whose first key does not already put them behind enough others. Nullopt means all.
  std::optional<Indexes> rows_within_cutoff(const Vector& leading) const {
    if (!cutoff_ || cutoff_->kind() != leading.kind() || leading.kind() > VectorKind::kString) return std::nullopt;
    // A null or a NaN is not known to be behind, and so stays.
    const VectorPtr behind =
        apply_operator(plan_.keys[0].descending ? ExprKind::kLess : ExprKind::kGreater, leading, *cutoff_);
    const VectorPtr flags = as_booleans(behind);
    Vector stays = logical_not(*flags);
    for (std::size_t row = 0; flags->nulls() != nullptr && row < flags->size(); ++row) {
      stays.data<std::uint8_t>()[row] |= std::exchange(stays.mutable_nulls()[row], 0);
    }
    return true_positions(stays);
  }

  void hold(Batch batch) {
    held_rows_ += batch.size();
    // Sorting needs a second copy, and the entries.
    memory_.grow(2 * batch.bytes() + 32 * batch.size());
    held_.push_back(std::move(batch));
    if (wanted_ == 0 || held_rows_ / 2 < std::max(wanted_, kBatchRows / 2)) return;
    const Batch rows = Batch::concatenate(std::exchange(held_, {}));
    const Batch best = rows.take(RowSorter(plan_, rows, context_.execution.work).first(wanted_));
    cutoff_ = best.at(key_variable(0))->slice(wanted_ - 1, 1);
    held_rows_ = best.size();
    memory_.resize(best.bytes());
    held_.push_back(best);
  }

  void flush() override {
    if (held_.empty()) return;
    const Batch rows = Batch::concatenate(std::exchange(held_, {}));
    const Indexes order = RowSorter(plan_, rows, context_.execution.work).first(wanted_);
    emit_in_parts(order.size(), [&](std::size_t first, std::size_t count) {
      return rows.take(std::span(order).subspan(first, count), step_.keep);
    });
  }

  std::size_t wanted_;
  std::vector<Batch> held_;
  std::size_t held_rows_ = 0;
  std::optional<Vector> cutoff_;
  Reservation memory_;
};

}  // namespace

OperatorPtr open(const SortStep& step, const Site& site) { return std::make_unique<Sort>(step, site); }

}  // namespace anabranch::cypher
