#include "cypher/execute/index_reader.h"

#include <algorithm>

namespace anabranch::cypher {
namespace {

/// A scan tests about this many nodes in the time that an index takes to list one.
constexpr std::size_t kScannedPerListed = 16;

/// Nullopt if the value has the wrong type, which is for the filter to report.
std::optional<std::vector<ValueRange>> ranges_for(const IndexLookup& lookup, const Value& value, const Value& high) {
  std::vector<ValueRange> ranges;
  if ((lookup.value && value.is_null()) || (lookup.high && high.is_null())) return ranges;
  switch (lookup.kind) {
    case IndexLookup::Kind::kEqual:
      ranges.push_back(ValueRange::equal_to(value));
      break;
    case IndexLookup::Kind::kIn:
      if (!value.is(ValueKind::kList)) return std::nullopt;
      for (const Value& item : value.as_list()) {
        if (!item.is_null()) ranges.push_back(ValueRange::equal_to(item));
      }
      break;
    case IndexLookup::Kind::kPrefix:
      if (value.is(ValueKind::kString)) ranges.push_back(ValueRange::starting_with(value.as_string()));
      break;
    case IndexLookup::Kind::kBetween:
      ranges.push_back({value, high});
      break;
  }
  return ranges;
}

}  // namespace

IndexReader::IndexReader(SnapshotPtr snapshot, const IndexLookup& lookup, std::span<const TableIndex> tables)
    : snapshot_(std::move(snapshot)), lookup_(lookup) {
  for (const TableIndex table : tables) {
    const auto column = snapshot_->schema->node_table(table).find_property(lookup.property);
    if (!column) continue;
    indexes_.emplace_back(table, PropertyIndex(*snapshot_, table, *column));
    node_count_ += snapshot_->nodes[table]->live_count;
  }
}

bool IndexReader::find(const Value& value, const Value& high, std::vector<NodeRef>& nodes) {
  const std::optional<std::vector<ValueRange>> ranges = ranges_for(lookup_, value, high);
  if (!ranges) return false;
  if (!ranges->empty() && !ranges->front().is_point) {
    std::size_t count = 0;
    for (auto& [table, index] : indexes_) count += index.count(ranges->front());
    if (count > kScannedPerListed + node_count_ / kScannedPerListed) return false;
  }
  for (auto& [table, index] : indexes_) {
    rows_.clear();
    for (const ValueRange& range : *ranges) index.find(range, rows_);
    std::ranges::sort(rows_);
    rows_.erase(std::unique(rows_.begin(), rows_.end()), rows_.end());
    for (const Row row : rows_) nodes.push_back({table, row});
  }
  return true;
}

}  // namespace anabranch::cypher
