#include "changes.h"

#include <algorithm>
#include <functional>

namespace anabranch::python {
namespace {

/// Whether one immutable Python object can stand for both.
bool can_share(const Value& a, const Value& b) {
  if (a.kind() != b.kind()) return false;
  if (a.is(ValueKind::kString)) return a.is_uuid() == b.is_uuid() && a.as_string() == b.as_string();
  return a.is_null() || ((a.is(ValueKind::kInt) || a.is(ValueKind::kFloat)) && a == b);
}

/// Makes dicts of one table's rows. Each starts as a copy of the one before, with which it mostly shares its names and
/// often its values: that costs less than filling a new dict.
class RowDicts {
 public:
  explicit RowDicts(bool are_edges) : are_edges_(are_edges) {}

  /// The row must last until the next call.
  nb::object operator()(const Map& row) {
    const bool is_alike =
        last_row_ != nullptr && std::ranges::equal(row, *last_row_, {}, &Map::Entry::first, &Map::Entry::first);
    if (!is_alike) {
      names_.clear();
      for (const Map::Entry& entry : row) names_.push_back(to_name(entry.first));
    }
    last_dict_ = checked(is_alike ? PyDict_Copy(last_dict_.ptr()) : PyDict_New());
    for (std::ptrdiff_t i = 0; i < std::ssize(row); ++i) {
      const auto& [name, value] = row.begin()[i];
      if (is_alike && can_share(value, last_row_->begin()[i].second)) continue;
      const bool is_end = are_edges_ && (name == "src" || name == "dst");
      set_item(last_dict_, names_.begin()[i], is_end ? key_to_python(value) : to_python(value));
    }
    last_row_ = &row;
    return last_dict_;
  }

 private:
  bool are_edges_;
  const Map* last_row_ = nullptr;
  nb::object last_dict_;
  std::vector<nb::object> names_;
};

nb::dict tables_to_dict(const std::vector<TableChanges>& tables, bool are_edges) {
  RowDicts dicts(are_edges);
  const nb::object before = to_name("before");
  const nb::object after = to_name("after");
  const auto update = [&](const RowUpdate& each) {
    nb::dict pair;
    set_item(pair, before, dicts(each.before));
    set_item(pair, after, dicts(each.after));
    return pair;
  };
  nb::dict result;
  for (const TableChanges& table : tables) {
    nb::dict entry;
    entry["added"] = to_list(table.added, std::ref(dicts));
    entry["removed"] = to_list(table.removed, std::ref(dicts));
    entry["updated"] = to_list(table.updated, update);
    result[to_text(table.table)] = entry;
  }
  return result;
}

}  // namespace

nb::object changes_to_dict(const Changes& changes) {
  nb::dict result;
  result["nodes"] = tables_to_dict(changes.nodes, false);
  result["edges"] = tables_to_dict(changes.edges, true);
  if (changes.named_graphs.empty()) return result;
  nb::dict graphs;
  for (const Changes& named : changes.named_graphs) graphs[to_text(named.graph)] = changes_to_dict(named);
  result["graphs"] = graphs;
  return result;
}

}  // namespace anabranch::python
