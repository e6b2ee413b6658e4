#include <algorithm>

#include "store/model.h"

namespace anabranch::model {
namespace {

template <class Key, class Item>
std::optional<Item> look_up(const std::map<Key, Item>& items, const Key& key) {
  return items.contains(key) ? std::optional(items.at(key)) : std::nullopt;
}

template <class Key, class Item>
std::set<Key> keys_of(const std::map<Key, Item>& left, const std::map<Key, Item>& right) {
  std::set<Key> keys;
  for (const auto* items : {&left, &right}) {
    for (const auto& entry : *items) keys.insert(entry.first);
  }
  return keys;
}

class Merger {
 public:
  Merger(const Graph& base, const Graph& ours, const Graph& theirs, bool prefers_theirs)
      : base_(base), ours_(ours), theirs_(theirs), prefers_theirs_(prefers_theirs) {}

  Merged run() {
    for (const Token table : keys_of(ours_.tables, theirs_.tables)) {
      if (const auto merged = merge_table(table)) result_.graph.tables.emplace(table, *merged);
    }
    Graph base = base_;
    base.tables = result_.graph.tables;
    base.sweep();
    const Graph ours = under_merged_schema(ours_, base);
    const Graph theirs = under_merged_schema(theirs_, base);
    for (const bool are_edges : {false, true}) {
      for (const Id& id : keys_of(ours.elements, theirs.elements)) {
        if (base.tables.at(id.table).is_edge == are_edges) merge_element(id, base, ours, theirs);
      }
    }
    result_.graph.sweep();
    return result_;
  }

 private:
  template <class T>
  T conflict(const T& ours, const T& theirs) {
    result_.has_conflicts = true;
    return prefers_theirs_ ? theirs : ours;
  }

  template <class T>
  T pick(const T& base, const T& ours, const T& theirs) {
    if (ours == theirs || theirs == base) return ours;
    return ours == base ? theirs : conflict(ours, theirs);
  }

  /// Whether a side added or changed a row of the table; with a column, whether it put a new value in that.
  bool wrote(const Graph& side, Token table, std::optional<Token> column = {}) const {
    return std::ranges::any_of(side.ids_in(table), [&](const Id& id) {
      const Element& now = side.elements.at(id);
      const Element then = look_up(base_.elements, id).value_or(Element{});
      if (!column) return base_.find(id) == nullptr || now != then;
      return !now.get(*column).is_null() && now.get(*column) != then.get(*column);
    });
  }

  std::optional<Table> merge_table(Token token) {
    const std::optional<Table> base = look_up(base_.tables, token);
    const std::optional<Table> ours = look_up(ours_.tables, token);
    const std::optional<Table> theirs = look_up(theirs_.tables, token);
    if (!ours || !theirs) {
      return base && wrote(ours ? ours_ : theirs_, token) ? conflict(ours, theirs) : pick(base, ours, theirs);
    }
    const Table old = base.value_or(Table{});
    Table merged = *ours;
    merged.name = pick(old.name, ours->name, theirs->name);
    merged.columns.clear();
    for (const Token column : keys_of(ours->columns, theirs->columns)) {
      const auto our_column = look_up(ours->columns, column);
      const auto their_column = look_up(theirs->columns, column);
      const bool is_dropped = old.columns.contains(column) && (!our_column || !their_column);
      const auto kept = is_dropped && wrote(our_column ? ours_ : theirs_, token, column)
                            ? conflict(our_column, their_column)
                            : pick(look_up(old.columns, column), our_column, their_column);
      if (kept) merged.columns.emplace(column, *kept);
    }
    return merged;
  }

  static bool knows(const Graph& side, Token table, Token column) {
    return side.tables.contains(table) && side.tables.at(table).columns.contains(column);
  }

  /// What the side dropped and the merge keeps is as in the base.
  static Graph under_merged_schema(const Graph& side, const Graph& base) {
    Graph graph{base.tables, side.elements};
    for (const auto& [id, element] : base.elements) {
      if (!side.tables.contains(id.table)) graph.elements.emplace(id, element);
      for (const auto& [column, value] : element.values) {
        if (!knows(side, id.table, column) && graph.elements.contains(id)) graph.elements.at(id).set(column, value);
      }
    }
    graph.sweep();
    return graph;
  }

  Element merge_properties(const Id& id, const std::optional<Element>& base, const Element& ours,
                           const Element& theirs) {
    const Element old = base.value_or(Element{});
    Element merged{.src = ours.src, .dst = ours.dst};
    for (const Token column : keys_of(ours.values, theirs.values)) {
      const Value our_value = ours.get(column);
      const Value their_value = theirs.get(column);
      if (base || our_value == their_value) {
        merged.set(column, pick(old.get(column), our_value, their_value));
      } else if (!knows(theirs_, id.table, column) || !knows(ours_, id.table, column)) {
        merged.set(column, knows(theirs_, id.table, column) ? their_value : our_value);
      } else {
        merged.set(column, conflict(our_value, their_value));
      }
    }
    for (const Element* side : {&ours, &theirs}) {
      for (const std::string& label : side->labels) {
        if (pick(old.labels.contains(label), ours.labels.contains(label), theirs.labels.contains(label))) {
          merged.labels.insert(label);
        }
      }
    }
    return merged;
  }

  void merge_element(const Id& id, const Graph& base, const Graph& ours, const Graph& theirs) {
    const std::optional<Element> old = look_up(base.elements, id);
    const std::optional<Element> our_row = look_up(ours.elements, id);
    const std::optional<Element> their_row = look_up(theirs.elements, id);
    auto& merged = result_.graph.elements;
    if (our_row && their_row) {
      merged.emplace(id, merge_properties(id, old, *our_row, *their_row));
      return;
    }
    const Element& row = our_row ? *our_row : *their_row;
    const auto is_lost = [&](const Id& end) {
      return base.find(end) != nullptr && (our_row ? theirs : ours).find(end) == nullptr;
    };
    const bool dangles = row.src && row != old && (is_lost(*row.src) || is_lost(*row.dst));
    if (!(dangles ? conflict(our_row, their_row) : pick(old, our_row, their_row))) return;
    merged.emplace(id, row);
    if (!dangles) return;
    for (const Id& end : {*row.src, *row.dst}) merged.emplace(end, (our_row ? ours : theirs).elements.at(end));
  }

  const Graph& base_;
  const Graph& ours_;
  const Graph& theirs_;
  bool prefers_theirs_;
  Merged result_;
};

}  // namespace

Merged merge(const Graph& base, const Graph& ours, const Graph& theirs, bool prefers_theirs) {
  return Merger(base, ours, theirs, prefers_theirs).run();
}

}  // namespace anabranch::model
