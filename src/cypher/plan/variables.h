#pragma once

#include <algorithm>
#include <initializer_list>
#include <vector>

#include "cypher/parse/ast.h"

namespace anabranch::cypher {

/// How many equal rows each row stands for. Present only on the way to an aggregation that understands it.
inline constexpr VariableId kWeight = kNoVariable - 1;

/// A small sorted set of variables.
class Variables {
 public:
  Variables() = default;
  Variables(std::initializer_list<VariableId> ids) {
    for (const VariableId id : ids) add(id);
  }

  bool has(VariableId id) const { return std::binary_search(ids_.begin(), ids_.end(), id); }
  void add(VariableId id) {
    const auto place = std::lower_bound(ids_.begin(), ids_.end(), id);
    if (id != kNoVariable && (place == ids_.end() || *place != id)) ids_.insert(place, id);
  }
  void add(const Variables& other) {
    for (const VariableId id : other) add(id);
  }
  void remove(VariableId id) { std::erase(ids_, id); }

  Variables among(const Variables& other) const {
    Variables common = *this;
    std::erase_if(common.ids_, [&](VariableId id) { return !other.has(id); });
    return common;
  }
  bool overlaps(const Variables& other) const {
    return std::any_of(begin(), end(), [&](VariableId id) { return other.has(id); });
  }
  bool is_within(const Variables& other) const {
    return std::all_of(begin(), end(), [&](VariableId id) { return other.has(id); });
  }

  bool empty() const { return ids_.empty(); }
  std::size_t size() const { return ids_.size(); }
  std::vector<VariableId>::const_iterator begin() const { return ids_.begin(); }
  std::vector<VariableId>::const_iterator end() const { return ids_.end(); }

 private:
  std::vector<VariableId> ids_;
};

}  // namespace anabranch::cypher
