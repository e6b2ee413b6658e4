// Repository::verify.

#include <algorithm>
#include <set>

#include "base/fail.h"
#include "base/work.h"
#include "format/delta_codec.h"
#include "graph/check.h"
#include "graph/compact.h"
#include "history/branch_log.h"
#include "history/reachable.h"
#include "history/repository.h"
#include "index/upkeep.h"

namespace anabranch {
namespace {

// Checking a graph's invariants reads all of it, so beyond heads and tags, only the newest versions get that.
constexpr std::size_t kMaxExtraGraphs = 16;
constexpr std::uint64_t kMaxExtraCells = 20'000'000;
constexpr std::size_t kMaxListed = 10;

std::string listed(const std::vector<std::string>& items, std::string_view separator) {
  std::string text;
  for (std::size_t index = 0; index < std::min(items.size(), kMaxListed); ++index) {
    text += fmt::format("{}{}", index == 0 ? "" : separator, items[index]);
  }
  return items.size() > kMaxListed ? fmt::format("{}{}and {} more", text, separator, items.size() - kMaxListed) : text;
}

/// Goes on past damage, so as to say what is still whole.
class Verification {
 public:
  Verification(Ledger& ledger, Work& work) : ledger_(ledger), work_(work), era_(ledger.era()) {}

  VerifyReport run() {
    check_refs();
    for (const LogId log : ledger_.refs().logs()) check_log(log);
    check_objects();
    std::ranges::sort(kept_, {}, &Kept::time);
    for (Kept& kept : kept_) kept.is_whole = is_whole(kept.version);
    check_names();
    check_newest();
    if (!faults_.empty()) throw Error(ErrorKind::kCorruption, summary(), {.file = first_file_});
    return report_;
  }

 private:
  struct Kept {
    Micros time = 0;
    Version version;
    bool is_whole = false;
  };

  /// Returns whether it found no damage.
  bool passes(const std::function<void()>& check) {
    work_.check();
    try {
      check();
      return true;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::kCorruption) throw;
      if (first_file_.empty()) first_file_ = error.detail().file;
      if (known_faults_.insert(error.what()).second) faults_.emplace_back(error.what());
      return false;
    }
  }

  void check_entries(Journal& journal, const std::function<void(std::uint64_t, std::string_view)>& check) {
    std::uint64_t size = 0;
    passes([&] { size = journal.size(); });
    for (std::uint64_t number = 0; number < size; ++number) {
      passes([&] {
        journal.scan(number, number + 1, [&](std::uint64_t /*number*/, std::string_view bytes) {
          report_.bytes += bytes.size();
          check(number, bytes);
        });
      });
    }
  }

  void check_refs() {
    check_entries(ledger_.refs().journal(), [](std::uint64_t, std::string_view bytes) { decode_ref_entry(bytes); });
    for (const LogId log : ledger_.refs().read([](const RefTable& table) { return table.retired; })) {
      const std::shared_ptr<Journal> journal = ledger_.journal(log);
      passes([&] {
        if (journal->size() == 0) journal->fail_missing(0);
      });
    }
  }

  void check_log(LogId log) {
    check_entries(*ledger_.journal(log), [&](std::uint64_t number, std::string_view bytes) {
      const Entry entry = decode_entry({log, number}, bytes);
      for (std::size_t which = 0; which < entry.parents.size(); ++which) ledger_.parent(entry, which);
      if (!entry.is_commit()) ledger_.commit(entry.head);
      if (entry.is_commit() && !ledger_.has_expired(entry)) {
        ++report_.commits;
        kept_.push_back({entry.time, entry.version()});
        revision_of(entry);
      }
      if (!entry.touched.empty()) decode_touched(entry.touched);
      // An expiry that is under way or was interrupted may have removed what only expired entries name.
      for_each_object(ledger_.has_expired(entry) ? entry.emptied() : entry, *era_->objects, *era_,
                      [&](const ObjectId& id) { objects_.insert(id); });
    });
  }

