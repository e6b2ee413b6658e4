#include "graph/blocks.h"

#include <algorithm>

#include "graph/keys.h"

namespace anabranch {
namespace {

constexpr int kInterpolatedProbes = 5;
constexpr std::uint32_t kKeysPerCacheLine = 8;
constexpr std::size_t kNeighborColumn = 1;
constexpr std::size_t kRankColumn = 2;
constexpr std::size_t kKeyRowColumn = 1;

/// The first index in [low, high) that is not before, or `high`.
template <class IsBefore>
std::uint32_t first_not(std::uint32_t low, std::uint32_t high, const IsBefore& is_before) {
  while (low < high) {
    const std::uint32_t middle = low + (high - low) / 2;
    if (is_before(middle)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

/// Where a value would be in the chunk if those there were spread evenly.
std::uint32_t likely_index(const ChunkRef& chunk, std::int64_t value) {
  if (!chunk.min.is(ValueKind::kInt) || !chunk.max.is(ValueKind::kInt)) return 0;
  const double least = chunk.min.as_number();
  const double share = (static_cast<double>(value) - least) / std::max(1.0, chunk.max.as_number() - least);
  return static_cast<std::uint32_t>(std::clamp(share, 0.0, 1.0) * static_cast<double>(chunk.rows - 1));
}

std::uint32_t likely_index(const ChunkRef& chunk, std::string_view /*value*/) {
  return static_cast<std::uint32_t>(chunk.rows / 2);
}

template <class Form>
Row search(const ChunkRef& file, const IndexChunk& chunk, Form form) {
  std::uint32_t low = 0;
  auto high = static_cast<std::uint32_t>(chunk.keys.size());
  if constexpr (std::is_same_v<Form, std::int64_t>) {
    // Keys that are spread evenly are found in a probe or two. Any others lose only these few.
    const PackedInts& keys = chunk.keys.ints();
    const auto least = static_cast<double>(file.min.as_int());
    const double rows_per_key =
        static_cast<double>(high - 1) / std::max(1.0, static_cast<double>(file.max.as_int()) - least);
    double guess = (static_cast<double>(form) - least) * rows_per_key;
    for (int probes = 0; probes < kInterpolatedProbes && low < high; ++probes) {
      const auto at =
          static_cast<std::uint32_t>(std::clamp(guess + 0.5, static_cast<double>(low), static_cast<double>(high - 1)));
      // The answer is probably close, so these cache misses can overlap with this one.
      __builtin_prefetch(chunk.rows.ints().address_of(at));
      __builtin_prefetch(keys.address_of(at - std::min(at, kKeysPerCacheLine)));
      __builtin_prefetch(keys.address_of(std::min(at + kKeysPerCacheLine, high)));
      if (keys[at] == form) return static_cast<Row>(chunk.rows.ints()[at]);
      (keys[at] < form ? low : high) = keys[at] < form ? at + 1 : at;
      guess = static_cast<double>(at) + (static_cast<double>(form) - static_cast<double>(keys[at])) * rows_per_key;
    }
  }
  low = first_not(low, high, [&](std::uint32_t index) { return form_at<Form>(chunk.keys, index) < form; });
  const bool is_found = low < chunk.keys.size() && form_at<Form>(chunk.keys, low) == form;
  return is_found ? static_cast<Row>(chunk.rows.ints()[low]) : kNoIndex;
}

}  // namespace

std::optional<Blocks> Blocks::open(const GraphStorage& storage, const ChunkRef& chunk) {
  std::shared_ptr<const ChunkFile> file = open_blocks(storage, chunk);
  return file ? std::optional(Blocks(storage, chunk, std::move(file))) : std::nullopt;
}

const Column& Blocks::block(std::size_t column, std::uint32_t index) {
  const std::size_t number = index / block_rows_ * column_count() + column;
  auto place = std::ranges::lower_bound(held_, number, {}, &std::pair<std::size_t, ColumnPtr>::first);
  if (place == held_.end() || place->first != number) {
    place = held_.emplace(place, number, read_block(*storage_, *chunk_, *file_, column, index / block_rows_));
  }
  return *place->second;
}

std::int64_t Blocks::integer(std::size_t column, std::uint32_t index) {
  const Column* values = column < column_count() ? &block(column, index) : nullptr;
  if (values == nullptr || !has_only_ints(*values)) fail_shape(*chunk_, "row numbers");
  return values->ints()[index % block_rows_];
}

template <class Form>
std::uint32_t Blocks::lower_bound(Form form) {
  return lower_bound(form, 0, size(), likely_index(*chunk_, form));
}

std::uint32_t Blocks::find(std::int64_t value, std::uint32_t begin, std::uint32_t end) {
  const std::uint32_t index = lower_bound(value, begin, end, begin + (end - begin) / 2);
  return index < end && integer(0, index) == value ? index : kNoIndex;
}

template <class Form>
std::uint32_t Blocks::lower_bound(Form form, std::uint32_t low, std::uint32_t high, std::uint32_t guess) {
  constexpr bool kIsInteger = std::is_same_v<Form, std::int64_t>;
  for (bool was_close = kIsInteger; low < high; was_close = false) {
    const Column& forms = block(0, guess);
    if (forms.encoding() != (kIsInteger ? Encoding::kInt : Encoding::kString)) fail_shape(*chunk_, "sorted keys");
    const std::uint32_t first = guess - guess % block_rows_;
    const auto count = static_cast<std::uint32_t>(forms.size());
    const std::uint32_t before = first_not(0, count, [&](std::uint32_t i) { return form_at<Form>(forms, i) < form; });
    if (before != 0 && before != count) return first + before;
    (before == 0 ? high : low) = first + before;
    const std::uint32_t adjacent = before == 0 ? high - 1 : low;
    guess = was_close ? adjacent : low + (high - low) / 2;
  }
  return low;
}

BaseCells::BaseCells(const GraphStorage& storage, const ChunkRef* chunk) {
  if (chunk != nullptr) whole_ = cached_column(storage, *chunk);
  if (chunk != nullptr && !whole_) blocks_ = Blocks::open(storage, *chunk);
  if (!whole_ && !blocks_) whole_ = read_column(storage, chunk);
}

BaseEdges::BaseEdges(const GraphStorage& storage, const ChunkRef* chunk, Purpose purpose) {
  if (chunk != nullptr && purpose == Purpose::kProbe) {
    whole_ = cached_adjacency(storage, *chunk);
    if (!whole_) blocks_ = Blocks::open(storage, *chunk);
  }
  if (!whole_ && !blocks_) whole_ = read_adjacency(storage, chunk);
}

std::optional<Buffer<EdgeSlot>> BaseEdges::short_list(Row row) {
  if (!blocks_) return std::nullopt;
  const std::uint32_t first = blocks_->lower_bound(std::int64_t{row});
  const std::uint32_t end = blocks_->lower_bound(std::int64_t{row} + 1);
  if (end - first > block_rows(blocks_->size())) return std::nullopt;
  Buffer<EdgeSlot> slots;
  for (std::uint32_t i = first; i < end; ++i) {
    slots.push_back({row, static_cast<Row>(blocks_->integer(kNeighborColumn, i)), rank_at(i)});
  }
  return slots;
}

std::pair<std::uint32_t, std::uint32_t> BaseEdges::between(Row row, Row neighbor) {
  if (!blocks_) {
    const Neighbors list = whole_->of(row);
    if (list.size == 0) return {};
    const Row* const all = whole_->neighbors.data();
    const auto [first, end] = std::equal_range(list.rows, list.rows + list.size, neighbor);
    return {first - all, end - all};
  }
  Blocks& blocks = *blocks_;
  const std::uint32_t list_end = blocks.lower_bound(std::int64_t{row} + 1);
  const std::uint32_t first = first_not(blocks.lower_bound(std::int64_t{row}), list_end,
                                        [&](std::uint32_t i) { return blocks.integer(kNeighborColumn, i) < neighbor; });
  return {first,
          first_not(first, list_end, [&](std::uint32_t i) { return blocks.integer(kNeighborColumn, i) == neighbor; })};
}

std::uint32_t BaseEdges::rank_at(std::uint32_t position) {
  if (!blocks_) return whole_->ranks.empty() ? 0 : whole_->ranks[position];
  return blocks_->column_count() > kRankColumn ? static_cast<std::uint32_t>(blocks_->integer(kRankColumn, position))
                                               : 0;
}

std::uint32_t BaseEdges::position_of(const EdgeSlot& slot) {
  const auto [first, end] = between(slot.row, slot.neighbor);
  const std::uint32_t position = first_not(first, end, [&](std::uint32_t i) { return rank_at(i) < slot.rank; });
  return position != end && rank_at(position) == slot.rank ? position : kNoIndex;
}

BaseKeys::BaseKeys(const GraphStorage& storage, const ChunkRef& chunk, Purpose purpose) : file_(&chunk) {
  if (purpose == Purpose::kProbe) {
    whole_ = cached_index_chunk(storage, chunk);
    if (!whole_) blocks_ = Blocks::open(storage, chunk);
  }
  if (!whole_ && !blocks_) whole_ = read_index_chunk(storage, chunk);
}

template <class Form>
Row BaseKeys::find(Form form) {
  if (!blocks_) return search(*file_, *whole_, form);
  const std::uint32_t index = blocks_->lower_bound(form);
  if (index == blocks_->size()) return kNoIndex;
  const Cell key = blocks_->cell(0, index);
  return form_at<Form>(*key.column, key.index) == form ? static_cast<Row>(blocks_->integer(kKeyRowColumn, index))
                                                       : kNoIndex;
}

template Row BaseKeys::find(std::int64_t);
template Row BaseKeys::find(std::string_view);

}  // namespace anabranch
