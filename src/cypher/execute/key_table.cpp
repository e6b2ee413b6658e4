#include "cypher/execute/key_table.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <memory_resource>

#include "base/fail.h"
#include "base/hash.h"
#include "base/meter.h"
#include "base/simd.h"
#include "cypher/execute/short_text.h"
#include "value/compare.h"

namespace anabranch::cypher {
namespace {

constexpr std::size_t kPrefetchDistance = 24;
constexpr std::size_t kCachedSlots = std::size_t{1} << 15U;

bool is_word(VectorKind kind) { return kind == VectorKind::kInt || kind == VectorKind::kNode; }

std::uint64_t word_at(const Vector& values, std::size_t row) {
  std::uint64_t word = 0;
  std::memcpy(&word, values.data<std::byte>() + row * sizeof word, sizeof word);
  return word;
}

[[gnu::always_inline]] inline std::uint64_t hash_text(std::string_view text) {
  if (text.size() > kShortTextBytes) return hash_bytes(text);
  const auto [first, last] = short_words(text);
  return hash_int(first + text.size()) ^ hash_int(~last);
}

/// A value hashes alike whatever kind of vector holds it.
std::uint64_t hash_of(const Value& value) {
  if (value.is(ValueKind::kString)) return hash_text(value.as_string());
  return value.is(ValueKind::kNodeRef) ? hash_int(word_of(value.as_node_ref())) : hash_value(value);
}

Buffer<std::uint64_t> hash_rows(std::span<const VectorPtr> keys) {
  Buffer<std::uint64_t> hashes(keys[0]->size());
  for (std::size_t column = 0; column < keys.size(); ++column) {
    const Vector& values = *keys[column];
    const auto mix = [&](const auto& hash) {
      metered_for(hashes.size(), [&](std::size_t row) {
        hashes[row] = column == 0 ? hash(row) : hash_combine(hashes[row], hash(row));
      });
    };
    const std::uint64_t of_null = hash_of({});
    const bool holds_nodes = values.kind() == VectorKind::kNode;
    const auto is_masked = [nulls = values.nulls()](std::size_t row) { return nulls != nullptr && nulls[row] != 0; };
    if (is_word(values.kind())) {
      mix([&](std::size_t row) {
        const std::uint64_t word = word_at(values, row);
        return is_masked(row) || (holds_nodes && word == word_of(kNullNode)) ? of_null : hash_int(word);
      });
    } else if (values.kind() == VectorKind::kString) {
      const auto* text = values.data<std::string_view>();
      mix([&](std::size_t row) { return is_masked(row) ? of_null : hash_text(text[row]); });
    } else {
      mix([&](std::size_t row) { return hash_of(values.get(row)); });
    }
  }
  return hashes;
}

std::uint32_t tag_of(std::uint64_t hash) { return static_cast<std::uint32_t>(hash >> 32U); }

}  // namespace

/// One column of the keys: integers or nodes as words, strings in an arena, and anything else boxed.
class KeyTable::KeyColumn {
 public:
  std::size_t bytes() const { return bytes_; }
  bool has_nulls() const { return has_nulls_; }

  /// Whether matches_plain will do for these values: they are of this column's kind, and no mask is involved.
  bool is_plain_for(const Vector& values) const {
    return kind_ != VectorKind::kBoxed && values.kind() == kind_ && values.nulls() == nullptr &&
           (!has_nulls_ || kind_ == VectorKind::kNode);
  }
  [[gnu::always_inline]] bool matches_plain(std::size_t number, const Vector& values, std::size_t row) const {
    return kind_ == VectorKind::kString ? is_same_text(strings_[number], values.data<std::string_view>()[row])
                                        : words_[number] == word_at(values, row);
  }

  ANABRANCH_PREFETCHER void prefetch(std::size_t number) const {
    if (kind_ == VectorKind::kString) __builtin_prefetch(strings_.data() + number);
    if (kind_ == VectorKind::kBoxed) __builtin_prefetch(boxed_.data() + number);
    if (is_word(kind_)) __builtin_prefetch(words_.data() + number);
  }

