#include "graph/draft.h"

#include <algorithm>

#include "base/fail.h"
#include "graph/net_change.h"
#include "graph/schema_delta.h"
#include "graph/tables.h"
#include "graph/writes.h"

namespace anabranch {

/// The edits so far, newest first. Copies of a draft share the older ones.
struct Draft::Journal {
  Journal(std::shared_ptr<const Journal> before, Edits own)
      : earlier(std::move(before)),
        edits(std::move(own)),
        cell_count(edits.cell_count + (earlier ? earlier->cell_count : 0)) {}
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;
  ~Journal() {
    // One at a time, because a long transaction would otherwise overflow the stack.
    while (earlier && earlier.use_count() == 1) earlier = std::exchange(earlier->earlier, nullptr);
  }

  /// Oldest first.
  static std::vector<const Edits*> steps_of(const Draft& draft) {
    std::vector<const Edits*> steps;
    for (const Journal* step = draft.journal_.get(); step != nullptr; step = step->earlier.get()) {
      steps.push_back(&step->edits);
    }
    std::ranges::reverse(steps);
    return steps;
  }

  static NetChange sum(const Draft& draft) {
    NetChange net(*draft.base_, *draft.snapshot_);
    for (const Edits* edits : steps_of(draft)) net.add(*edits);
    return net;
  }

  mutable std::shared_ptr<const Journal> earlier;
  Edits edits;
  std::uint64_t cell_count;
};

Draft::Draft(SnapshotPtr base) : base_(std::move(base)), snapshot_(base_), checked_schema_(base_->schema) {}

Applied Draft::apply(const Change& change, Work& work) { return apply(change, work, true); }
Applied Draft::apply_incomplete(const Change& change, Work& work) { return apply(change, work, false); }

Applied Draft::apply(const Change& change, Work& work, bool checks_not_null) {
  if (!snapshot_->schema->graphs().others.empty() && !std::holds_alternative<AlterGraphs>(change)) {
    fail_internal("a change to tables must be made to one graph");
  }
  Editor editor(*snapshot_, checks_not_null);
  Applied applied = std::visit([&](const auto& kind) { return carry_out(editor, kind, work); }, change);
  if (editor.has_changes()) {
    auto journal = std::make_shared<const Journal>(journal_, editor.take_edits());
    snapshot_ = editor.take_snapshot();
    journal_ = std::move(journal);
  }
  return applied;
}

TableIndex Draft::node_table_for(std::span<const std::string> labels) {
  const Schema& schema = *snapshot_->schema;
  std::optional<TableIndex> declared;
  for (const std::string& label : labels) {
    const std::optional<TableIndex> table = schema.find_declared_node_table(label);
    if (table && declared && table != declared) {
      fail(ErrorKind::kConstraint, "a node cannot have the two declared labels '{}' and '{}'; keep one",
           schema.node_table(*declared).name, label);
    }
    if (table) declared = table;
  }
  if (declared) return *declared;

  std::vector<std::string> sorted(labels.begin(), labels.end());
  sort_unique(sorted);
  if (const auto table = schema.find_node_table(schemaless_node_table_id(schema.graphs().own, sorted))) return *table;
  Editor editor(*snapshot_);
  editor.define_node_table(schemaless_node_table(schema.graphs().own, std::move(sorted)));
  snapshot_ = editor.take_snapshot();
  return static_cast<TableIndex>(snapshot_->nodes.size() - 1);
}

TableIndex Draft::edge_table_for(std::string_view type) {
  if (const auto table = snapshot_->schema->find_edge_table(type)) return *table;
  Editor editor(*snapshot_);
  editor.define_edge_table(schemaless_edge_table(snapshot_->schema->graphs().own, type));
  snapshot_ = editor.take_snapshot();
  return static_cast<TableIndex>(snapshot_->schema->edge_tables().size() - 1);
}

void Draft::absorb(const Draft& part) {
  if (part.snapshot_ == part.base_) return;
  std::shared_ptr<const Journal> journal = journal_;
  SchemaDelta delta;
  for (const Edits* edits : Journal::steps_of(part)) {
    add_drops(edits->drops, delta);
    journal = std::make_shared<const Journal>(std::move(journal), *edits);
  }
  const Schema& schema = *part.snapshot_->schema;
  const bool keeps_schema = part.base_->schema == part.snapshot_->schema;
  if (!keeps_schema) add_definitions(*part.base_->schema, schema, delta);
  Snapshot whole = keeps_schema ? *snapshot_ : reshape(*snapshot_, delta);
  for (TableIndex table = 0; table < schema.node_tables().size(); ++table) {
    whole.nodes[whole.schema->find_node_table(schema.node_table(table).id).value()] = part.snapshot_->nodes[table];
  }
  for (PartIndex edges = 0; edges < schema.parts().size(); ++edges) {
    whole.edges[find_part(*whole.schema, part_id(schema, edges)).value()] = part.snapshot_->edges[edges];
  }
  snapshot_ = std::make_shared<const Snapshot>(std::move(whole));
  const bool stays_checked = is_checked() && part.is_checked();
  journal_ = std::move(journal);
  if (stays_checked) mark_checked();
}

std::vector<const Edits*> Draft::unchecked_edits() const {
  std::vector<const Edits*> steps;
  for (const Journal* step = journal_.get(); step != checked_; step = step->earlier.get())
    steps.push_back(&step->edits);
  return steps;
}

void Draft::mark_checked() {
  checked_ = journal_.get();
  checked_schema_ = snapshot_->schema;
}

Delta Draft::delta(Work& /*work*/) const { return Journal::sum(*this).delta(); }

Delta Draft::outline(Work& /*work*/) const { return Journal::sum(*this).outline(); }

std::uint64_t Draft::cell_count() const { return journal_ ? journal_->cell_count : 0; }

Draft drafted(SnapshotPtr base, const Changeset& changes, Work& work) {
  Draft draft(std::move(base));
  for (const Change& change : changes) draft.apply(change, work);
  return draft;
}

}  // namespace anabranch
