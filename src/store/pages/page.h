#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/value.h"

// What page.js shows. Values reach it as text, since JavaScript would round large integers.

namespace anabranch::store {

enum class Mark : std::uint8_t { kPlain, kAdded, kRemoved, kUpdated };

/// Null, or the value as text, cut short with a note if it is long.
Value cell_of(const Value& value);
/// One cell if the values are the same, and otherwise a list of two that shows where they differ.
Value cell_of(const Value& before, const Value& after);
Map cells_of(const Map& properties);

/// What to write on a node: its key or its name, whichever says more. The key is null if it is generated.
std::string caption_of(const Value& key, const Map& properties, const std::string& label);

/// The nodes and edges that a page can draw, each known by its position.
class Drawing {
 public:
  struct Element {
    std::string label{};  ///< Or an edge's type.
    std::string caption{};
    Mark mark = Mark::kPlain;
    Map cells{};
    std::vector<std::size_t> ends{};  ///< Of an edge.
    bool is_context = false;          ///< An edge that is drawn only along with an end.
  };

  /// The position of the element with this id, which make() describes if it is new.
  template <class Make>
  std::size_t add(const std::string& id, const Make& make) {
    if (const auto known = positions_.find(id); known != positions_.end()) return known->second;
    Element element = make();
    elements_.push_back(std::move(element));
    return positions_[id] = elements_.size() - 1;
  }
  bool empty() const { return elements_.empty(); }
  bool has(const std::string& id) const { return positions_.contains(id); }
  const std::string& caption(std::size_t position) const { return elements_[position].caption; }
  Value to_value() const;

 private:
  std::map<std::string, std::size_t> positions_;
  std::vector<Element> elements_;
};

struct PageTable {
  std::string name{};
  std::vector<std::string> columns{};
  std::uint64_t left_out = 0;
  List rows{};
  Map counts{};  ///< In a diff: the kind of table, and how many rows have each mark.

  /// `elements` are positions in the drawing.
  void add_row(Mark mark, List cells, const std::vector<std::size_t>& elements);
};

struct Page {
  std::string title{};
  std::string subtitle{};
  bool is_diff = false;
  std::vector<std::string> schema{};
  std::vector<PageTable> tables{};
  Drawing drawing{};

  std::string html() const;
};

inline Value count_value(std::uint64_t count) { return static_cast<std::int64_t>(count); }

}  // namespace anabranch::store
