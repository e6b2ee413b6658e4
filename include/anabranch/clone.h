#pragma once

#include "anabranch/clone_options.h"
#include "anabranch/options.h"

namespace anabranch {

/// Copies a store and its history, with the same commit ids, to an empty place or to another copy of that store.
/// It sends only what the target lacks, so running it again also resumes it. It deletes nothing, and moves a branch
/// only forward: for one that has diverged, or a tag that differs, it copies the rest and then throws kConflict.
/// Of the store's options, it uses the limits and the hooks.
CloneReport clone(const Location& from, const Location& to, const CloneOptions& options = {},
                  const StoreOptions& store_options = {});

}  // namespace anabranch
