#pragma once

#include <string>
#include <vector>

#include "anabranch/options.h"
#include "anabranch/results.h"
#include "graph/draft.h"

namespace anabranch::store {

/// Input for one table, read once, which can be applied to any later version.
struct StagedTable {
  std::string name;
  bool is_edge = false;
  Changeset schema_changes{};
  Change rows{};       ///< An upsert or a delete.
  SchemaPtr schema{};  ///< The one whose table ids `rows` uses.
  std::uint64_t rejected = 0;
  bool only_updates = false;  ///< A row that is not there yet is then an error.
};

struct StagedWrite {
  std::vector<StagedTable> tables{};
  std::vector<std::string> warnings{};

  /// Applies all of it, or throws and leaves the draft as it was.
  WriteResult operator()(Draft& draft, Work& work);
};

/// Reads files, nodes before edges, against the schema of `scratch`.
StagedWrite stage_loads(Draft scratch, std::span<const FileLoad> loads, Work& work);

/// The batches of an upsert or a delete.
std::vector<InputBatch>& batches_of(Change& rows);

}  // namespace anabranch::store
