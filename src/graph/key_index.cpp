#include "graph/key_index.h"

#include <algorithm>
#include <numeric>

#include "base/work.h"
#include "graph/column_reader.h"
#include "graph/key_table.h"
#include "graph/keys.h"

namespace anabranch {
namespace {

/// A table of all keys is built for at least this many lookups, if there is one for every kRowsPerLookup rows.
constexpr std::size_t kManyLookups = 2048;
constexpr std::size_t kRowsPerLookup = 8;
constexpr std::size_t kLookupsPerTask = 65536;
constexpr std::size_t kWorkingBytesPerKey = 48;

template <class Form>
Form form_of(const Value& value) {
  if constexpr (std::is_same_v<Form, std::int64_t>) {
    return value.as_int();
  } else {
    return value.as_string();
  }
}

ColumnPtr read_forms(const Snapshot& snapshot, TableIndex table, std::span<const Row> rows) {
  return key_forms(snapshot.schema->node_table(table), read_key_parts(snapshot, table, rows));
}

/// The first of an index's chunks whose last key is not below the form.
template <class Form>
std::size_t chunk_for(std::span<const ChunkRef> index, Form form) {
  return std::ranges::partition_point(index, [&](const ChunkRef& chunk) { return form_of<Form>(chunk.max) < form; }) -
         index.begin();
}

template <class Form>
void find_few(const Snapshot& snapshot, TableIndex table, std::span<const KeyLookup> lookups, Deleted deleted,
              Purpose purpose) {
  NodeFinder finder(snapshot, table, purpose);
  LivenessReader liveness(snapshot, table, purpose);
  for (const auto& [forms, rows] : lookups) {
    for (std::size_t i = 0; i < forms->size(); ++i) {
      const Row row = forms->is_null(i) ? kNoIndex : finder.find(form_at<Form>(*forms, i));
      rows[i] = deleted == Deleted::kFind || liveness.is_live(row) ? row : kNoIndex;
    }
  }
}

template <class Form>
void find_many(const KeyTable<Form>& keys, std::span<const KeyLookup> lookups, Work& work) {
  std::vector<std::pair<const KeyLookup*, std::size_t>> tasks;
  for (const KeyLookup& lookup : lookups) {
    for (std::size_t begin = 0; begin < lookup.forms->size(); begin += kLookupsPerTask) {
      tasks.emplace_back(&lookup, begin);
    }
  }
  work.parallel_for(tasks.size(), [&](std::size_t task, std::size_t) {
    work.check();
    const auto [lookup, begin] = tasks[task];
    keys.find_all(*lookup->forms, begin, std::min(begin + kLookupsPerTask, lookup->forms->size()), lookup->rows);
  });
}

/// A key and its row, or kNoIndex if the key is to go.
template <class Form>
using IndexEntry = std::pair<Form, Row>;

/// The rows that were added or deleted since the last compaction.
Buffer<Row> rows_to_index(const Snapshot& snapshot, TableIndex table) {
  const NodeTableData& data = *snapshot.nodes[table];
  Buffer<Row> rows;
  for (const auto* layers : {&data.deleted, &data.columns[snapshot.schema->node_table(table).key.front()]}) {
    for (const RunPtr<Row>& run : layers->runs) {
      const Addresses<Row> addresses = run->cells(*snapshot.storage).addresses;
      const auto middle = rows.insert(rows.end(), addresses->begin(), addresses->end());
      std::inplace_merge(rows.begin(), middle, rows.end());
    }
  }
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

template <class Form>
ChunkRef write_entries(const GraphStorage& storage, std::span<const IndexEntry<Form>> entries) {
  std::vector<Form> forms(entries.size());
  Buffer<Row> rows(entries.size());
  for (std::size_t i = 0; i < entries.size(); ++i) std::tie(forms[i], rows[i]) = entries[i];
  if constexpr (std::is_same_v<Form, std::int64_t>) {
    return write_index_chunk(storage, {Column::from_ints(forms), Column::from_rows(rows)});
  } else {
    return write_index_chunk(storage, {Column::from_strings(forms), Column::from_rows(rows)});
  }
}

/// What takes the place of one chunk of the index (or of none) after these changes: evenly filled chunks.
template <class Form>
std::vector<ChunkRef> rewrite(const GraphStorage& storage, const ChunkRef* chunk,
                              std::span<const IndexEntry<Form>> changes, Work& work) {
  const auto old = chunk == nullptr ? std::make_shared<const IndexChunk>() : read_index_chunk(storage, *chunk);
  std::vector<IndexEntry<Form>> entries;
  entries.reserve(old->keys.size() + changes.size());
  std::size_t next = 0;
  const auto keep_next = [&] {
    entries.emplace_back(form_at<Form>(old->keys, next), static_cast<Row>(old->rows.ints()[next]));
    ++next;
  };
  for (const IndexEntry<Form>& change : changes) {
    while (next < old->keys.size() && form_at<Form>(old->keys, next) < change.first) keep_next();
    if (next < old->keys.size() && form_at<Form>(old->keys, next) == change.first) ++next;
    if (change.second != kNoIndex) entries.push_back(change);
  }
  while (next < old->keys.size()) keep_next();

  std::vector<ChunkRef> chunks(storage.chunk_size.chunks_for(static_cast<Row>(entries.size())));
  work.parallel_for(chunks.size(), [&](std::size_t piece, std::size_t) {
    work.check();
    const std::size_t begin = entries.size() * piece / chunks.size();
    const std::size_t end = entries.size() * (piece + 1) / chunks.size();
    chunks[piece] = write_entries<Form>(storage, std::span(entries).subspan(begin, end - begin));
  });
  return chunks;
}

template <class Form>
std::vector<ChunkRef> fold(const Snapshot& snapshot, TableIndex table, std::span<const Row> rows, Work& work) {
  const ColumnPtr forms = read_forms(snapshot, table, rows);
  LivenessReader liveness(snapshot, table);
  std::vector<IndexEntry<Form>> changes;
  changes.reserve(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (!forms->is_null(i))
      changes.emplace_back(form_at<Form>(*forms, i), liveness.is_live(rows[i]) ? rows[i] : kNoIndex);
  }
  if (!std::ranges::is_sorted(changes)) std::ranges::sort(changes);

  const auto& index = snapshot.nodes[table]->key_index;
  if (!index || index->empty()) return rewrite<Form>(*snapshot.storage, nullptr, changes, work);
  std::vector<std::vector<ChunkRef>> pieces(index->size());
  const auto first_change = [&](std::size_t chunk) {
    if (chunk == 0) return changes.begin();
    if (chunk == index->size()) return changes.end();
    return std::ranges::upper_bound(changes, form_of<Form>((*index)[chunk - 1].max), {}, &IndexEntry<Form>::first);
  };
  work.parallel_for(pieces.size(), [&](std::size_t chunk, std::size_t) {
    const std::span<const IndexEntry<Form>> own(first_change(chunk), first_change(chunk + 1));
    pieces[chunk] =
        own.empty() ? std::vector{(*index)[chunk]} : rewrite<Form>(*snapshot.storage, &(*index)[chunk], own, work);
  });
  std::vector<ChunkRef> chunks;
  for (const std::vector<ChunkRef>& piece : pieces) chunks.insert(chunks.end(), piece.begin(), piece.end());
  return chunks;
}

}  // namespace

template <class Form>
Row NodeFinder::find_form(Form form) {
  const TableDef& table = snapshot_.schema->node_table(table_);
  const std::span<const RunPtr<Row>> runs = snapshot_.nodes[table_]->columns[table.key.front()].runs;
  // A key keeps its row until a compaction, so either order finds the same. This one may spare reading a run.
  const bool is_index_first =
      std::ranges::any_of(runs, [](const RunPtr<Row>& run) { return run->is_stored() && !run->has_memo(); });
  Row row = is_index_first ? find_in_index(form) : find_in_runs(runs, form);
  if (row == kNoIndex) row = is_index_first ? find_in_runs(runs, form) : find_in_index(form);
  return row;
}

template <class Form>
Row NodeFinder::find_in_runs(std::span<const RunPtr<Row>> runs, Form form) const {
  const TableDef& table = snapshot_.schema->node_table(table_);
  for (const RunPtr<Row>& run : runs) {
    const void* keys = run->memo([&] {
      const Cells<Row> cells = run->cells(*snapshot_.storage);
      Work one_thread;
      return std::make_shared<const KeyTable<Form>>(table.key.size() == 1
                                                        ? key_forms(table, {&cells.values, 1})
                                                        : read_forms(snapshot_, table_, *cells.addresses),
                                                    *cells.addresses, one_thread);
    });
    if (const Row row = static_cast<const KeyTable<Form>*>(keys)->find(form); row != kNoIndex) return row;
  }
  return kNoIndex;
}

template <class Form>
Row NodeFinder::find_in_index(Form form) {
  const NodeTableData& data = *snapshot_.nodes[table_];
  if (!data.key_index) return kNoIndex;
  const std::size_t chunk = chunk_for<Form>(*data.key_index, form);
  if (chunk == data.key_index->size() || form < form_of<Form>((*data.key_index)[chunk].min)) return kNoIndex;
  if (!first_ || first_chunk_ == chunk) {
    first_chunk_ = chunk;
    if (!first_) first_.emplace(*snapshot_.storage, (*data.key_index)[chunk], purpose_);
    return first_->find(form);
  }
  chunks_.resize(data.key_index->size());
  if (!chunks_[chunk])
    chunks_[chunk] = std::make_unique<BaseKeys>(*snapshot_.storage, (*data.key_index)[chunk], purpose_);
  return chunks_[chunk]->find(form);
}

template Row NodeFinder::find_form(std::int64_t);
template Row NodeFinder::find_form(std::string_view);

RowFinder::RowFinder(const Snapshot& snapshot, TableIndex table, std::size_t lookup_count, Deleted deleted, Work& work,
                     Purpose purpose)
    : snapshot_(snapshot), table_(table), deleted_(deleted), purpose_(purpose), work_(work), memory_(work) {
  const Row row_count = snapshot.nodes[table]->row_count;
  if (lookup_count < kManyLookups || lookup_count * kRowsPerLookup < row_count) return;
  memory_.resize(row_count * kWorkingBytesPerKey);
  Buffer<Row> rows;
  if (deleted == Deleted::kIgnore && snapshot.nodes[table]->live_count != row_count) {
    rows = live_rows(snapshot, table);
  } else {
    rows.resize(row_count);
    std::iota(rows.begin(), rows.end(), 0);
  }
  with_form_type(snapshot.schema->node_table(table), [&]<class Form>(Form) {
    keys_ = std::make_shared<const KeyTable<Form>>(read_forms(snapshot, table, rows), rows, work);
  });
}

void RowFinder::find(std::span<const KeyLookup> lookups) const {
  with_form_type(snapshot_.schema->node_table(table_), [&]<class Form>(Form) {
    if (keys_) {
      find_many(*static_cast<const KeyTable<Form>*>(keys_.get()), lookups, work_);
    } else {
      find_few<Form>(snapshot_, table_, lookups, deleted_, purpose_);
    }
  });
}

void find_rows(const Snapshot& snapshot, TableIndex table, std::span<const KeyLookup> lookups, Deleted deleted,
               Work& work) {
  std::size_t count = 0;
  for (const KeyLookup& lookup : lookups) count += lookup.forms->size();
  RowFinder(snapshot, table, count, deleted, work).find(lookups);
}

Buffer<Row> find_nodes(const Snapshot& snapshot, TableIndex table, const ColumnPtr& keys, Work& work, Purpose purpose) {
  const TableDef& definition = snapshot.schema->node_table(table);
  Buffer<Row> rows(keys->size());
  const KeyLookup lookup{key_forms(definition, split_keys(keys, definition.key.size())), rows.data()};
  RowFinder(snapshot, table, keys->size(), Deleted::kIgnore, work, purpose).find({&lookup, 1});
  return rows;
}

std::shared_ptr<const std::vector<ChunkRef>> fold_key_index(const Snapshot& snapshot, TableIndex table, Work& work) {
  const Buffer<Row> rows = rows_to_index(snapshot, table);
  if (rows.empty()) return snapshot.nodes[table]->key_index;
  return std::make_shared<const std::vector<ChunkRef>>(with_form_type(
      snapshot.schema->node_table(table), [&]<class Form>(Form) { return fold<Form>(snapshot, table, rows, work); }));
}

}  // namespace anabranch
