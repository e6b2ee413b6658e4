// Branch's writes that draw on other versions: restore, revert and merge.

#include <array>

#include "base/fail.h"
#include "history/graph_diff.h"
#include "history/graph_merge.h"
#include "history/lineage.h"
#include "history/repository.h"
#include "history/resolve.h"
#include "history/writer.h"

namespace anabranch {
namespace {

/// A graph to merge from or with: a commit, or several merged into one.
struct Point {
  SnapshotPtr snapshot;
  CommitAddress anchor;
  Touched drift{};  // Where it may differ from the anchor.
};

Point point_at(Ledger& ledger, const Version& version) { return {ledger.snapshot(version), version.commit}; }

Point head_point(const Head& head) { return {head.state.snapshot, head.tip.version().commit}; }

Touched between(Ledger& ledger, const Point& from, const Point& to, Work& work) {
  Touched touched = touched_between(ledger, from.anchor, to.anchor, work);
  touched.add(from.drift);
  touched.add(to.drift);
  return touched;
}

MergedGraphs plan_merge(Ledger& ledger, const Point& base, const Point& ours, const Point& theirs, const Settle& settle,
                        Work& work) {
  return merge_graphs(base.snapshot, {ours.snapshot, between(ledger, base, ours, work)},
                      {theirs.snapshot, between(ledger, base, theirs, work)}, settle, work);
}

Point base_point(Ledger& ledger, const CommitAddress& base) {
  if (ledger.refs().has_expired(base)) {
    fail(ErrorKind::kRef,
         "cannot merge: the common ancestor {} has expired, as no branch needed it then; apply the changes by hand",
         base.id.hex());
  }
  return point_at(ledger, {base, base.position});
}

/// After a criss-cross there are several best ancestors, and either alone would undo or repeat what the other did.
/// They are merged, and where they disagree the result keeps what came before both, so that the real merge decides.
Point merged_bases(Ledger& ledger, std::span<const CommitAddress> bases, Work& work) {
  if (bases.empty()) fail(ErrorKind::kCorruption, "two commits of one store have no common ancestor");
  const Settle keep_base = [](const Clash& /*clash*/) { return Settlement{Settlement::Choice::kBase}; };
  Point merged = base_point(ledger, bases.front());
  for (std::size_t next = 1; next < bases.size(); ++next) {
    const Point older =
        merged_bases(ledger, merge_bases(ledger, bases.first(next), bases.subspan(next, 1), work), work);
    const Draft draft = plan_merge(ledger, older, merged, base_point(ledger, bases[next]), keep_base, work).draft;
    merged.snapshot = draft.snapshot();
    merged.drift.add(draft.outline(work).touched);
  }
  return merged;
}

/// One attempt at a merge or a revert. Each way to end it returns nullopt if the head has moved.
class Attempt {
 public:
  Attempt(Writer& writer, HeadPtr head, bool dry_run, Work& work)
      : writer_(writer), head_(std::move(head)), dry_run_(dry_run), work_(work), outcome_{head_->tip.version()} {}

  std::optional<MergeOutcome> up_to_date() {
    outcome_.up_to_date = true;
    if (dry_run_) outcome_.preview = changes_to(head_->state.snapshot, {});
    return without_commit();
  }

  std::optional<MergeOutcome> fast_forward(Ledger& ledger, const Version& source) {
    outcome_.fast_forward = true;
    if (!dry_run_) return at(writer_.fast_forward(head_->tip, source));
    const Touched touched = touched_between(ledger, outcome_.version.commit, source.commit, work_);
    outcome_.preview = changes_to(ledger.snapshot(source), touched);
    return without_commit();
  }

  std::optional<MergeOutcome> apply(MergedGraphs plan, const CommitRequest& request,
                                    const std::optional<Version>& source) {
    outcome_.is_settled = plan.is_settled;
    outcome_.clashes = std::move(plan.clashes);
    if (!plan.is_settled) return without_commit();
    const Draft& draft = plan.draft;
    if (dry_run_) {
      outcome_.preview = changes_to(draft.snapshot(), draft.outline(work_).touched);
      return without_commit();
    }
    const std::optional<Committed> committed = writer_.commit(*head_, draft, request, source);
    if (!committed) return std::nullopt;
    outcome_.up_to_date = !committed->is_new;
    return at(committed->version);
  }

 private:
  SnapshotDiff changes_to(const SnapshotPtr& result, const Touched& touched) const {
    return diff_graphs(head_->state.snapshot, result, touched, work_);
  }

  std::optional<MergeOutcome> without_commit() {
    return writer_.is_current(head_->tip) ? at(outcome_.version) : std::nullopt;
  }

  std::optional<MergeOutcome> at(const std::optional<Version>& head) {
    if (!head) return std::nullopt;
    outcome_.version = *head;
    return std::move(outcome_);
  }

  Writer& writer_;
  HeadPtr head_;
  bool dry_run_;
  Work& work_;
  MergeOutcome outcome_;
};

}  // namespace

Committed Branch::restore(const Version& target, const CommitRequest& request, Work& work) const {
  const auto edit = [&](const Checkout& head) {
    const Touched touched = touched_between(*ledger_, head.version.commit, target.commit, work);
    Draft draft(head.snapshot);
    apply_diff(diff_graphs(head.snapshot, ledger_->snapshot(target), touched, work), draft, work);
    return draft;
  };
  return commit(request, edit, work);
}

MergeOutcome Branch::revert(const Version& target, const Settle& settle, const CommitRequest& request,
                            Work& work) const {
  ledger_->require_writable();
  const std::vector<CommitAddress> parents = ledger_->commit(target.commit)->parents;
  if (parents.empty()) {
    fail(ErrorKind::kRef, "{} is the first commit, so there is nothing before it to go back to", target.ref());
  }
  Writer writer(*ledger_, *log_, work);
  return writer.run([&] {
    const HeadPtr head = log_->head();
    const Point base = point_at(*ledger_, target);
    const Point parent = point_at(*ledger_, {parents.front(), parents.front().position});
    return Attempt(writer, head, false, work)
        .apply(plan_merge(*ledger_, base, head_point(*head), parent, settle, work), request, std::nullopt);
  });
}

MergeOutcome Branch::merge(std::string_view source, const Settle& settle, bool dry_run, const CommitRequest& request,
                           Work& work) const {
  if (!dry_run) ledger_->require_writable();
  Writer writer(*ledger_, *log_, work);
  return writer.run([&] {
    // The source is resolved after the head, so that an expiry either sees this merge or is seen by it.
    const HeadPtr head = log_->head();
    const Version theirs = resolve_ref(*ledger_, *log_, source);
    const Point ours = head_point(*head);
    const auto bases = merge_bases(*ledger_, std::array{ours.anchor}, std::array{theirs.commit}, work);
    Attempt attempt(writer, head, dry_run, work);
    if (bases == std::vector{theirs.commit}) return attempt.up_to_date();
    if (bases == std::vector{ours.anchor}) return attempt.fast_forward(*ledger_, theirs);
    const Point base = merged_bases(*ledger_, bases, work);
    return attempt.apply(plan_merge(*ledger_, base, ours, point_at(*ledger_, theirs), settle, work), request, theirs);
  });
}

}  // namespace anabranch
