#pragma once

#include <span>
#include <vector>

#include "graph/delta.h"
#include "history/ledger.h"

namespace anabranch {

// Walks over commits, expired ones too. A commit is later than its parents, so each goes back in order of time, and
// stops as soon as it has its answer.

/// What one commit did to its first parent. Everything, if that is no longer known.
Touched touched_by(Ledger& ledger, const Entry& commit);
/// Where any two commits may differ.
Touched touched_between(Ledger& ledger, const CommitAddress& from, const CommitAddress& to, Work& work);

/// The common ancestors of some of `ours` and some of `theirs` that no other such ancestor descends from, newest first.
std::vector<CommitAddress> merge_bases(Ledger& ledger, std::span<const CommitAddress> ours,
                                       std::span<const CommitAddress> theirs, Work& work);
/// At least every base that merging any two of the tips would read, from one walk rather than one for each pair.
std::vector<CommitAddress> all_merge_bases(Ledger& ledger, std::vector<CommitAddress> tips, Work& work);

/// Visits the tips and their ancestors, newest first, until `visit` returns false.
void walk_ancestry(Ledger& ledger, std::span<const CommitAddress> tips, const std::function<bool(const Entry&)>& visit,
                   Work& work);
/// The same along first parents.
void walk_first_parents(Ledger& ledger, const CommitAddress& tip, const std::function<bool(const Entry&)>& visit,
                        Work& work);
/// The commits along the first parents of `tip` that `seen` is not and does not descend from, oldest first.
std::vector<Version> commits_since(Ledger& ledger, const CommitAddress& seen, const CommitAddress& tip, Work& work);

}  // namespace anabranch
