#include "graph/edge_load.h"

#include <algorithm>
#include <mutex>
#include <utility>

#include "base/work.h"
#include "graph/column_reader.h"
#include "graph/edge_upsert.h"
#include "graph/parked_writes.h"
#include "graph/writes.h"

namespace anabranch {
namespace {

constexpr std::size_t kLargeLoadRecords = 262144;
/// Roughly what a record needs, besides its values, while its group is dealt or its range is upserted.
constexpr std::size_t kWorkingBytesPerRecord = 64;
constexpr std::size_t kWorkingBytesPerMissingNode = 256;

/// How many records a thread can work on at once, with room to spare for their values and the other threads'.
std::size_t records_at_once(const Work& work) {
  return std::min(kLargeLoadRecords, work.memory_limit() / work.threads() / (8 * kWorkingBytesPerRecord));
}

/// Consecutive batches, with their values at hand.
class Group {
 public:
  Group(std::span<const InputBatch* const> batches, Work& work) : batches_(batches.size()), memory_(work) {
    std::ranges::transform(batches, batches_.begin(), [](const InputBatch* batch) { return unparked(*batch); });
    for (const InputBatch& batch : batches_) {
      records_.add(batch);
      memory_.grow(batch.size * kWorkingBytesPerRecord);
      for (const InputColumn& column : batch.columns) memory_.grow(2 * column.values->bytes());
    }
  }
  const InputRows& records() const { return records_; }

 private:
  std::vector<InputBatch> batches_;
  InputRows records_;
  Reservation memory_;
};

/// The columns of a hand, which is what one group gives to one range. Each staged column then has two: its values,
/// and where they were omitted.
enum HandColumn : std::uint8_t { kSources, kTargets, kRecordNumbers, kFirstStaged };

void append_rows(const Column& column, Buffer<Row>& rows) {
  const std::size_t first = rows.size();
  rows.resize(first + column.size());
  column.ints().unpack(0, column.size(), rows.data() + first);
}

class EdgeLoad {
 public:
  EdgeLoad(Editor& editor, PartIndex part, const InputRows& records, const UpsertEdges& change, Applied& applied,
           Work& work)
      : editor_(editor), part_(part), records_(records), change_(change), applied_(applied), work_(work) {
    for (std::size_t batch = 1; batch < records.batches().size(); ++batch) {
      if (records.offset(batch) - records.offset(group_starts_.back()) >= records_at_once(work)) {
        group_starts_.push_back(batch);
      }
    }
    group_starts_.push_back(records.batches().size());
  }

  void run() {
    if (change_.on_missing == OnMissing::kCreate) create_missing_nodes();
    ParkedWrites upserts(editor_.snapshot(), part_, work_);
    ParkedWrites removals(editor_.snapshot(), part_, work_);
    deal(upserts.ranges());
    const Applied before = applied_;
    records_.for_each(hands_.size(), work_, [&](std::size_t range) {
      const Addresses<EdgeSlot> named = upsert_range(range, upserts);
      if (change_.prune) prune_range(range, *named, removals);
      work_.report("sorting edges", range + 1, hands_.size());
    });
    const std::uint64_t edge_count = editor_.snapshot().edges[part_]->edge_count + (applied_.added - before.added);
    upserts.write_to(editor_, edge_count);
    removals.write_to(editor_, edge_count - (applied_.removed - before.removed));
  }

 private:
  const TableDef& table() const { return editor_.schema().table_of_part(part_); }
  std::size_t group_count() const { return group_starts_.size() - 1; }
  std::span<const InputBatch* const> batches_of(std::size_t group) const {
    return records_.batches().subspan(group_starts_[group], group_starts_[group + 1] - group_starts_[group]);
  }
  Group group(std::size_t index) const { return {batches_of(index), work_}; }

  /// Once records are dealt, only a missing key or a null can be refused. The error then quotes the record.
  bool may_refuse_dealt() const {
    return !table().key.empty() || std::ranges::any_of(table().columns, &ColumnDef::not_null);
  }

