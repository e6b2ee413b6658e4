// Repository::clone. Entries are copied in order of time, each after its files and its parents. So a break at any point
// leaves a sound store with part of the history, and the next clone finds the rest missing.

#include <algorithm>
#include <array>
#include <map>

#include "base/fail.h"
#include "base/work.h"
#include "format/marker.h"
#include "history/clone_plan.h"
#include "history/entry_copier.h"
#include "history/opening.h"
#include "history/resolve.h"
#include "history/writer.h"

namespace anabranch {
namespace {

constexpr int kMaxAttempts = 8;
constexpr Position kFirstCommit{kMainLog, 0};

/// One attempt at a clone.
class Cloning {
 public:
  Cloning(Ledger& source, Ledger& target, const CloneOptions& options, CloneReport& report, Work& work)
      : source_(source),
        target_(target),
        options_(options),
        report_(report),
        work_(work),
        copier_(source, target, report, work) {}

  /// False if a writer of the target got in the way.
  bool run() {
    const bool is_new = !Repository::exists(target_.backend()) && create_target();
    target_.refs().poll();
    if (target_.entry(kFirstCommit)->head.id != source_.entry(kFirstCommit)->head.id) {
      fail(ErrorKind::kStorage, "'{}' holds a store that shares no history with '{}'; clone to a new place",
           target_.backend().location(), source_.backend().location());
    }
    plan_ = plan_clone(source_, target_, options_, is_new, work_);
    report_.ahead = plan_.ahead;
    match_epoch();
    if (!copy_stretches()) return false;
    for (const Goal& branch : plan_.branches) {
      if (!move_branch(branch)) return false;
    }
    for (const Goal& tag : plan_.tags) give_tag(tag);
    return true;
  }

  const std::vector<std::string>& refusals() const { return plan_.refusals; }

 private:
  /// In the same steps as any other store, but with the source's first commit.
  bool create_target() {
    Backend& place = target_.backend();
    const auto alone = wait_for_lock(place, "create", work_);
    if (Repository::exists(place)) return false;
    place.put(std::array{Object{std::string(kMarkerKey), encode_marker(kFormat)}});
    const EntryPtr original = source_.entry(kFirstCommit);
    const EntryPtr first = copier_.prepare(*original, kFirstCommit, false);
    if (!copier_.append(*original, first))
      target_.journal(kMainLog)->replace(std::array{NumberedEntry{0, encode_entry(*first)}});
    const std::uint32_t chunk_size = source_.refs().read([](const RefTable& table) { return table.chunk_size; });
    target_.refs().rewrite([&](RefTable& table) {
      if (!table.names.empty()) return false;
      table = {chunk_size,
               source_.refs().epoch(),
               {{std::string(kMainBranch), {first->version(), kMainLog, first->time, true}}}};
      if (first->is_emptied) table.retention.bounds[kMainLog] = 1;
      return true;
    });
    return true;
  }

  /// Files keep their names, and an expiry removes only those named for an earlier epoch than its own.
  void match_epoch() {
    const Epoch epoch = source_.refs().epoch();
    if (epoch <= target_.refs().epoch()) return;
    target_.refs().rewrite([&](RefTable& table) { return std::exchange(table.epoch, epoch) < epoch; });
  }

  bool copy_stretches() {
    std::multimap<Micros, Stretch*> queue;
    const auto enqueue = [&](Stretch& rest) {
      if (rest.first < rest.end) queue.emplace(source_.entry({rest.source, rest.first})->time, &rest);
    };
    std::uint64_t total = 0;
    for (Stretch& stretch : plan_.stretches) {
      total += stretch.end - stretch.first;
      enqueue(stretch);
    }
    for (std::uint64_t done = 0; !queue.empty(); ++done) {
      work_.check();
      work_.report("copying commits", done, total);
      Stretch& stretch = *queue.extract(queue.begin()).mapped();
      if (!copy_first_of(stretch)) return false;
      enqueue(stretch);
    }
    for (const auto& [log, bound] : expired_below_) mark_expired(log, bound);
    return std::ranges::all_of(plan_.stretches, [&](Stretch& stretch) { return make_branch(stretch); });
  }

  bool copy_first_of(Stretch& stretch) {
    const EntryPtr original = source_.entry({stretch.source, stretch.first});
    // Emptied, and not known to have expired: an expiry of the source has begun since its refs were read.
    if (original->is_emptied && !source_.refs().has_expired(original->head)) require_same_epoch();
    const EntryPtr copy = copier_.prepare(*original, stretch.target, stretch.first + 1 == stretch.end);
    if (!make_branch(stretch) || !copier_.append(*original, copy)) return false;
    if (stretch.target.number == 0) record_log(stretch);
    if (!stretch.branch.empty() && copy->head.id != head_before(*copy)) note_moved(stretch.branch, copy->version());
    ++stretch.first;
    ++stretch.target.number;
    if (copy->is_emptied) expired_below_[stretch.target.log] = stretch.target.number;
    return true;
  }

  Digest head_before(const Entry& copy) {
    const auto [log, number] = copy.position;
    return number == 0 ? Digest{} : target_.entry({log, number - 1})->head.id;
  }

  void require_same_epoch() {
    const Epoch known = source_.refs().epoch();
    source_.refs().poll();
    if (source_.refs().epoch() != known) fail_stale();
  }

  bool make_branch(Stretch& stretch) {
    if (!stretch.unmade) return true;
    Name record = *std::exchange(stretch.unmade, std::nullopt);
    record.version = copier_.translate(record.version).value();
    if (!add_name(stretch.branch, record)) return false;
    note_moved(stretch.branch, record.version);
    return true;
  }