  /// Makes the column able to hold these values.
  void admit(const Vector& values) {
    if (nulls_.empty()) {
      kind_ = is_word(values.kind()) || values.kind() == VectorKind::kString ? values.kind() : VectorKind::kBoxed;
    }
    if (kind_ == VectorKind::kBoxed || values.kind() == kind_) return;
    bool is_all_null = true;
    for (std::size_t row = 0; row < values.size() && is_all_null; ++row) is_all_null = values.is_null(row);
    if (is_all_null) return;
    boxed_.reserve(nulls_.size());
    metered_for(nulls_.size(), [&](std::size_t number) { boxed_.push_back(get(number)); });
    kind_ = VectorKind::kBoxed;
    words_ = {};
    strings_ = {};
  }

  void reserve(std::size_t count) {
    make_room(nulls_, count);
    if (is_word(kind_)) make_room(words_, count);
    if (kind_ == VectorKind::kString) make_room(strings_, count);
    if (kind_ == VectorKind::kBoxed) make_room(boxed_, count);
  }

  void append(const Vector& values, std::size_t row) {
    const bool is_null = values.is_null(row);
    nulls_.push_back(is_null ? 1 : 0);
    has_nulls_ = has_nulls_ || is_null;
    if (is_word(kind_)) {
      words_.push_back(is_null ? word_of(kNullNode) : word_at(values, row));
      bytes_ += sizeof(std::uint64_t);
    } else if (kind_ == VectorKind::kString) {
      strings_.push_back(is_null ? std::string_view() : copied(values.data<std::string_view>()[row]));
      bytes_ += sizeof(std::string_view) + strings_.back().size();
    } else {
      boxed_.push_back(values.get(row));
      bytes_ += sizeof(Value) + heap_bytes(boxed_.back());
    }
  }

  /// The same for values that have codes, and so are not null.
  void append(const Vector& values, const Indexes& rows) {
    if (!is_word(kind_)) {
      for (const std::uint32_t row : rows) append(values, row);
      return;
    }
    const std::size_t first = words_.size();
    words_.resize(first + rows.size());
    nulls_.resize(first + rows.size(), 0);
    std::uint64_t* __restrict out = words_.data() + first;
    for (const std::uint32_t row : rows) *out++ = word_at(values, row);
    bytes_ += rows.size() * sizeof(std::uint64_t);
  }

  bool matches(std::size_t number, const Vector& values, std::size_t row) const {
    if (nulls_[number] != 0 || values.is_null(row)) return nulls_[number] != 0 && values.is_null(row);
    if (kind_ == VectorKind::kBoxed) return equivalent(boxed_[number], values.get(row));
    if (kind_ != values.kind()) return equivalent(get(number), values.get(row));
    return matches_plain(number, values, row);
  }

  VectorPtr take(std::span<const std::uint32_t> numbers) const {
    if (kind_ == VectorKind::kBoxed) {
      std::vector<Value> values;
      values.reserve(numbers.size());
      metered_for(numbers.size(), [&](std::size_t i) { values.push_back(boxed_[numbers[i]]); });
      return share(Vector::from_values(std::move(values)));
    }
    Vector values(kind_, numbers.size());
    metered_for(numbers.size(), [&](std::size_t i) {
      if (is_word(kind_)) {
        std::memcpy(values.data<std::byte>() + i * sizeof(std::uint64_t), &words_[numbers[i]], sizeof(std::uint64_t));
      } else {
        values.data<std::string_view>()[i] = strings_[numbers[i]];
      }
      if (has_nulls_ && kind_ != VectorKind::kNode) values.mutable_nulls()[i] = nulls_[numbers[i]];
    });
    if (arena_) values.keep_alive(arena_);
    return share(std::move(values));
  }

 private:
  Value get(std::size_t number) const {
    if (nulls_[number] != 0) return {};
    if (kind_ == VectorKind::kString) return strings_[number];
    if (kind_ == VectorKind::kInt) return static_cast<std::int64_t>(words_[number]);
    return std::bit_cast<NodeRef>(words_[number]);
  }

  std::string_view copied(std::string_view text) {
    if (text.empty()) return {};
    if (!arena_) arena_ = std::make_shared<std::pmr::monotonic_buffer_resource>();
    return {static_cast<const char*>(std::memcpy(arena_->allocate(text.size(), 1), text.data(), text.size())),
            text.size()};
  }

