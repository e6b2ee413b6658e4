#pragma once

#include <gmock/gmock.h>

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "anabranch/error.h"
#include "base/work.h"
#include "graph/delta.h"
#include "graph/draft.h"

namespace anabranch::test {

/// Keeps chunks as they are given, and counts the traffic.
class MemoryChunks : public ChunkStore {
 public:
  std::vector<Column> read(const ChunkRef& chunk) const override;
  std::shared_ptr<const ChunkFile> open(const ChunkRef& chunk) const override;
  ChunkRef write(std::span<const ChunkColumn> columns) override;

  mutable std::atomic<int> reads = 0;
  mutable std::atomic<std::size_t> decoded_cells = 0;
  std::atomic<int> writes = 0;

 private:
  mutable std::mutex mutex_;
  std::map<Digest, std::vector<Column>> files_;
};

/// One column for each name in the records; "src" and "dst" are the ends of edges.
InputBatch batch_of(const std::vector<Map>& records);

/// Every node and edge as a line of text, sorted. Edges are read in both directions, which must agree.
std::vector<std::string> dump(const SnapshotPtr& snapshot);

/// The error that the call throws; a kInternal one if it throws none.
Error error_of(const std::function<void()>& call);

/// A graph without a log. It starts with the tables Part(sku, grams, note) and CONTAINS(quantity).
class Sandbox {
 public:
  explicit Sandbox(std::uint32_t chunk_size = 4);

  /// Commits one change, and checks that its delta replays to the same graph.
  Applied apply(const Change& change);
  void commit(const Draft& draft);
  void compact();
  /// The same version with nothing in the cache.
  SnapshotPtr cold() const;

  TableId id(std::string_view table) const;
  UpsertNodes nodes(const std::vector<Map>& records, WriteMode mode = WriteMode::kUpsert) const {
    return {id("Part"), {batch_of(records)}, mode};
  }
  UpsertEdges edges(const std::vector<Map>& records, std::string_view table = "CONTAINS") const {
    return {id(table), {batch_of(records)}};
  }
  std::vector<std::string> lines() const { return dump(head); }

  std::shared_ptr<MemoryChunks> chunks = std::make_shared<MemoryChunks>();
  Work work{{.threads = 2}};
  SnapshotPtr head;
  Delta last_delta;
  bool checks_replay = true;
};

}  // namespace anabranch::test
