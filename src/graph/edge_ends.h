#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "graph/draft.h"
#include "graph/input_rows.h"
#include "graph/key_index.h"

namespace anabranch {

/// The rows of some records' two ends, or kNoIndex.
struct Ends {
  Buffer<Row> src;
  Buffer<Row> dst;
};

/// Finds the ends of the records of one part, on any threads.
class EndFinder {
 public:
  /// `record_count` is that of all the calls to come.
  EndFinder(const Snapshot& snapshot, PartIndex part, std::size_t record_count, Work& work);

  Ends find(const InputRows& records) const;
  /// Refuses the records that lack an end; or, with kSkip, counts them and marks them as match_edges wants.
  Ends settle(const InputRows& records, OnMissing on_missing, std::uint64_t& skipped) const;
  /// The sources and the targets that do not exist.
  std::array<UpsertNodes, 2> missing(const InputRows& records) const;

 private:
  SchemaPtr schema_;
  PartIndex part_;
  Work& work_;
  RowFinder sources_;
  std::optional<RowFinder> targets_;  // Unless both ends are in one table.
};

}  // namespace anabranch
