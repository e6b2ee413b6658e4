#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <vector>

#include "graph/delta.h"
#include "graph/editor.h"

namespace anabranch {

/// Adds up the edits that led from one snapshot to another.
class NetChange {
 public:
  NetChange(const Snapshot& base, const Snapshot& result) : base_(base), result_(result) {}

  /// Oldest first.
  void add(const Edits& edits);

  /// The delta without its cells.
  Delta outline() const;
  Delta delta() const;

  /// All that was written to one node table or edge part.
  template <class Address>
  struct Written {
    std::map<ColumnId, std::vector<Cells<Address>>> columns;
    std::size_t write_count = 0;
  };

 private:
  void note_drops(const SchemaDelta& drops);
  std::set<TableId> tables_that_lost_data() const;

  const Snapshot& base_;
  const Snapshot& result_;
  SchemaDelta drops_;
  std::set<TableId> reloaded_;
  std::map<TableId, Written<Row>> nodes_;
  std::map<PartId, Written<EdgeSlot>> edges_;
};

}  // namespace anabranch