  /// The later steps then take the input's place in memory, and often need no temporary file.
  void drop_input(std::size_t group) const {
    if (!change_.is_applied_once || may_refuse_dealt()) return;
    for (const InputBatch* batch : batches_of(group)) {
      if (batch->parked) batch->parked->drop();
    }
  }

  /// In rounds, since the same node may be missing for many records. Each round hashes the keys again, and so goes on
  /// until it has about as many to add.
  void create_missing_nodes() {
    const EdgePart ends = editor_.schema().parts()[part_];
    for (std::size_t next = 0; next < group_count();) {
      const std::size_t known = std::max(editor_.snapshot().nodes[ends.src]->row_count,  //
                                         editor_.snapshot().nodes[ends.dst]->row_count);
      const std::size_t enough = std::min(known, work_.memory_limit() / kWorkingBytesPerMissingNode);
      std::array<UpsertNodes, 2> round;
      std::optional<EndFinder> finder(std::in_place, editor_.snapshot(), part_, records_.size(), work_);
      for (std::size_t found = 0; next < group_count() && found <= enough; ++next) {
        std::array<UpsertNodes, 2> missing = finder->missing(group(next).records());
        for (const std::size_t end : {0, 1}) {
          round[end].table = missing[end].table;
          found += InputRows(missing[end].batches).size();
          std::ranges::move(missing[end].batches, std::back_inserter(round[end].batches));
        }
      }
      finder.reset();
      for (const UpsertNodes& nodes : round) applied_.created_nodes += carry_out(editor_, nodes, work_).added;
    }
  }

  void deal(const RowRanges& ranges) {
    const EndFinder finder(editor_.snapshot(), part_, records_.size(), work_);
    Parking parking(work_);
    hands_.assign(ranges.count(), std::vector<ParkedPtr>(group_count()));
    is_given_.resize(table().columns.size());
    records_.for_each(group_count(), work_, [&](std::size_t index) {
      const Group own = group(index);
      const Staged staged = own.records().stage(table(), work_);
      std::uint64_t skipped = 0;
      const Ends ends = finder.settle(own.records(), change_.on_missing, skipped);
      drop_input(index);
      auto hands = ranges.deal(ends.src.size(), [&](std::uint32_t record) { return ends.src[record]; });
      for (std::size_t range = 0; range < hands.size(); ++range) {
        if (hands[range].empty()) continue;
        hands_[range][index] =
            parking.park(hand_of(std::move(hands[range]), ends, staged, records_.offset(group_starts_[index])),
                         Parking::Lane::in_order(range, hands.size()));
      }
      work_.report("finding the ends of edges", index + 1, group_count());
      const std::lock_guard lock(mutex_);
      applied_.skipped += skipped;
      for (std::size_t column = 0; column < staged.size(); ++column) {
        if (staged[column].values) is_given_[column] = true;
      }
    });
  }

  std::vector<ColumnPtr> hand_of(Buffer<std::uint32_t> records, const Ends& ends, const Staged& staged,
                                 std::size_t first_record) const {
    std::vector<ColumnPtr> hand{share(Column::from_rows(pick(ends.src, records))),
                                share(Column::from_rows(pick(ends.dst, records))), nullptr};
    for (const auto& [values, omitted] : staged) {
      hand.push_back(values ? take(values, records) : nullptr);
      hand.push_back(omitted.empty() ? nullptr : share(Column::from_bools(pick(omitted, records))));
    }
    if (may_refuse_dealt()) {
      for (std::uint32_t& record : records) record += static_cast<std::uint32_t>(first_record);
      hand[kRecordNumbers] = share(Column::from_rows(records));
    }
    return hand;
  }

  static StagedColumn staged_in(const std::vector<ColumnPtr>& hand, std::size_t column) {
    StagedColumn staged{hand[kFirstStaged + 2 * column]};
    const ColumnPtr& omitted = hand[kFirstStaged + 2 * column + 1];
    for (std::size_t i = 0; omitted && i < omitted->size(); ++i) staged.omitted.push_back(omitted->bool_at(i) ? 1 : 0);
    return staged;
  }

