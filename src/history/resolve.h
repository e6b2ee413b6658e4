#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "history/branch_log.h"

namespace anabranch {

/// See Branch::resolve.
Version resolve_ref(Ledger& ledger, const BranchLog& current, std::string_view ref);

/// Throws kRef for what could not be told from other refs. Names never become paths, so any other text will do.
void require_valid_name(std::string_view name);

/// What a name stands for now: nullopt also for a branch whose log is closed.
std::optional<Name> find_name(Ledger& ledger, std::string_view name);

/// Throws kRef with the near name. `what` is such as "branch".
[[noreturn]] void fail_unknown_name(Ledger& ledger, std::string_view what, std::string_view name);

}  // namespace anabranch