  /// False if the name has been taken meanwhile.
  bool add_name(const std::string& name, const Name& record) {
    const auto log_of = [&](const RefTable& table) {
      return table.find(name) != nullptr ? table.find(name)->log : std::nullopt;
    };
    const std::optional<LogId> closed = target_.refs().read(log_of);
    bool is_free = !find_name(target_, name);
    target_.refs().edit([&](const RefTable& table) {
      is_free = is_free && (table.find(name) == nullptr || (closed && log_of(table) == closed));
      return is_free ? std::optional(RefEdit{name, record}) : std::nullopt;
    });
    return is_free;
  }

  /// After a log's first entry, since the refs must name no log that is missing.
  void record_log(const Stretch& stretch) {
    if (!stretch.branch.empty()) return record_first_entry(target_, stretch.branch, stretch.target.log);
    target_.refs().rewrite([&](RefTable& table) {
      table.retired.push_back(stretch.target.log);
      return true;
    });
  }

  void mark_expired(LogId log, std::uint64_t bound) {
    std::set<Digest> kept;
    target_.scan(log, [&](const Entry& entry, std::size_t /*bytes*/) {
      if (entry.position.number < bound && entry.is_commit() && !target_.has_expired(entry)) kept.insert(entry.head.id);
    });
    target_.refs().rewrite([&](RefTable& table) {
      table.retention.bounds[log] = std::max(table.retention.bounds[log], bound);
      table.retention.pinned.insert(kept.begin(), kept.end());
      return true;
    });
  }

  bool move_branch(const Goal& goal) {
    const Version head = copier_.translate(goal.version).value();
    const std::optional<Name> record = find_name(target_, goal.name);
    if (!record) return true;
    BranchLog branch(target_, goal.name, *record);
    const Tip tip = branch.tip();
    if (descends_from(target_, tip.version().commit, head.commit, work_)) return true;
    if (!descends_from(target_, head.commit, tip.version().commit, work_)) return false;
    if (!Writer(target_, branch, work_).fast_forward(tip, head)) return false;
    note_moved(goal.name, head);
    return true;
  }

  void give_tag(const Goal& goal) {
    const std::optional<Version> version = copier_.translate(goal.version);
    if (!version || target_.has_expired(*target_.commit(version->commit))) return;
    if (add_name(goal.name, {.version = *version, .created = now_micros()})) {
      report_.tags.push_back({goal.name, version->ref()});
    }
  }

  void note_moved(const std::string& branch, const Version& head) {
    std::erase_if(report_.branches, [&](const NamedRef& moved) { return moved.name == branch; });
    report_.branches.push_back({branch, head.ref()});
  }

  Ledger& source_;
  Ledger& target_;
  const CloneOptions& options_;
  CloneReport& report_;
  Work& work_;
  EntryCopier copier_;
  ClonePlan plan_;
  std::map<LogId, std::uint64_t> expired_below_;
};

void check(Ledger& source, const CloneOptions& options) {
  if (options.as && !options.branch) fail(ErrorKind::kInput, "a new name is for one branch; say which branch to clone");
  if (options.as) require_valid_name(*options.as);
  if (!options.branch) return;
  const std::optional<Name> found = find_name(source, *options.branch);
  if (!found || !found->log) fail_unknown_name(source, "branch", *options.branch);
}

void announce(Backend& backend, const CloneReport& report) {
  const auto main = std::ranges::find(report.branches, kMainBranch, &NamedRef::name);
  if (report.bytes > 0 || !report.branches.empty()) {
    const bool moved_main = main != report.branches.end();
    backend.announce({Announcement::Kind::kChange, moved_main ? main->name : "", moved_main ? main->ref : "", "clone"});
  }
  for (const auto& [name, ref] : report.tags) backend.announce({Announcement::Kind::kTag, name, ref});
}

}  // namespace

CloneReport Repository::clone(const std::shared_ptr<Backend>& from, const std::shared_ptr<Backend>& to,
                              const RepositoryOptions& settings, const CloneOptions& options, Work& work) {
  RepositoryOptions reading = settings;
  reading.read_only = true;
  check(*open(from, reading).ledger_, options);
  if (exists(*to)) {
    open(to, settings);
  } else {
    require_vacant(*to);
  }
  // Files that no entry names yet, and older ones that a copy comes to need, must not be removed meanwhile.
  std::unique_ptr<Lock> no_expiry = wait_for_lock(*to, "expire", work);
  CloneReport report;
  for (int attempt = 0; attempt < kMaxAttempts; ++attempt) {
    const Repository source = open(from, reading);
    Ledger target(to, settings);
    Cloning cloning(*source.ledger_, target, options, report, work);
    try {
      if (!cloning.run()) continue;
    } catch (const Error& error) {
      if (!is_stale(error)) throw;
      continue;
    }
    no_expiry.reset();
    std::ranges::sort(report.branches, {}, &NamedRef::name);
    announce(*to, report);
    if (cloning.refusals().empty()) return report;
    std::string reasons;
    for (const std::string& refusal : cloning.refusals()) reasons += "\n  " + refusal;
    fail(ErrorKind::kConflict, "everything was cloned to '{}' apart from this:{}", to->location(), reasons);
  }
  fail(ErrorKind::kConflict, "writers or expiries got in the way of the clone {} times in a row; run it again",
       kMaxAttempts);
}

}  // namespace anabranch
