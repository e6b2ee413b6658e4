#pragma once

#include <functional>
#include <string>
#include <vector>

#include "graph/draft.h"

// What indexes demand of the nodes under them: a unique constraint, that no two have equal values, and a vector index,
// that each value is a vector. A swap or a merge breaks these on its way, so they are checked when a statement or a
// call ends, and no draft is committed unchecked.

namespace anabranch {

struct Violation {
  const IndexDef& index;
  std::vector<NodeRef> nodes;  ///< Those that share a value, or the one whose value is no vector.
  std::string message;         ///< Names the index and the nodes, but no remedy.
};
inline bool constrains(const IndexDef& index) {
  return index.kind == IndexKind::kUnique || index.kind == IndexKind::kVector;
}

using ViolationVisitor = std::function<void(const Violation&)>;

/// Looks at the nodes that have changed since the draft was last checked, and at all those under a new index.
void for_each_violation(const Draft& draft, Work& work, const ViolationVisitor& visit);
/// Looks at every node.
void for_each_violation(const Snapshot& snapshot, Work& work, const ViolationVisitor& visit);

/// Throws kConstraint at the first violation, or kSchema for a new index that this build cannot serve.
/// Costs nothing if the draft has not changed since it last passed.
void check_constraints(Draft& draft, Work& work);

}  // namespace anabranch