  /// Returns the edges that the range's records name.
  Addresses<EdgeSlot> upsert_range(std::size_t range, ParkedWrites& upserts) {
    Reservation memory(work_);
    Ends ends;
    std::vector<ColumnPtr> numbers;
    std::vector<std::size_t> sizes;
    std::vector<std::vector<StagedColumn>> parts(is_given_.size());
    for (const ParkedPtr& parked : std::exchange(hands_[range], {})) {
      if (!parked) continue;
      const std::vector<ColumnPtr> hand = parked->fetch();
      memory.grow(sizes.emplace_back(hand[kSources]->size()) * kWorkingBytesPerRecord);
      append_rows(*hand[kSources], ends.src);
      append_rows(*hand[kTargets], ends.dst);
      if (hand[kRecordNumbers]) numbers.push_back(hand[kRecordNumbers]);
      for (std::size_t column = 0; column < parts.size(); ++column) {
        if (const ColumnPtr& values = parts[column].emplace_back(staged_in(hand, column)).values) {
          memory.grow(2 * values->bytes());
        }
      }
    }
    if (sizes.empty()) return std::make_shared<const Buffer<EdgeSlot>>();
    Staged staged(parts.size());
    for (std::size_t column = 0; column < parts.size(); ++column) {
      if (is_given_[column]) staged[column] = join_staged(std::exchange(parts[column], {}), sizes);
    }

    const InputRows records(records_, ends.src.size(), numbers.empty() ? nullptr : concatenate(numbers));
    Applied own;
    const EdgeUpsert upsert =
        plan_edge_upsert(editor_, part_, change_, records, std::move(staged), std::move(ends), own, work_);
    upserts.add(range, upsert.writes);
    const std::lock_guard lock(mutex_);
    for (const auto count : {&Applied::added, &Applied::updated, &Applied::unchanged, &Applied::repeated_keys}) {
      applied_.*count += own.*count;
    }
    return upsert.targets.addresses;
  }

  void prune_range(std::size_t range, std::span<const EdgeSlot> named, ParkedWrites& removals) {
    const RowRanges& ranges = removals.ranges();
    Buffer<EdgeSlot> absent;
    for (std::uint32_t chunk = ranges.first_chunk(range); chunk < ranges.first_chunk(range + 1); ++chunk) {
      const Buffer<EdgeSlot> live = live_slots(editor_.snapshot(), part_, chunk);
      if (live.empty()) continue;
      named = {std::lower_bound(named.begin(), named.end(), live.front()), named.end()};
      std::ranges::set_difference(live, named, std::back_inserter(absent));
    }
    if (absent.empty()) return;
    const std::size_t count = absent.size();
    removals.add(range, {{kPresenceColumn, uniform_cells(std::move(absent), {})}});
    const std::lock_guard lock(mutex_);
    applied_.removed += count;
  }

  Editor& editor_;
  PartIndex part_;
  const InputRows& records_;
  const UpsertEdges& change_;
  Applied& applied_;
  Work& work_;
  std::vector<std::size_t> group_starts_{0};   // In batches, and then their number.
  std::vector<std::vector<ParkedPtr>> hands_;  // By range and group.
  std::vector<bool> is_given_;                 // For each column, whether any record has it.
  std::mutex mutex_;
};

}  // namespace

bool is_large_load(const InputRows& records, const UpsertEdges& change, const Work& work) {
  // An insert tells where each record went, so it holds them all in any case.
  if (change.mode == WriteMode::kInsert) return false;
  return records.size() > records_at_once(work) ||
         std::ranges::any_of(records.batches(), [](const InputBatch* batch) { return batch->parked != nullptr; });
}

void load_edges(Editor& editor, PartIndex part, const InputRows& records, const UpsertEdges& change, Applied& applied,
                Work& work) {
  EdgeLoad(editor, part, records, change, applied, work).run();
}

}  // namespace anabranch
