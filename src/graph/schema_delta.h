#pragma once

#include "graph/delta.h"

namespace anabranch {

/// What turns one schema into another, matching tables and columns by id.
SchemaDelta schema_delta(const Schema& from, const Schema& to);
/// Appends what one delta drops to another.
void add_drops(const SchemaDelta& from, SchemaDelta& to);
/// Completes a delta that lists only drops.
void add_definitions(const Schema& from, const Schema& to, SchemaDelta& delta);
/// Whether the graphs, the declared tables, their columns, their ends and the indexes are the same.
bool same_declarations(const Schema& left, const Schema& right);

/// The snapshot under the changed schema. What stays keeps its order and its data, and what is new comes after it.
Snapshot reshape(const Snapshot& snapshot, const SchemaDelta& delta);

}  // namespace anabranch