  VectorKind kind_ = VectorKind::kBoxed;
  bool has_nulls_ = false;
  std::size_t bytes_ = 0;
  Buffer<std::uint8_t> nulls_;
  Buffer<std::uint64_t> words_;
  Buffer<std::string_view> strings_;
  std::shared_ptr<std::pmr::monotonic_buffer_resource> arena_;
  Buffer<Value> boxed_;
};

KeyTable::KeyTable(std::size_t columns) : columns_(columns) {}
KeyTable::KeyTable(KeyTable&&) noexcept = default;
KeyTable& KeyTable::operator=(KeyTable&&) noexcept = default;
KeyTable::~KeyTable() = default;

std::size_t KeyTable::bytes() const {
  std::size_t total = memo_.bytes() + slots_.size() * sizeof(Slot) + hashes_.capacity() * sizeof(std::uint64_t);
  for (const KeyColumn& column : columns_) total += column.bytes();
  return total;
}

bool KeyTable::has_nulls() const { return std::ranges::any_of(columns_, &KeyColumn::has_nulls); }

void KeyTable::make_room_for(std::span<const VectorPtr> keys) {
  const std::size_t count = size_ + keys[0]->size();
  if (count >= kNoIndex - 1) fail(ErrorKind::kLimit, "a step would hold {} distinct rows; narrow the query", count);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    columns_[i].admit(*keys[i]);
    columns_[i].reserve(count);
  }
}

void KeyTable::place(std::size_t first_unplaced, std::size_t count) {
  make_room(hashes_, count);
  // While the table fits in cache, it is kept emptier: a collision then costs more than the room does.
  const std::size_t wanted = std::max(2 * count, std::min(32 * hashes_.size(), kCachedSlots));
  if (wanted > slots_.size()) {
    slots_ = decltype(slots_)();
    slots_.resize(std::bit_ceil(wanted));
    metered_for(slots_.size(), [slots = slots_.data()](std::size_t slot) { slots[slot] = {0, kNoIndex}; });
    first_unplaced = 0;
  }
  const std::size_t mask = slots_.size() - 1;
  metered_for(hashes_.size() - first_unplaced, [&](std::size_t i) {
    const std::size_t number = first_unplaced + i;
    if (number + kPrefetchDistance < hashes_.size())
      __builtin_prefetch(&slots_[hashes_[number + kPrefetchDistance] & mask]);
    std::size_t slot = hashes_[number] & mask;
    while (slots_[slot].number != kNoIndex) slot = (slot + 1) & mask;
    slots_[slot] = {tag_of(hashes_[number]), static_cast<std::uint32_t>(number)};
  });
}

void KeyTable::hash_all() {
  const std::size_t first = hashes_.size();
  if (first == size_) return;
  make_room(hashes_, size_);
  while (hashes_.size() < size_) {
    const auto more = hash_rows(keys(index_range(hashes_.size(), std::min(kBatchRows, size_ - hashes_.size()))));
    hashes_.insert(hashes_.end(), more.begin(), more.end());
    meter_effort(more.size() * sizeof(Value));
  }
  place(first, size_);
}

template <class OnAbsent>
Indexes KeyTable::look_up(std::span<const VectorPtr> keys, const OnAbsent& on_absent) const {
  const Buffer<std::uint64_t> hashes = hash_rows(keys);
  Indexes numbers(hashes.size());
  const std::size_t mask = slots_.size() - 1;
  const std::size_t prefetch_end = slots_.size() > kCachedSlots ? hashes.size() : 0;
  const auto probe = [&](const auto& matches) {
    metered_for(hashes.size(), [&](std::size_t row) {
      // A slot is asked for first, and once it has come, the key that it probably leads to.
      if (row + 2 * kPrefetchDistance < prefetch_end) {
        __builtin_prefetch(&slots_[hashes[row + 2 * kPrefetchDistance] & mask]);
        const Slot likely = slots_[hashes[row + kPrefetchDistance] & mask];
        const std::uint32_t number = likely.tag == tag_of(hashes[row + kPrefetchDistance]) ? likely.number : 0;
        for (const KeyColumn& column : columns_) column.prefetch(number == kNoIndex ? 0 : number);
      }
      std::size_t slot = hashes[row] & mask;
      const std::uint32_t tag = tag_of(hashes[row]);
      while (slots_[slot].number != kNoIndex && (slots_[slot].tag != tag || !matches(slots_[slot].number, row))) {
        slot = (slot + 1) & mask;
      }
      numbers[row] = slots_[slot].number != kNoIndex ? slots_[slot].number : on_absent(slot, row, hashes[row]);
    });
  };

  bool is_plain = true;
  for (std::size_t i = 0; i < keys.size(); ++i) is_plain = is_plain && columns_[i].is_plain_for(*keys[i]);
  const Vector& first = *keys[0];
  const KeyColumn& column = columns_[0];
  if (is_plain && keys.size() == 1) {
    probe([&](std::size_t number, std::size_t row) { return column.matches_plain(number, first, row); });
  } else if (is_plain && keys.size() == 2) {
    const Vector& second = *keys[1];
    probe([&, &next = columns_[1]](std::size_t number, std::size_t row) {
      return next.matches_plain(number, second, row) && column.matches_plain(number, first, row);
    });
  } else {
    probe([&](std::size_t number, std::size_t row) {
      for (std::size_t i = 0; i < keys.size(); ++i) {
        if (!columns_[i].matches(number, *keys[i], row)) return false;
      }
      return true;
    });
  }
  return numbers;
}

