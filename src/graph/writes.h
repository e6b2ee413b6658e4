#pragma once

#include <cstdint>

#include "graph/draft.h"
#include "graph/editor.h"

// Each kind of change, checked and carried out. One that throws leaves the editor fit only to be dropped.

namespace anabranch {

Applied carry_out(Editor& editor, const UpsertNodes& change, Work& work);
Applied carry_out(Editor& editor, const DeleteNodes& change, Work& work);
Applied carry_out(Editor& editor, const UpsertEdges& change, Work& work);
Applied carry_out(Editor& editor, const DeleteEdges& change, Work& work);
Applied carry_out(Editor& editor, const CreateTable& change, Work& work);
Applied carry_out(Editor& editor, const AlterTable& change, Work& work);
Applied carry_out(Editor& editor, const AdoptSchema& change, Work& work);
Applied carry_out(Editor& editor, const AlterGraphs& change, Work& work);
Applied carry_out(Editor& editor, const CreateIndex& change, Work& work);
Applied carry_out(Editor& editor, const DropIndex& change, Work& work);

/// Renames and drops the indexes whose declared tables or columns have been renamed or dropped since `before`.
void follow_with_indexes(Editor& editor, const Schema& before);
/// Throws kSchema, with the near name.
std::uint32_t require_property(const TableDef& table, const std::string& name);

/// These throw kSchema if the table has been dropped.
TableIndex require_node_table(const Schema& schema, TableId table);
TableIndex require_edge_table(const Schema& schema, TableId table);

/// The edges must exist, and come in rising order.
void remove_edges(Editor& editor, PartIndex part, Buffer<EdgeSlot> slots, Work& work);

/// Whether any node has this label, declared or not.
bool is_label_in_use(const Snapshot& snapshot, std::string_view label);

}  // namespace anabranch