  void check_objects() {
    for_each_stored_object(ledger_.backend(), [&](const ObjectId& id, std::uint64_t) { objects_.insert(id); });
    for (const ObjectId& id : objects_) {
      work_.report("checking files", report_.files++, objects_.size());
      if (!passes([&] { report_.bytes += era_->objects->get(id).size(); })) damaged_.insert(id.digest);
    }
  }

  bool is_whole(const Version& version) {
    bool has_files = true;
    const bool is_readable = passes([&] {
      const SnapshotPtr snapshot = ledger_.state(*era_, version.state).snapshot;
      if (damaged_.empty()) return;
      for_each_chunk(*snapshot,
                     [&](const ChunkRef& chunk) { has_files = has_files && !damaged_.contains(chunk.digest); });
    });
    return is_readable && has_files;
  }

  bool is_sound(const Version& version) {
    const auto [result, is_new] = sound_.try_emplace(version.state, false);
    if (is_new && is_whole(version)) {
      result->second = passes([&] {
        const SnapshotPtr snapshot = ledger_.state(*era_, version.state).snapshot;
        check_snapshot(snapshot, work_);
        check_indexes(snapshot, work_);
      });
    }
    return result->second;
  }

  void check_names() {
    for (const auto& named : ledger_.refs().read([](const RefTable& table) { return table.names; })) {
      std::optional<Version> version;
      const bool is_found = passes([&] {
        if (!named.second.log) {
          version = named.second.version;
        } else if (const Tip tip = BranchLog(ledger_, named.first, named.second).last(); !tip.is_closed()) {
          version = tip.version();
        }
        if (version) ledger_.commit(version->commit);
      });
      if (!is_found || version) (is_found && is_sound(*version) ? whole_names_ : broken_names_).push_back(named.first);
    }
  }

  void check_newest() {
    std::uint64_t cells = 0;
    for (std::size_t back = 1; back <= std::min(kept_.size(), kMaxExtraGraphs); ++back) {
      Kept& kept = kept_[kept_.size() - back];
      if (!kept.is_whole) continue;
      const Footprint size = footprint(*ledger_.state(*era_, kept.version.state).snapshot);
      cells += size.base_cells + size.overlay_cells;
      if (cells > kMaxExtraCells) return;
      kept.is_whole = is_sound(kept.version);
    }
  }

  std::string summary() const {
    std::vector<std::string> whole;
    for (auto kept = kept_.rbegin(); kept != kept_.rend(); ++kept) {
      if (kept->is_whole) whole.push_back(kept->version.ref());
    }
    std::string text = fmt::format("{}\n{} of the {} versions found are still whole", listed(faults_, "\n"),
                                   whole.size(), kept_.size());
    if (!whole.empty()) text += ", newest first: " + listed(whole, ", ");
    if (!whole_names_.empty()) text += "\nwhole tags and branches: " + listed(whole_names_, ", ");
    if (!broken_names_.empty()) text += "\ndamaged tags and branches: " + listed(broken_names_, ", ");
    return text;
  }

  Ledger& ledger_;
  Work& work_;
  EraPtr era_;
  VerifyReport report_;
  std::vector<Kept> kept_;
  std::set<ObjectId> objects_;
  std::set<Digest> damaged_;
  std::map<Position, bool> sound_;
  std::vector<std::string> whole_names_;
  std::vector<std::string> broken_names_;
  std::vector<std::string> faults_;
  std::set<std::string> known_faults_;
  std::string first_file_;
};

}  // namespace

VerifyReport Repository::verify(Work& work) const {
  ledger_->require_own_format();
  return ledger_->read([&] {
    // Opened again, so that nothing comes from a cache.
    const std::shared_ptr<Backend> uncached = ledger_->backend().without_cache();
    const Repository fresh = open(uncached ? uncached : ledger_->connection().backend, ledger_->options());
    return Verification(*fresh.ledger_, work).run();
  });
}

}  // namespace anabranch
