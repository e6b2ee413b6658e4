#include <algorithm>
#include <vector>

#include "value/column.h"

namespace anabranch {
namespace {

/// A column of this many cells is unlikely to be in the processor's cache.
constexpr std::size_t kLargeColumn = std::size_t{1} << 19U;
constexpr std::size_t kPrefetchDistance = 32;

bool is_empty(const Column* column) { return column == nullptr || column->null_count() == column->size(); }

bool same_layout(const Column& left, const Column& right) {
  return left.encoding() == right.encoding() && left.int_kind() == right.int_kind() &&
         left.dimension() == right.dimension();
}

class Gatherer {
 public:
  Gatherer(std::span<const Column* const> sources, std::span<const CellPick> picks)
      : sources_(sources), picks_(picks), nulls_(picks.size()), is_used_(sources.size()) {
    std::uint8_t* __restrict nulls = nulls_.data();
    std::uint8_t* __restrict is_used = is_used_.data();
    for (const CellPick pick : picks) {
      const Column* source = pick.source == kNoIndex ? nullptr : sources[pick.source];
      const bool is_null = is_empty(source) || source->is_null(pick.row);
      *nulls++ = is_null ? 1 : 0;
      if (!is_null) is_used[pick.source] = 1;
    }
  }

  Column run() const {
    const Column* sample = nullptr;
    for (std::size_t source = 0; source < sources_.size(); ++source) {
      if (is_used_[source] == 0) continue;
      if (sample != nullptr && !same_layout(*sample, *sources_[source])) return boxed();
      sample = sources_[source];
    }
    return sample == nullptr ? Column::all_null(picks_.size()) : typed(*sample);
  }

 private:
  template <class T, class Read>
  Buffer<T> cells(const Read& read) const {
    Buffer<T> result(picks_.size());
    T* __restrict out = result.data();
    const bool is_large = sources_.size() == 1 && sources_[0] != nullptr && sources_[0]->size() >= kLargeColumn;
    const std::size_t prefetch_end = is_large ? picks_.size() - std::min(picks_.size(), kPrefetchDistance) : 0;
    for (std::size_t index = 0; index < picks_.size(); ++index) {
      if (index < prefetch_end && nulls_[index + kPrefetchDistance] == 0) {
        __builtin_prefetch(sources_[0]->address_of(picks_[index + kPrefetchDistance].row));
      }
      out[index] = nulls_[index] != 0 ? T{} : read(*sources_[picks_[index].source], picks_[index]);
    }
    return result;
  }

  Column typed(const Column& sample) const {
    switch (sample.encoding()) {
      case Encoding::kBool:
        return Column::from_bools(
            cells<std::uint8_t>([](const Column& column, CellPick pick) { return column.bool_at(pick.row); }),
            nulls_.data());
      case Encoding::kInt:
        return Column::from_ints(
            cells<std::int64_t>([](const Column& column, CellPick pick) { return column.ints()[pick.row]; }),
            nulls_.data(), sample.int_kind());
      case Encoding::kFloat:
        return Column::from_floats(
            cells<double>([](const Column& column, CellPick pick) { return column.floats()[pick.row]; }),
            nulls_.data());
      case Encoding::kString:
        return strings();
      case Encoding::kFloatVectors:
        return float_vectors(sample.dimension());
      default:
        return boxed();
    }
  }

  Column boxed() const {
    return Column::from_values(cells<Value>([](const Column& column, CellPick pick) { return column.get(pick.row); }));
  }

  /// When the sources have few entries between them, only those are hashed, and not each cell.
  Column strings() const {
    std::vector<std::int64_t> first_code(sources_.size());
    std::size_t entry_count = 0;
    for (std::size_t source = 0; source < sources_.size(); ++source) {
      first_code[source] = static_cast<std::int64_t>(entry_count);
      if (is_used_[source] != 0) entry_count += sources_[source]->entry_count();
    }
    if (entry_count > picks_.size() / 2) {
      return Column::from_strings(
          cells<std::string_view>([](const Column& column, CellPick pick) { return column.string_at(pick.row); }),
          nulls_.data());
    }

    std::vector<std::string_view> entries;
    entries.reserve(entry_count);
    for (std::size_t source = 0; source < sources_.size(); ++source) {
      const std::size_t count = is_used_[source] != 0 ? sources_[source]->entry_count() : 0;
      for (std::size_t code = 0; code < count; ++code) entries.push_back(sources_[source]->entry(code));
    }
    const auto codes = cells<std::int64_t>([&](const Column& column, CellPick pick) {
      return first_code[pick.source] + (column.has_dictionary() ? column.ints()[pick.row] : pick.row);
    });
    return Column::from_dictionary(entries, codes, nulls_.data());
  }

  Column float_vectors(std::size_t dimension) const {
    std::vector<float> floats(picks_.size() * dimension);
    for (std::size_t index = 0; index < picks_.size(); ++index) {
      if (nulls_[index] != 0) continue;
      const CellPick pick = picks_[index];
      std::ranges::copy(sources_[pick.source]->float_vector_at(pick.row), floats.data() + index * dimension);
    }
    return Column::from_float_vectors(floats, dimension, nulls_.data());
  }

  std::span<const Column* const> sources_;
  std::span<const CellPick> picks_;
  Buffer<std::uint8_t> nulls_;
  std::vector<std::uint8_t> is_used_;  // For each source: whether it gives any cell that is not null.
};

}  // namespace

Column Column::gather(std::span<const Column* const> sources, std::span<const CellPick> picks) {
  return Gatherer(sources, picks).run();
}

}  // namespace anabranch
