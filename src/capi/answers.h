#pragma once

// The results of C++ calls as the values that anabranch.h describes.

#include <string>
#include <vector>

#include "anabranch/clone_options.h"
#include "anabranch/results.h"
#include "anabranch/versions.h"

namespace anabranch::capi {

/// With nodes, edges and paths as maps.
Value answer(const Value& value);
inline Value answer(const std::string& text) { return text; }
Value answer(const QueryResult& result);
Value answer(const QueryDiff& diff);
Value answer(const TableCounts& counts);
Value answer(const WriteResult& result);
Value answer(const TableInfo& table);
Value answer(const GraphInfo& info);
Value answer(const std::vector<NamedRef>& names);
Value answer(const Revision& commit);
Value answer(const RowRevision& change);
Value answer(const Changes& changes);
Value answer(const Difference& difference);
Value answer(const MergeConflict& conflict);
Value answer(const MergeReport& report);
Value answer(const ExpiryReport& report);
Value answer(const VerifyReport& report);
Value answer(const CloneReport& report);

template <class Item>
Value answer_list(const std::vector<Item>& items) {
  List list;
  list.reserve(items.size());
  for (const Item& item : items) list.push_back(answer(item));
  return list;
}

}  // namespace anabranch::capi
