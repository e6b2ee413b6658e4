#pragma once

#include <string>
#include <vector>

#include "cypher/execute/context.h"
#include "graph/changeset.h"

namespace anabranch {
struct Applied;
}

namespace anabranch::cypher {

/// One property for each of some rows.
struct Cells {
  std::string name;
  VectorPtr values;
  std::vector<std::uint8_t> omitted{};  ///< 1 for a row that leaves the property alone. Empty if none does.
};

/// The entries of maps, or the properties of nodes and edges, column by column. A null counts as an empty map.
std::vector<Cells> cells_of(const Vector& maps, Context& context);

/// Turns whole vectors of writes into changes, applies them to the statement's draft, and counts them.
/// Each call is seen by the reads that follow it.
class Writer {
 public:
  /// `span` is the clause, for the errors that finish() may raise.
  Writer(Context& context, Span span) : context_(context), span_(span), counts_(context.execution.counts) {}

  /// Makes the checks that wait for the end of a statement: NOT NULL on new elements, and edges of deleted nodes.
  static void finish(Context& context);

  VectorPtr create_nodes(const std::vector<std::string>& labels, const std::vector<Cells>& properties,
                         std::size_t count);
  VectorPtr create_edges(const std::string& type, const Vector& src, const Vector& dst,
                         const std::vector<Cells>& properties);

  // These skip nulls. Where an element is named twice, the last row wins.

  /// With `replace`, the properties that are not given are removed.
  void set_properties(const Vector& elements, const std::vector<Cells>& properties, bool replace);
  void change_labels(const Vector& elements, const std::vector<std::string>& labels, bool add);

  void delete_edges(std::vector<EdgeRef> edges);
  void delete_nodes(std::vector<NodeRef> nodes, bool detach);

 private:
  Applied apply(const Change& change, bool is_complete = true);
  VectorPtr created(TableDefPtr table, Vector elements);
  InputBatch between(std::span<const NodeRef> src, std::span<const NodeRef> dst);
  InputBatch identify(std::span<const NodeRef> nodes);
  InputBatch identify(std::span<const EdgeRef> edges);
  InputColumn keys_of(std::span<const NodeRef> nodes);
  void add_updates(const TableDef& table, const std::vector<Cells>& properties, const Indexes& rows, bool replace,
                   InputBatch& batch);
  void owe_edges(std::span<const NodeRef> nodes);

  Context& context_;
  Span span_;
  WriteCounts& counts_;
};

}  // namespace anabranch::cypher
