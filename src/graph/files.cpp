#include "graph/files.h"

#include <algorithm>
#include <array>
#include <functional>

#include "base/cache.h"
#include "base/fail.h"
#include "graph/cell.h"
#include "graph/topology.h"

namespace anabranch {
namespace {

/// Longer bounds would bloat the manifests.
constexpr std::size_t kLongestBoundBytes = 64;
/// A store counts as just opened until its cache has taken in this many things.
constexpr std::uint64_t kFirstInsertions = 64;
constexpr std::uint32_t kReadsPerWholeChunk = 64;
constexpr std::array<const char*, 3> kAddressNames{"row", "neighbor", "rank"};

/// Keeps apart, in the cache, the things that one file could be decoded into. Blocks count on from kBlock.
enum class Form : std::uint8_t { kColumn = 1, kAdjacency, kIndex, kRowCells, kSlotCells, kEncoded, kBlock };

template <class Address>
constexpr Form kCellsForm = std::is_same_v<Address, Row> ? Form::kRowCells : Form::kSlotCells;
template <class Address>
constexpr std::size_t kAddressWidth = sizeof(Address) / sizeof(Row);

std::size_t bytes_of(const IndexChunk& chunk) { return chunk.keys.bytes() + chunk.rows.bytes(); }
template <class Address>
std::size_t bytes_of(const Cells<Address>& cells) {
  return cells.size() * sizeof(Address) + cells.values->bytes();
}

Digest key_of(const ChunkRef& chunk, Form form) {
  return {chunk.digest.high + static_cast<std::uint64_t>(form), chunk.digest.low};
}

template <class Make>
auto through_cache(const GraphStorage& storage, const Digest& key, Make make) {
  const auto load = [&] {
    auto decoded = make();
    const std::size_t bytes = bytes_of(*decoded);
    return Cache::Item{std::move(decoded), bytes};
  };
  return std::static_pointer_cast<typename decltype(make())::element_type>(storage.cache->get(key, std::cref(load)));
}

template <class Make>
auto through_cache(const GraphStorage& storage, const ChunkRef& chunk, Form form, Make make) {
  return through_cache(storage, key_of(chunk, form), make);
}

template <class Decoded>
std::shared_ptr<const Decoded> find_cached(const GraphStorage& storage, const ChunkRef& chunk, Form form) {
  return std::static_pointer_cast<const Decoded>(storage.cache->find(key_of(chunk, form)));
}

std::vector<Column> read_file(const GraphStorage& storage, const ChunkRef& chunk, std::size_t fewest,
                              std::size_t most) {
  const auto fetched = find_cached<ChunkFile>(storage, chunk, Form::kEncoded);
  std::vector<Column> columns = fetched ? fetched->read_all() : storage.chunks->read(chunk);
  const auto has_all_rows = [&](const Column& column) { return column.size() == chunk.rows; };
  if (columns.size() < fewest || columns.size() > most || !std::ranges::all_of(columns, has_all_rows)) {
    fail_shape(chunk, "the columns and rows that its manifest lists");
  }
  return columns;
}

std::vector<ChunkColumn> name_addresses(const std::vector<Column>& columns) {
  std::vector<ChunkColumn> named;
  for (std::size_t i = 0; i < columns.size(); ++i) named.push_back({kAddressNames[i], {TypeId::kUInt32}, &columns[i]});
  return named;
}

std::uint64_t estimate_distinct(const Column& column, std::uint32_t least, std::uint32_t greatest) {
  const std::uint64_t present = column.size() - column.null_count();
  if (column.encoding() == Encoding::kBool) return std::min<std::uint64_t>(present, 2);
  if (column.encoding() == Encoding::kString) return std::min<std::uint64_t>(present, column.entry_count());
  if (column.encoding() != Encoding::kInt) return present;
  const std::uint64_t range =
      static_cast<std::uint64_t>(column.ints()[greatest]) - static_cast<std::uint64_t>(column.ints()[least]);
  return std::min(present - 1, range) + 1;
}

void describe(const Column& column, ChunkRef& chunk) {
  const auto [least, greatest] = extremes(column);
  chunk.null_count = column.null_count();
  chunk.distinct_count = estimate_distinct(column, least, greatest);
  if (least == kNoIndex) return;
  if (column.encoding() == Encoding::kString &&
      std::max(column.string_at(least).size(), column.string_at(greatest).size()) > kLongestBoundBytes) {
    return;
  }
  chunk.min = column.get(least);
  chunk.max = column.get(greatest);
}

AdjacencyPtr decode_adjacency(const ChunkRef& chunk, const std::vector<Column>& columns) {
  if (!std::ranges::all_of(columns, has_only_ints)) fail_shape(chunk, "edges");
  const PackedInts& rows = columns[0].ints();
  const PackedInts& neighbors = columns[1].ints();
  const PackedInts* ranks = columns.size() > 2 ? &columns[2].ints() : nullptr;
  AdjacencyBuilder builder(chunk.rows);
  Row previous = 0;
  for (std::size_t i = 0; i < chunk.rows; ++i) {
    const auto row = static_cast<Row>(rows[i]);
    if (row < previous) fail_shape(chunk, "edges in order");
    previous = row;
    builder.add({row, static_cast<Row>(neighbors[i]), ranks == nullptr ? 0 : static_cast<std::uint32_t>((*ranks)[i])});
  }
  return builder.finish();
}

bool should_read_by_block(const GraphStorage& storage, const ChunkRef* chunk, Form whole) {
  if (chunk == nullptr || !favours_blocks(storage) || storage.cache->find(key_of(*chunk, whole))) return false;
  const std::shared_ptr<const ChunkFile> file = open_blocks(storage, *chunk);
  return file && file->count_read() % kReadsPerWholeChunk != 0;
}

}  // namespace

bool favours_blocks(const GraphStorage& storage) {
  return storage.cache->insertions() < kFirstInsertions || storage.cache->has_evicted();
}

bool should_read_cell_by_block(const GraphStorage& storage, const ChunkRef* chunk) {
  return should_read_by_block(storage, chunk, Form::kColumn);
}

bool should_read_run_by_block(const GraphStorage& storage, const Run<Row>& run) {
  return run.is_stored() && should_read_by_block(storage, &run.file(), Form::kRowCells);
}

bool should_read_list_by_block(const GraphStorage& storage, const ChunkRef* chunk) {
  return should_read_by_block(storage, chunk, Form::kAdjacency);
}

void fail_shape(const ChunkRef& chunk, std::string_view expected) {
  fail(ErrorKind::kCorruption, "chunk {} does not hold {}; restore the store from a copy", chunk.digest.hex(),
       expected);
}

std::shared_ptr<const ChunkFile> open_blocks(const GraphStorage& storage, const ChunkRef& chunk) {
  if (chunk.rows <= kLeastBlockRows) return nullptr;
  const auto file = std::static_pointer_cast<const ChunkFile>(storage.cache->get(key_of(chunk, Form::kEncoded), [&] {
    std::shared_ptr<const ChunkFile> opened = storage.chunks->open(chunk);
    const std::size_t bytes = opened ? opened->bytes() : 0;
    return Cache::Item{std::move(opened), bytes};
  }));
  return file && file->has_blocks() ? file : nullptr;
}

ColumnPtr read_block(const GraphStorage& storage, const ChunkRef& chunk, const ChunkFile& file, std::size_t column,
                     std::size_t block) {
  Digest key = key_of(chunk, Form::kBlock);
  key.high += block * file.column_count() + column;
  return through_cache(storage, key, [&] {
    const std::size_t rows = block_rows(chunk.rows);
    return share(file.read(column, block * rows, std::min<std::size_t>(rows, chunk.rows - block * rows)));
  });
}

ColumnPtr cached_column(const GraphStorage& storage, const ChunkRef& chunk) {
  return find_cached<Column>(storage, chunk, Form::kColumn);
}

AdjacencyPtr cached_adjacency(const GraphStorage& storage, const ChunkRef& chunk) {
  return find_cached<Adjacency>(storage, chunk, Form::kAdjacency);
}

std::shared_ptr<const IndexChunk> cached_index_chunk(const GraphStorage& storage, const ChunkRef& chunk) {
  return find_cached<IndexChunk>(storage, chunk, Form::kIndex);
}

ChunkRef write_column(const GraphStorage& storage, const ColumnDef& definition, const ColumnPtr& values) {
  if (values->null_count() == values->size()) return {};
  const ChunkColumn column{definition.name, definition.type, values.get()};
  ChunkRef chunk = storage.chunks->write({&column, 1});
  describe(*values, chunk);
  through_cache(storage, chunk, Form::kColumn, [&] { return values; });
  return chunk;
}

ColumnPtr read_column(const GraphStorage& storage, const ChunkRef* chunk) {
  static const ColumnPtr kEmpty = share(Column());
  if (chunk == nullptr) return kEmpty;
  return through_cache(storage, *chunk, Form::kColumn,
                       [&] { return share(std::move(read_file(storage, *chunk, 1, 1).front())); });
}

ChunkRef write_adjacency(const GraphStorage& storage, const AdjacencyPtr& adjacency) {
  if (adjacency->neighbors.empty()) return {};
  Buffer<Row> rows(adjacency->neighbors.size());
  std::uint64_t distinct_rows = 0;
  for (std::uint32_t list = 0; list < adjacency->list_count; ++list) {
    const std::uint32_t begin = adjacency->offsets[list];
    const std::uint32_t end = adjacency->offsets[list + 1];
    std::fill(rows.begin() + begin, rows.begin() + end, owner_of(*adjacency, list));
    distinct_rows += begin < end ? 1 : 0;
  }
  std::vector<Column> columns;
  columns.push_back(Column::from_rows(rows));
  columns.push_back(Column::from_rows(adjacency->neighbors));
  if (!adjacency->ranks.empty()) columns.push_back(Column::from_rows(adjacency->ranks));

  ChunkRef chunk = storage.chunks->write(name_addresses(columns));
  chunk.distinct_count = distinct_rows;
  chunk.min = std::int64_t{rows.front()};
  chunk.max = std::int64_t{rows.back()};
  through_cache(storage, chunk, Form::kAdjacency, [&] { return adjacency; });
  return chunk;
}

AdjacencyPtr read_adjacency(const GraphStorage& storage, const ChunkRef* chunk) {
  static const AdjacencyPtr kEmpty = AdjacencyBuilder(0).finish();
  if (chunk == nullptr) return kEmpty;
  return through_cache(storage, *chunk, Form::kAdjacency,
                       [&] { return decode_adjacency(*chunk, read_file(storage, *chunk, 2, 3)); });
}

ChunkRef write_index_chunk(const GraphStorage& storage, IndexChunk chunk) {
  const TypeId key_type = chunk.keys.encoding() == Encoding::kInt ? TypeId::kInt64 : TypeId::kString;
  const std::array<ChunkColumn, 2> columns{{{"key", {key_type}, &chunk.keys}, {"row", {TypeId::kUInt32}, &chunk.rows}}};
  ChunkRef file = storage.chunks->write(columns);
  file.distinct_count = chunk.keys.size();
  file.min = chunk.keys.get(0);
  file.max = chunk.keys.get(chunk.keys.size() - 1);
  through_cache(storage, file, Form::kIndex, [&] { return std::make_shared<const IndexChunk>(std::move(chunk)); });
  return file;
}

std::shared_ptr<const IndexChunk> read_index_chunk(const GraphStorage& storage, const ChunkRef& chunk) {
  return through_cache(storage, chunk, Form::kIndex, [&] {
    std::vector<Column> columns = read_file(storage, chunk, 2, 2);
    const Encoding expected = chunk.min.is(ValueKind::kInt) ? Encoding::kInt : Encoding::kString;
    if (columns[0].encoding() != expected || !has_only_ints(columns[1])) fail_shape(chunk, "a key index");
    return std::make_shared<const IndexChunk>(IndexChunk{std::move(columns[0]), std::move(columns[1])});
  });
}

template <class Address>
ChunkRef write_cells(const GraphStorage& storage, const Cells<Address>& cells, const Type& type) {
  const std::vector<Column> addresses = address_columns<Address>(*cells.addresses);
  std::vector<ChunkColumn> columns = name_addresses(addresses);
  columns.push_back({"value", type, cells.values.get()});
  ChunkRef chunk = storage.chunks->write(columns);
  through_cache(storage, chunk, kCellsForm<Address>, [&] { return std::make_shared<const Cells<Address>>(cells); });
  return chunk;
}

template <class Address>
Cells<Address> read_cells(const GraphStorage& storage, const ChunkRef& chunk) {
  return *through_cache(storage, chunk, kCellsForm<Address>, [&] {
    constexpr std::size_t kWidth = kAddressWidth<Address>;
    std::vector<Column> columns = read_file(storage, chunk, kWidth + 1, kWidth + 1);
    std::array<const Column*, kWidth> address{};
    for (std::size_t i = 0; i < kWidth; ++i) address[i] = &columns[i];
    return std::make_shared<const Cells<Address>>(
        Cells<Address>{addresses_from<Address>(address), share(std::move(columns.back()))});
  });
}

template <class Address>
std::vector<Column> address_columns(std::span<const Address> addresses) {
  std::vector<Column> columns;
  if constexpr (std::is_same_v<Address, Row>) {
    columns.push_back(Column::from_rows(addresses));
  } else {
    Buffer<std::uint32_t> values(addresses.size());
    for (const auto field : {&EdgeSlot::row, &EdgeSlot::neighbor, &EdgeSlot::rank}) {
      std::ranges::transform(addresses, values.begin(), field);
      columns.push_back(Column::from_rows(values));
    }
  }
  return columns;
}

template <class Address>
Addresses<Address> addresses_from(std::span<const Column* const> columns) {
  const auto fits = [&](const Column* column) {
    return has_only_ints(*column) && column->size() == columns[0]->size();
  };
  if (columns.size() != kAddressWidth<Address> || !std::ranges::all_of(columns, fits)) {
    fail(ErrorKind::kCorruption, "some stored changes have malformed addresses; restore the store from a copy");
  }
  Buffer<Address> addresses(columns[0]->size());
  for (std::size_t i = 0; i < addresses.size(); ++i) {
    const auto field = [&](std::size_t column) { return static_cast<std::uint32_t>(columns[column]->ints()[i]); };
    if constexpr (std::is_same_v<Address, Row>) {
      addresses[i] = field(0);
    } else {
      addresses[i] = {field(0), field(1), field(2)};
    }
  }
  if (std::ranges::adjacent_find(addresses, std::greater_equal<>()) != addresses.end()) {
    fail(ErrorKind::kCorruption, "some stored changes are out of order; restore the store from a copy");
  }
  return std::make_shared<const Buffer<Address>>(std::move(addresses));
}

template ChunkRef write_cells(const GraphStorage&, const Cells<Row>&, const Type&);
template ChunkRef write_cells(const GraphStorage&, const Cells<EdgeSlot>&, const Type&);
template Cells<Row> read_cells(const GraphStorage&, const ChunkRef&);
template Cells<EdgeSlot> read_cells(const GraphStorage&, const ChunkRef&);
template std::vector<Column> address_columns(std::span<const Row>);
template std::vector<Column> address_columns(std::span<const EdgeSlot>);
template Addresses<Row> addresses_from<Row>(std::span<const Column* const>);
template Addresses<EdgeSlot> addresses_from<EdgeSlot>(std::span<const Column* const>);

}  // namespace anabranch
