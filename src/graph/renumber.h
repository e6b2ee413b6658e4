#pragma once

#include "graph/snapshot.h"

namespace anabranch {

class Work;

/// Whether deletes have left so many holes that closing them is worth rewriting the table and the edges at it.
bool is_worth_renumbering(const Snapshot& snapshot, TableIndex table);

/// Closes the holes in a table's row numbers. It, and every part at it, then lies wholly in the overlay.
Snapshot renumber(const Snapshot& snapshot, TableIndex table, Work& work);

}  // namespace anabranch
