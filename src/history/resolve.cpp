#include "history/resolve.h"

#include <algorithm>
#include <charconv>

#include "base/fail.h"
#include "history/commit_search.h"
#include "value/temporal.h"

namespace anabranch {
namespace {

constexpr std::string_view kHead = "HEAD";
constexpr std::size_t kMaxNameBytes = 1024;
constexpr std::size_t kShortestPrefix = 4;

std::optional<Name> stored_name(Ledger& ledger, std::string_view name) {
  return ledger.refs().read([&](const RefTable& table) {
    const Name* found = table.find(name);
    return found == nullptr ? std::nullopt : std::optional(*found);
  });
}

std::optional<Micros> parse_instant(std::string_view text) {
  const std::optional<Value> time = parse_temporal(text, ValueKind::kDateTime);
  return time ? std::optional(micros_of(time->as_date_time())) : std::nullopt;
}

Version resolve_time(Ledger& ledger, const BranchLog& current, std::string_view name, std::string_view text) {
  const std::optional<Micros> time = parse_instant(text);
  if (!time) fail(ErrorKind::kRef, "'{}' is not a time; write one such as main@2026-01-31T12:00Z", text);
  if (name.empty() || name == kHead) return current.head_at(*time);
  const std::optional<Name> found = stored_name(ledger, name);
  if (!found) fail_unknown_name(ledger, "branch", name);
  if (!found->log) fail(ErrorKind::kRef, "'{}' is a tag, which never moves; a time goes with a branch", name);
  return BranchLog(ledger, std::string(name), *found).head_at(*time);
}

Version resolve_start(Ledger& ledger, const BranchLog& current, std::string_view text) {
  if (text.empty() || text == kHead) return current.tip().version();
  if (const std::size_t at = text.find('@'); at != std::string_view::npos) {
    return resolve_time(ledger, current, text.substr(0, at), text.substr(at + 1));
  }
  if (const std::optional<Name> name = stored_name(ledger, text)) {
    return name->log ? BranchLog(ledger, std::string(text), *name).tip().version() : name->version;
  }
  // A bare date is far more likely to be a mistyped tag than a time.
  if (text.find(':') != std::string_view::npos) {
    if (const std::optional<Micros> time = parse_instant(text)) return current.head_at(*time);
  }
  const auto commits =
      text.size() < kShortestPrefix ? std::vector<CommitAddress>{} : find_commits(ledger, text, current.id());
  if (commits.empty()) fail_unknown_name(ledger, "commit, tag or branch", text);
  if (commits.size() > 1) {
    fail(ErrorKind::kRef, "'{}' is ambiguous: it starts both {} and {}; give more digits", text, commits[0].id.hex(),
         commits[1].id.hex());
  }
  return {commits.front(), commits.front().position};
}

/// Of such as "~3" or "~~2".
std::uint64_t count_steps(std::string_view steps, std::string_view ref) {
  std::uint64_t total = 0;
  while (!steps.empty()) {
    const std::string_view digits = steps.substr(1, steps.find('~', 1) - 1);
    std::uint32_t count = 1;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), count);
    if (!digits.empty() && (error != std::errc{} || end != digits.data() + digits.size())) {
      fail(ErrorKind::kRef, "in the ref '{}', '~' must be followed by a number of commits, as in main~3", ref);
    }
    total += count;
    steps.remove_prefix(1 + digits.size());
  }
  return total;
}

Version step_back(Ledger& ledger, const Version& start, std::uint64_t steps, std::string_view ref) {
  if (steps == 0) return start;
  EntryPtr commit = ledger.commit(start.commit);
  for (std::uint64_t taken = 0; taken < steps; ++taken) {
    if (commit->parents.empty()) {
      fail(ErrorKind::kRef, "'{}' is before the first commit, which is {} back", ref, taken);
    }
    commit = ledger.parent(*commit, 0);
  }
  return commit->version();
}

}  // namespace

Version resolve_ref(Ledger& ledger, const BranchLog& current, std::string_view ref) {
  if (ref.empty()) fail(ErrorKind::kRef, "a ref cannot be empty; give a commit id, a tag or a branch");
  ledger.refs().refresh();
  const std::size_t tilde = std::min(ref.find('~'), ref.size());
  const std::uint64_t steps = count_steps(ref.substr(tilde), ref);
  const Version version = step_back(ledger, resolve_start(ledger, current, ref.substr(0, tilde)), steps, ref);
  ledger.require_kept(version.commit);
  return version;
}

void require_valid_name(std::string_view name) {
  const auto refuse = [&](std::string_view reason) {
    fail(ErrorKind::kRef, "'{}' cannot name a tag or a branch: {}", name.substr(0, kMaxNameBytes), reason);
  };
  const auto is_control = [](char byte) { return static_cast<unsigned char>(byte) < ' ' || byte == '\x7F'; };
  if (name.empty()) refuse("it is empty");
  if (name.size() > kMaxNameBytes) refuse(fmt::format("it is longer than {} bytes", kMaxNameBytes));
  if (name.find_first_of("~@") != std::string_view::npos) refuse("'~' and '@' have their own meanings in a ref");
  if (std::ranges::any_of(name, is_control)) refuse("it holds a control character");
  if (name == kHead) refuse("that is the ref of the current branch");
  if (Digest::from_hex(name)) refuse("it looks like a commit id");
}

std::optional<Name> find_name(Ledger& ledger, std::string_view name) {
  ledger.refs().refresh();
  const std::optional<Name> found = stored_name(ledger, name);
  return found && found->log && BranchLog(ledger, std::string(name), *found).last().is_closed() ? std::nullopt : found;
}

void fail_unknown_name(Ledger& ledger, std::string_view what, std::string_view name) {
  std::vector<std::string> names;
  ledger.refs().read([&](const RefTable& table) {
    for (const auto& [text, record] : table.names) {
      if (text != name) names.push_back(text);
    }
  });
  fail(ErrorKind::kRef, "there is no {} '{}'{}", what, name, suggestion(name, names));
}

}  // namespace anabranch
