#pragma once

#include <string_view>
#include <vector>

#include "format/commit_index.h"
#include "history/ledger.h"

namespace anabranch {

/// Gives an entry that is about to be appended the index of its log's commits, itself included, if one is due.
void add_index(Ledger& ledger, Entry& entry, Objects& objects);

/// The commits, expired ones too, whose ids start with these hexadecimal digits. A whole id is looked for in `likely`
/// first. It reads, of each log, a few index pages and the entries since its last index.
std::vector<CommitAddress> find_commits(Ledger& ledger, std::string_view prefix, LogId likely);

}  // namespace anabranch