Indexes KeyTable::insert(std::span<const VectorPtr> keys) {
  return memo_.numbers(keys, [this](std::span<const VectorPtr> tuples, bool are_fresh) {
    return are_fresh ? insert_fresh(tuples) : insert_by_hash(tuples);
  });
}

Indexes KeyTable::insert_by_hash(std::span<const VectorPtr> keys) {
  if (keys[0]->size() == 0) return {};
  hash_all();
  make_room_for(keys);
  place(size_, size_ + keys[0]->size());
  return look_up(keys, [&](std::size_t slot, std::size_t row, std::uint64_t hash) {
    const auto number = static_cast<std::uint32_t>(size_++);
    slots_[slot] = {tag_of(hash), number};
    hashes_.push_back(hash);
    for (std::size_t i = 0; i < keys.size(); ++i) columns_[i].append(*keys[i], row);
    return number;
  });
}

// Those that the hash table lacks are new, and the memo will know them again, so they need no slot for now.
Indexes KeyTable::insert_fresh(std::span<const VectorPtr> keys) {
  make_room_for(keys);
  Indexes numbers = look_up(keys, [](std::size_t, std::size_t, std::uint64_t) { return kNoIndex; });
  Indexes rows(numbers.size());
  const std::size_t known = size_;
  std::size_t count = 0;
  for (std::uint32_t row = 0; row < numbers.size(); ++row) {
    const bool is_new = numbers[row] == kNoIndex;
    rows[count] = row;
    numbers[row] = is_new ? static_cast<std::uint32_t>(known + count) : numbers[row];
    count += is_new ? 1 : 0;
  }
  rows.resize(count);
  for (std::size_t i = 0; i < keys.size(); ++i) columns_[i].append(*keys[i], rows);
  size_ += count;
  return numbers;
}

Indexes KeyTable::adopt(const KeyTable& other) {
  Indexes numbers;
  numbers.reserve(other.size());
  for (std::size_t begin = 0; begin < other.size(); begin += kBatchRows) {
    const Indexes part = insert(other.keys(index_range(begin, std::min(kBatchRows, other.size() - begin))));
    numbers.insert(numbers.end(), part.begin(), part.end());
    meter_effort(part.size() * sizeof(Value));
  }
  return numbers;
}

Indexes KeyTable::find(std::span<const VectorPtr> keys) const {
  if (hashes_.size() != size_) fail_internal("a key is sought in a table that is not all hashed");
  if (size_ == 0) return Indexes(keys[0]->size(), kNoIndex);
  return look_up(keys, [](std::size_t, std::size_t, std::uint64_t) { return kNoIndex; });
}

std::vector<VectorPtr> KeyTable::keys(std::span<const std::uint32_t> numbers) const {
  std::vector<VectorPtr> vectors;
  vectors.reserve(columns_.size());
  for (const KeyColumn& column : columns_) vectors.push_back(column.take(numbers));
  return vectors;
}

Indexes first_sightings(const Indexes& numbers, std::size_t known) {
  Indexes rows;
  for (std::uint32_t row = 0; row < numbers.size(); ++row) {
    if (numbers[row] == known + rows.size()) rows.push_back(row);
  }
  return rows;
}

}  // namespace anabranch::cypher
