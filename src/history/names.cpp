// Repository's tags and branches.

#include "base/fail.h"
#include "base/work.h"
#include "history/repository.h"
#include "history/resolve.h"
#include "history/writer.h"

namespace anabranch {
namespace {

[[noreturn]] void fail_taken(std::string_view name, const Name& holder) {
  if (holder.log) fail(ErrorKind::kRef, "'{}' is already a branch; delete it first, or choose another name", name);
  fail(ErrorKind::kRef,
       "the tag '{}' already names commit {}, and a tag never moves; delete it first, or choose another name", name,
       holder.version.ref());
}

/// The log of a branch of this name whose deletion was interrupted, if there is one.
std::optional<LogId> closed_log(Ledger& ledger, std::string_view name) {
  const std::optional<LogId> log = ledger.refs().read([&](const RefTable& table) {
    const Name* found = table.find(name);
    return found == nullptr ? std::nullopt : found->log;
  });
  return log && !find_name(ledger, name) ? log : std::nullopt;
}

void add_name(Ledger& ledger, std::string_view name, const Name& target) {
  ledger.require_writable();
  require_valid_name(name);
  make_durable(ledger, target.version);
  ledger.refs().refresh();
  const std::optional<LogId> closed = closed_log(ledger, name);
  ledger.refs().edit([&](const RefTable& table) -> std::optional<RefEdit> {
    if (const Name* holder = table.find(name); holder != nullptr && (!closed || holder->log != closed)) {
      if (holder->log || target.log || holder->version.commit != target.version.commit) fail_taken(name, *holder);
      return std::nullopt;
    }
    if (table.retention.has_expired(target.version.commit)) fail_expired(target.version.commit);
    return RefEdit{std::string(name), target};
  });
}

Name require_branch(Ledger& ledger, std::string_view name) {
  const std::optional<Name> found = find_name(ledger, name);
  if (!found) fail_unknown_name(ledger, "branch", name);
  if (!found->log)
    fail(ErrorKind::kRef, "'{}' is a tag, not a branch; read it as a ref, or make a branch from it", name);
  return *found;
}

}  // namespace

Branch Repository::branch(std::string_view name) const {
  ledger_->require_same_process();
  return {ledger_, std::make_shared<BranchLog>(*ledger_, std::string(name), require_branch(*ledger_, name))};
}

Branch Repository::create_branch(std::string_view name, const Version& start) const {
  const Name record{start, static_cast<LogId>(random_bits() | 1U), now_micros()};
  add_name(*ledger_, name, record);
  ledger_->backend().announce({.message = fmt::format("make the branch {}", name)});
  return {ledger_, std::make_shared<BranchLog>(*ledger_, std::string(name), record)};
}

void Repository::create_tag(std::string_view name, const Version& version) const {
  add_name(*ledger_, name, {.version = version, .created = now_micros()});
  ledger_->backend().announce({Announcement::Kind::kTag, std::string(name), version.ref()});
}

Version Repository::delete_branch(std::string_view name) const {
  ledger_->require_writable();
  if (name == kMainBranch) fail(ErrorKind::kRef, "the branch 'main' cannot be deleted; restore an old version instead");
  BranchLog log(*ledger_, std::string(name), require_branch(*ledger_, name));
  Work work;
  Writer writer(*ledger_, log, work);
  // Closing the log is what deletes the branch, since that is the one place where its writers look.
  const Version head = writer.run([&] { return writer.close(log.tip()); });
  try {
    ledger_->refs().edit([&](const RefTable& table) {
      const Name* found = table.find(name);
      return found != nullptr && found->log == log.id() ? std::optional(RefEdit{log.name(), {}}) : std::nullopt;
    });
  } catch (const Error&) {
    return head;  // The name of a closed log counts as free.
  }
  return head;
}

Version Repository::delete_tag(std::string_view name) const {
  ledger_->require_writable();
  std::optional<Version> tagged;
  ledger_->refs().edit([&](const RefTable& table) {
    const Name* found = table.find(name);
    tagged = found == nullptr || found->log ? std::nullopt : std::optional(found->version);
    return tagged ? std::optional(RefEdit{std::string(name), {}}) : std::nullopt;
  });
  if (!tagged) fail_unknown_name(*ledger_, "tag", name);
  ledger_->backend().announce({Announcement::Kind::kTagDeleted, std::string(name), tagged->ref()});
  return *tagged;
}

std::vector<NamedRef> Repository::branches() const {
  ledger_->require_same_process();
  ledger_->refs().refresh();
  std::vector<NamedRef> all;
  for_each_branch(*ledger_, [&](BranchLog& log, const Tip& tip) { all.push_back({log.name(), tip.version().ref()}); });
  return all;
}

std::vector<NamedRef> Repository::tags() const {
  ledger_->require_same_process();
  ledger_->refs().refresh();
  std::vector<NamedRef> all;
  ledger_->refs().read([&](const RefTable& table) {
    for (const auto& [text, name] : table.names) {
      if (!name.log) all.push_back({text, name.version.ref()});
    }
  });
  return all;
}

}  // namespace anabranch
