#include "changes.h"

#include <algorithm>

namespace anabranch::python {
namespace {

/// Whether one immutable Python object can stand for both.
bool can_share(const Value& a, const Value& b) {
  if (a.kind() != b.kind()) return false;
  if (a.is(ValueKind::kInt)) return a.as_int() == b.as_int();
  if (a.is(ValueKind::kString)) return a.is_uuid() == b.is_uuid() && a.as_string() == b.as_string();
  return a.is_null() || (a.is(ValueKind::kFloat) && a == b);
}

/// Makes a dict of each row in turn. One starts as a copy of another if it can, since that costs less than filling a
/// new dict, and neighbours often share values too.
class RowDicts {
 public:
  RowDicts(const ValueColumns& columns, bool are_edges) : columns_(columns) {
    for (const ValueColumn& column : columns) {
      fields_.push_back({to_name(column.name), are_edges && (column.name == "src" || column.name == "dst")});
      has_gaps_ = has_gaps_ || (column.omits_nulls && std::ranges::any_of(column.values, &Value::is_null));
    }
  }

  std::size_t size() const { return columns_.front().values.size(); }
  bool has_names_of(const RowDicts& other) const {
    return !has_gaps_ && !other.has_gaps_ &&
           std::ranges::equal(columns_, other.columns_, {}, &ValueColumn::name, &ValueColumn::name);
  }

  nb::handle next() { return next_like(has_gaps_ || count_ == 0 ? nullptr : this); }

  /// Starts from the latest row of `model`, which may be null, and must otherwise have the same names.
  nb::handle next_like(const RowDicts* model) {
    if (count_ % kRecordsPerSignalCheck == 0 && PyErr_CheckSignals() != 0) throw nb::python_error();
    nb::object dict = checked(model != nullptr ? PyDict_Copy(model->latest_.ptr()) : PyDict_New());
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const Value& value = columns_[i].values[count_];
      const bool is_done = model != nullptr ? can_share(value, model->columns_[i].values[model->count_ - 1])
                                            : value.is_null() && columns_[i].omits_nulls;
      if (!is_done) set_item(dict, fields_[i].name, fields_[i].object_for(value));
    }
    ++count_;
    return latest_ = std::move(dict);
  }

 private:
  struct Field {
    nb::object name;
    bool is_end = false;
    const Value* latest_value = nullptr;
    nb::object latest_object{};

    nb::handle object_for(const Value& value) {
      if (latest_value == nullptr || !can_share(value, *latest_value)) {
        latest_object = is_end ? key_to_python(value) : to_python(value);
        latest_value = &value;
      }
      return latest_object;
    }
  };

  const ValueColumns& columns_;
  std::vector<Field> fields_;
  bool has_gaps_ = false;  // Whether some row lacks a name.
  std::size_t count_ = 0;
  nb::object latest_;
};

class UpdateDicts {
 public:
  nb::object operator()(nb::handle before, nb::handle after) const {
    nb::dict pair;
    set_item(pair, before_, before);
    set_item(pair, after_, after);
    return pair;
  }

 private:
  nb::object before_ = to_name("before");
  nb::object after_ = to_name("after");
};

nb::dict table_entry(const nb::list& added, const nb::list& removed, const nb::list& updated) {
  nb::dict entry;
  entry["added"] = added;
  entry["removed"] = removed;
  entry["updated"] = updated;
  return entry;
}

nb::list side_to_list(const TableDifference& table, DiffSide side, bool are_edges) {
  nb::list list;
  for (const ValueColumns& part : table.values(side)) {
    RowDicts rows(part, are_edges);
    for (std::size_t i = 0; i < rows.size(); ++i) list.append(rows.next());
  }
  return list;
}

nb::list updates_to_list(const TableDifference& table, bool are_edges) {
  const std::vector<ValueColumns> old_parts = table.values(DiffSide::kBefore);
  const std::vector<ValueColumns> new_parts = table.values(DiffSide::kAfter);
  const UpdateDicts update;
  nb::list list;
  for (std::size_t part = 0; part < new_parts.size(); ++part) {
    RowDicts before(old_parts[part], are_edges);
    RowDicts after(new_parts[part], are_edges);
    const bool are_alike = after.has_names_of(before);
    for (std::size_t i = 0; i < after.size(); ++i) {
      const nb::handle old_row = before.next();
      list.append(update(old_row, are_alike ? after.next_like(&before) : after.next()));
    }
  }
  return list;
}

nb::dict table_to_dict(const TableDifference& table, bool are_edges) {
  return table_entry(side_to_list(table, DiffSide::kAdded, are_edges),
                     side_to_list(table, DiffSide::kRemoved, are_edges), updates_to_list(table, are_edges));
}

nb::dict table_to_dict(const TableChanges& table, bool are_edges) {
  const auto row = are_edges ? edge_row_to_dict : to_dict;
  const UpdateDicts update;
  return table_entry(
      to_list(table.added, row), to_list(table.removed, row),
      to_list(table.updated, [&](const RowUpdate& each) { return update(row(each.before), row(each.after)); }));
}

/// Of Changes or a Difference.
template <class GraphChanges>
nb::object graph_to_dict(const GraphChanges& changes) {
  const CollectorPause pause;
  nb::dict result;
  for (const bool are_edges : {false, true}) {
    nb::dict tables;
    for (const auto& table : are_edges ? changes.edges : changes.nodes) {
      tables[to_text(table.table)] = table_to_dict(table, are_edges);
    }
    result[are_edges ? "edges" : "nodes"] = tables;
  }
  if (changes.named_graphs.empty()) return result;
  nb::dict graphs;
  for (const GraphChanges& named : changes.named_graphs) graphs[to_text(named.graph)] = graph_to_dict(named);
  result["graphs"] = graphs;
  return result;
}

}  // namespace

nb::object changes_to_dict(const Changes& changes) { return graph_to_dict(changes); }

nb::object changes_to_dict(const Difference& difference) { return graph_to_dict(difference); }

}  // namespace anabranch::python
