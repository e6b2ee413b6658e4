// The calls that read a whole table, or a share of one.

#include <algorithm>
#include <limits>

#include "anabranch/store.h"
#include "base/fail.h"
#include "store/call.h"
#include "store/query_stream.h"
#include "store/scan/scan_columns.h"

namespace anabranch {
namespace {

using store::Batch;
using store::Call;
using store::ScanColumn;
using store::ScanCursor;
using store::ScanTarget;

std::optional<Batch> read_batch(ScanCursor& cursor, const std::vector<ScanColumn>& columns) {
  const std::optional<store::ScanBatch> elements = cursor.next();
  if (!elements) return std::nullopt;
  Batch batch;
  for (const ScanColumn& column : columns) batch.push_back(share(column.read(cursor.graph(), *elements)));
  return batch;
}

ArrowExporter exporter_for(const std::vector<ScanColumn>& columns, ScanCursor first_pass, Work& work) {
  std::vector<std::string> names;
  std::vector<Type> types;
  for (const ScanColumn& column : columns) {
    names.push_back(column.name);
    types.push_back(column.type);
  }
  ArrowExporter exporter(names, types);
  if (!exporter.needs_values()) return exporter;
  while (const std::optional<Batch> batch = read_batch(first_pass, columns)) {
    work.check();
    exporter.observe(*batch);
  }
  return exporter;
}

}  // namespace

ArrowStream GraphStore::scan(std::string_view table, const ScanOptions& options) {
  if (options.partition && options.ref) fail(ErrorKind::kInput, "a partition names its own version, so pass no ref");
  const Partition range = options.partition.value_or(Partition{.end = std::numeric_limits<std::uint64_t>::max()});
  const Ref ref = options.partition ? range.ref : options.ref;
  Call call(*database_);
  if (!ref) call.require_no_transaction("a scan with no ref");
  const auto start = [&](const SnapshotPtr& version, Work& work) {
    const SnapshotPtr snapshot = view_of(version, call.graph());
    const ScanTarget target = ScanTarget::named(*snapshot->schema, table);
    const std::vector<ScanColumn> columns = store::scan_columns(*snapshot->schema, target, options.columns);
    const auto cursor = std::make_shared<ScanCursor>(snapshot, target, range.begin, range.end);
    return store::to_arrow(exporter_for(columns, {snapshot, target, range.begin, range.end}, work),
                           [cursor, columns] { return read_batch(*cursor, columns); });
  };
  return call.read_all_stored(ref, start, [] { return true; });
}

std::vector<Partition> GraphStore::partitions(std::string_view table, const Ref& ref,
                                              std::optional<std::size_t> at_most) {
  if (at_most == 0) fail(ErrorKind::kInput, "at_most must be at least 1");
  Call call(*database_);
  if (!ref) call.require_no_transaction("a scan with no ref");
  const auto find_ends = [&](const SnapshotPtr& version, Work& /*work*/) {
    const SnapshotPtr snapshot = view_of(version, call.graph());
    return store::chunk_ends(snapshot, ScanTarget::named(*snapshot->schema, table));
  };
  std::vector<std::uint64_t> ends = call.read_all_stored(ref, find_ends, [] { return true; });
  if (ends.empty()) ends.push_back(0);
  const std::size_t count = std::min(ends.size(), at_most.value_or(ends.size()));
  std::vector<Partition> partitions;
  for (std::size_t i = 1; i <= count; ++i) {
    partitions.push_back({call.ref(), i == 1 ? 0 : partitions.back().end, ends[i * ends.size() / count - 1]});
  }
  return partitions;
}

}  // namespace anabranch
