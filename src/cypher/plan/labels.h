#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "cypher/plan/plan.h"
#include "graph/schema.h"

// What label and type expressions say about whole tables.
namespace anabranch::cypher {

/// Ordered, so that AND is the minimum and OR the maximum.
enum class Verdict : std::uint8_t { kNone, kSome, kAll };

/// How many of the table's nodes have the labels.
Verdict verdict(const LabelExpr& labels, const TableDef& node_table);
inline Verdict verdict(const Labels& labels, const TableDef& node_table) {
  return labels ? verdict(*labels, node_table) : Verdict::kAll;
}

bool has_labels(const LabelExpr& labels, const std::vector<std::string>& present);
bool has_type(const LabelExpr& types, const std::string& type);
inline bool has_type(const Labels& types, const std::string& type) { return !types || has_type(*types, type); }

/// The node tables in which some node may have the labels, in rising order.
std::vector<TableIndex> tables_with(const Labels& labels, const Schema& schema);

/// Whether one edge could have both types, in any graph.
bool may_share_type(const Labels& left, const Labels& right);

std::string to_string(const LabelExpr& labels);

}  // namespace anabranch::cypher
