#include "cypher/plan/labels.h"

#include <algorithm>

#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

using Kind = LabelExpr::Kind;

Verdict all_if(bool condition) { return condition ? Verdict::kAll : Verdict::kNone; }

template <class OfName>
Verdict judge(const LabelExpr& labels, const OfName& of_name, Verdict of_wildcard) {
  switch (labels.kind) {
    case Kind::kName:
      return of_name(labels.name);
    case Kind::kWildcard:
      return of_wildcard;
    case Kind::kNot: {
      const Verdict inner = judge(labels.operands[0], of_name, of_wildcard);
      return inner == Verdict::kSome ? inner : all_if(inner == Verdict::kNone);
    }
    default:
      break;
  }
  const bool is_and = labels.kind == Kind::kAnd;
  Verdict result = all_if(is_and);
  for (const LabelExpr& operand : labels.operands) {
    const Verdict next = judge(operand, of_name, of_wildcard);
    result = is_and ? std::min(result, next) : std::max(result, next);
  }
  return result;
}

bool lists(const std::vector<std::string>& names, const std::string& name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

void collect_names(const LabelExpr& labels, std::vector<std::string>& names) {
  if (labels.kind == Kind::kName) names.push_back(labels.name);
  for (const LabelExpr& operand : labels.operands) collect_names(operand, names);
}

}  // namespace

Verdict verdict(const LabelExpr& labels, const TableDef& node_table) {
  const auto of_name = [&](const std::string& name) {
    return lists(node_table.varying_labels, name) ? Verdict::kSome : all_if(lists(node_table.labels, name));
  };
  return judge(labels, of_name,
               node_table.varying_labels.empty() ? all_if(!node_table.labels.empty()) : Verdict::kSome);
}

bool has_labels(const LabelExpr& labels, const std::vector<std::string>& present) {
  const auto of_name = [&](const std::string& name) { return all_if(lists(present, name)); };
  return judge(labels, of_name, all_if(!present.empty())) == Verdict::kAll;
}

bool has_type(const LabelExpr& types, const std::string& type) {
  const auto of_name = [&](const std::string& name) { return all_if(name == type); };
  return judge(types, of_name, Verdict::kAll) == Verdict::kAll;
}

std::vector<TableIndex> tables_with(const Labels& labels, const Schema& schema) {
  std::vector<TableIndex> tables;
  const auto consider = [&](TableIndex table) {
    if (verdict(labels, schema.node_table(table)) != Verdict::kNone) tables.push_back(table);
  };
  const std::vector<std::string> required = labels ? required_labels(*labels) : std::vector<std::string>{};
  if (required.empty()) {
    for (TableIndex table = 0; table < schema.node_tables().size(); ++table) consider(table);
  } else {
    for (const TableIndex table : schema.tables_with_label(required[0])) consider(table);
  }
  return tables;
}

bool may_share_type(const Labels& left, const Labels& right) {
  if (!left || !right) return true;
  std::vector<std::string> candidates{""};  // No type is empty, so this stands for all that neither side names.
  collect_names(*left, candidates);
  collect_names(*right, candidates);
  return std::any_of(candidates.begin(), candidates.end(),
                     [&](const std::string& type) { return has_type(*left, type) && has_type(*right, type); });
}

std::string to_string(const LabelExpr& labels) {
  const auto nested = [](const LabelExpr& operand) {
    return operand.operands.size() > 1 ? "(" + to_string(operand) + ")" : to_string(operand);
  };
  if (labels.kind == Kind::kName) return labels.name;
  if (labels.kind == Kind::kWildcard) return "%";
  if (labels.kind == Kind::kNot) return "!" + nested(labels.operands[0]);
  std::string text;
  for (const LabelExpr& operand : labels.operands) {
    if (!text.empty()) text += labels.kind == Kind::kAnd ? '&' : '|';
    text += nested(operand);
  }
  return text;
}

}  // namespace anabranch::cypher
