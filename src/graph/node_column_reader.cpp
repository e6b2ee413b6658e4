#include <algorithm>

#include "graph/column_reader.h"
#include "graph/gather.h"
#include "graph/patch.h"

namespace anabranch {
namespace {

constexpr std::size_t kFewestPlainReads = 32;
/// A batch below both of these may be read by blocks.
constexpr std::size_t kFewReads = 512;
constexpr std::size_t kFewReadsPerChunk = 4;

void translate(Buffer<std::uint32_t>& entries, const std::uint16_t* codes) {
  for (std::uint32_t& entry : entries) entry = codes[entry];
}

}  // namespace

NodeColumnReader::NodeColumnReader(const GraphStorage& storage, const Layers<Row>& layers, Row row_count,
                                   Purpose purpose)
    : storage_(storage),
      layers_(layers),
      chunk_size_(storage.chunk_size),
      row_count_(row_count),
      purpose_(purpose),
      ready_(chunk_size_.chunks_for(row_count)) {
  if (purpose == Purpose::kProbe) probe_ = std::make_unique<Probe<Row>>(storage, layers);
}

const Column* NodeColumnReader::hold(ColumnPtr column) {
  held_bytes_ += column->bytes();
  return (first_held_ ? held_.emplace_back(std::move(column)) : first_held_ = std::move(column)).get();
}

const Column* NodeColumnReader::chunk_for(std::uint32_t chunk, std::size_t reads) {
  if (ready_[chunk] != nullptr) return ready_[chunk];
  if (unpatched_.empty() || !unpatched_[chunk]) {
    if (ColumnPtr current = current_column(storage_, layers_, chunk, IfAbsent::kReturnNull)) {
      return ready_[chunk] = hold(std::move(current));
    }
    unpatched_.resize(ready_.size());
    unpatched_[chunk] = std::make_unique<Unpatched>(Unpatched{{layers_, chunk, storage_}});
  }
  if (!unpatched_[chunk]->overlay.is_worth_patching(reads, kCellsPerRead, purpose_)) return nullptr;
  return ready_[chunk] = hold(current_column(storage_, layers_, chunk));
}

const Column* NodeColumnReader::try_plain(std::uint32_t chunk) {
  const Column* column = chunk_for(chunk, 1);
  const Row rows = std::min(chunk_size_.rows(), row_count_ - chunk_size_.first_row(chunk));
  const bool is_plain = column != nullptr && column->null_count() == 0 && column->size() >= rows &&
                        vector_kind_of(*column) == plain_kind_;
  return plain_[chunk] = is_plain ? column : nullptr;
}

template <class T, class Read>
bool NodeColumnReader::gather_plain(std::span<const NodeRef> nodes, T* __restrict out, const Read& read) {
  const ChunkSize chunk_size = chunk_size_;
  const Column* const* plain = plain_.data();
  for (const NodeRef node : nodes) {
    const std::uint32_t chunk = chunk_size.chunk_of(node.row);
    const Column* column = plain[chunk];
    if (column == nullptr && (column = try_plain(chunk)) == nullptr) return false;
    *out++ = read(*column, node.row - chunk_size.first_row(chunk));
  }
  return true;
}

bool NodeColumnReader::gather_ints(std::span<const NodeRef> nodes, std::int64_t* out) {
  const std::uint32_t chunk = chunk_size_.chunk_of(nodes.front().row);
  const Row first = chunk_size_.first_row(chunk);
  if (!are_within(nodes, first, chunk_size_.rows())) {
    return gather_plain(nodes, out, [](const Column& column, Row i) { return column.ints()[i]; });
  }
  const Column* column = plain_chunk(chunk);
  if (column != nullptr) column->ints().gather(nodes, first, out);
  return column != nullptr;
}

StringCodes& NodeColumnReader::codes_after(std::size_t reads) {
  if (!codes_) codes_ = std::make_unique<StringCodes>(ready_.size());
  codes_->count_reads(reads);
  return *codes_;
}

std::optional<Vector> NodeColumnReader::gather_coded(std::span<const NodeRef> nodes) {
  StringCodes& dictionary = codes_after(nodes.size());
  const auto codes_of = [&](std::uint32_t chunk) {
    return plain_chunk(chunk) == nullptr ? nullptr : dictionary.of_entries(chunk, *plain_[chunk]);
  };
  const ChunkSize chunk_size = chunk_size_;
  const std::uint32_t first_chunk = chunk_size.chunk_of(nodes.front().row);
  const std::uint16_t* const first_codes = codes_of(first_chunk);
  if (first_codes == nullptr) return std::nullopt;

  Buffer<std::uint32_t> codes(nodes.size());
  std::uint32_t* __restrict out = codes.data();
  if (const Row first = chunk_size.first_row(first_chunk); are_within(nodes, first, chunk_size.rows())) {
    if (plain_[first_chunk]->has_dictionary()) {
      plain_[first_chunk]->ints().gather(nodes, first, out);
    } else {
      for (const NodeRef node : nodes) *out++ = node.row - first;
    }
    translate(codes, first_codes);
    return dictionary.strings_of(std::move(codes));
  }
  // In two loops, so that the cache misses of the first can overlap.
  const auto entry_at = [](const Column& column, Row i) {
    return column.has_dictionary() ? static_cast<std::uint32_t>(column.ints()[i]) : i;
  };
  if (!gather_plain(nodes, out, entry_at)) return std::nullopt;
  for (const NodeRef node : nodes) {
    const std::uint32_t chunk = chunk_size.chunk_of(node.row);
    const std::uint16_t* const own = dictionary.of_entries(chunk, *plain_[chunk]);
    if (own == nullptr) return std::nullopt;
    *out = own[*out];
    ++out;
  }
  return dictionary.strings_of(std::move(codes));
}

std::optional<Vector> NodeColumnReader::read_stretch(Row first, std::size_t count) {
  const std::uint32_t chunk = chunk_size_.chunk_of(first);
  const std::uint32_t begin = first - chunk_size_.first_row(chunk);
  const Column* column = chunk_for(chunk, count);
  if (column == nullptr || vector_kind_of(*column) == VectorKind::kBoxed || begin + count > column->size()) {
    return std::nullopt;
  }
  const bool may_have_codes = column->has_dictionary() && column->null_count() == 0;
  const std::uint16_t* const own = may_have_codes ? codes_after(count).of_entries(chunk, *column) : nullptr;
  if (own == nullptr) return column->to_vector(begin, count);
  Buffer<std::uint32_t> codes(count);
  column->ints().unpack(begin, count, codes.data());
  translate(codes, own);
  return codes_->strings_of(std::move(codes));
}

std::optional<Vector> NodeColumnReader::gather_plain(std::span<const NodeRef> nodes) {
  if (nodes.size() < kFewestPlainReads) return std::nullopt;
  const bool are_few = nodes.size() < std::min(ready_.size() * kFewReadsPerChunk, kFewReads);
  if (plain_.empty() && are_few && favours_blocks(storage_)) return std::nullopt;
  if (plain_kind_ == VectorKind::kBoxed) {
    const Column* sample = chunk_for(chunk_size_.chunk_of(nodes.front().row), 1);
    if (sample == nullptr) return std::nullopt;
    plain_.resize(ready_.size());
    plain_kind_ = vector_kind_of(*sample);
  }
  if (plain_kind_ == VectorKind::kString) {
    if (std::optional<Vector> coded = gather_coded(nodes)) return coded;
  }
  Vector out(plain_kind_, plain_kind_ == VectorKind::kBoxed ? 0 : nodes.size());
  bool is_plain = false;
  if (plain_kind_ == VectorKind::kInt) {
    is_plain = gather_ints(nodes, out.data<std::int64_t>());
  } else if (plain_kind_ == VectorKind::kFloat) {
    is_plain = gather_plain(nodes, out.data<double>(), [](const Column& column, Row i) { return column.floats()[i]; });
  } else if (plain_kind_ == VectorKind::kString) {
    is_plain = gather_plain(nodes, out.data<std::string_view>(),
                            [](const Column& column, Row i) { return column.string_at(i); });
  }
  return is_plain ? std::optional(std::move(out)) : std::nullopt;
}

Cell NodeColumnReader::load_cell(Row row, std::uint32_t chunk) {
  if (probe_) return probe_->cell(row);
  const std::uint32_t index = row - chunk_size_.first_row(chunk);
  SparseCells* const by_block = sparse();
  if (by_block != nullptr && (unpatched_.empty() || !unpatched_[chunk])) {
    if (const std::optional<Cell> cell = by_block->cell(row)) return *cell;
  }
  if (const Column* column = chunk_for(chunk, 1)) return cell_at(*column, index);
  Unpatched& unpatched = *unpatched_[chunk];
  if (const std::optional<Cell> cell = unpatched.overlay.find(row)) return *cell;
  if (unpatched.base == nullptr) {
    if (const std::optional<Cell> cell = by_block != nullptr ? by_block->base_cell(row) : std::nullopt) return *cell;
    unpatched.base = hold(read_column(storage_, base_chunk(layers_, chunk)));
  }
  return cell_at(*unpatched.base, index);
}

SparseCells* NodeColumnReader::sparse() {
  if (purpose_ != Purpose::kQuery || !favours_blocks(storage_)) return nullptr;
  if (!sparse_) sparse_ = std::make_unique<SparseCells>(storage_, layers_);
  return sparse_.get();
}

LivenessReader::LivenessReader(const Snapshot& snapshot, TableIndex table, Purpose purpose)
    : row_count_(snapshot.nodes[table]->row_count) {
  const NodeTableData& data = *snapshot.nodes[table];
  if (data.live_count != data.row_count) deleted_.emplace(*snapshot.storage, data.deleted, row_count_, purpose);
}

}  // namespace anabranch
