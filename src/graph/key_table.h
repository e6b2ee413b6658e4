#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/hash.h"
#include "base/work.h"
#include "graph/cell.h"
#include "graph/keys.h"

namespace anabranch {

/// Rows by the forms of their keys, in memory. Safe to read from several threads.
///
/// A load looks up two keys for each edge, in no order, so its time is that of the cache misses. A general hash map
/// takes two for a lookup; this table takes one, and overlaps it with the lookups before.
template <class Form>
class KeyTable {
 public:
  /// Null forms are left out. The others must all differ.
  KeyTable(ColumnPtr forms, std::span<const Row> rows, Work& work)
      : forms_(std::move(forms)), slots_(rows.size() * kSlotsPerKey + 1) {
    // Touching new memory is most of the cost.
    work.parallel_for(slots_.size() / kSlotsPerTask + 1, [&](std::size_t task, std::size_t) {
      const std::size_t first = task * kSlotsPerTask;
      std::fill_n(slots_.data() + first, std::min(kSlotsPerTask, slots_.size() - first), Slot{.row = kNoIndex});
    });
    for_each_prefetched(*forms_, 0, rows.size(), [&](std::size_t i, std::uint64_t hash) {
      std::size_t place = home_of(hash);
      while (slots_[place].row != kNoIndex) place = after(place);
      slots_[place] = {hash, rows[i], static_cast<std::uint32_t>(i)};
    });
  }

  /// kNoIndex if absent.
  Row find(Form form) const { return find(form, hash_of(form)); }

  /// Fills rows[begin] to rows[end - 1].
  void find_all(const Column& forms, std::size_t begin, std::size_t end, Row* rows) const {
    if (forms.null_count() != 0) std::fill(rows + begin, rows + end, kNoIndex);
    for_each_prefetched(forms, begin, end,
                        [&](std::size_t i, std::uint64_t hash) { rows[i] = find(form_at<Form>(forms, i), hash); });
  }

 private:
  static constexpr bool kIsInteger = std::is_same_v<Form, std::int64_t>;
  static constexpr std::size_t kSlotsPerKey = 2;
  static constexpr std::size_t kAhead = 64;
  static constexpr std::size_t kSlotsPerTask = 262144;

  struct Slot {
    std::uint64_t hash;
    Row row;
    std::uint32_t form_index;
  };

  /// No two integers have the same hash, so a hash that matches needs no second look.
  static std::uint64_t hash_of(Form form) {
    if constexpr (kIsInteger) {
      std::uint64_t bits = static_cast<std::uint64_t>(form) * 0x9e3779b97f4a7c15ULL;
      bits ^= bits >> 32U;
      return bits * 0xd6e8feb86659fd93ULL;
    } else {
      return hash_bytes(form);
    }
  }

  std::size_t home_of(std::uint64_t hash) const { return (static_cast<__uint128_t>(hash) * slots_.size()) >> 64U; }
  std::size_t after(std::size_t place) const { return place + 1 == slots_.size() ? 0 : place + 1; }

  Row find(Form form, std::uint64_t hash) const {
    for (std::size_t place = home_of(hash);; place = after(place)) {
      const Slot& slot = slots_[place];
      if (slot.row == kNoIndex) return kNoIndex;
      if (slot.hash == hash && (kIsInteger || form_at<Form>(*forms_, slot.form_index) == form)) return slot.row;
    }
  }

  /// Calls visit(index, hash) for each form that is not null, once its slot has been asked for.
  template <class Visit>
  void for_each_prefetched(const Column& forms, std::size_t begin, std::size_t end, Visit visit) const {
    std::array<std::uint64_t, kAhead> hashes{};
    const bool has_nulls = forms.null_count() != 0;
    const auto is_null = [&](std::size_t i) { return has_nulls && forms.is_null(i); };
    for (std::size_t i = begin; i < end + kAhead; ++i) {
      std::uint64_t& hash = hashes[i % kAhead];
      if (i >= begin + kAhead && !is_null(i - kAhead)) visit(i - kAhead, hash);
      if (i >= end || is_null(i)) continue;
      hash = hash_of(form_at<Form>(forms, i));
      // A search often goes on for a slot or two, which may be in the next cache line.
      __builtin_prefetch(&slots_[home_of(hash)]);
      __builtin_prefetch(&slots_[std::min(home_of(hash) + 2, slots_.size() - 1)]);
    }
  }

  ColumnPtr forms_;
  Buffer<Slot> slots_;
};

}  // namespace anabranch
