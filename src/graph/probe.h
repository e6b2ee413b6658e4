#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "graph/blocks.h"
#include "graph/run.h"

namespace anabranch {

/// Reads a column for Purpose::kProbe: each cell straight from the runs or the base, so that the cost follows the cells
/// and not their chunks. It is quickest for rising addresses. Cells last as long as the probe.
template <class Address>
class Probe {
 public:
  /// For edges, `out` has those that the column's base lines up with.
  Probe(const GraphStorage& storage, const Layers<Address>& layers, const Layers<EdgeSlot>* out = nullptr);

  Cell cell(const Address& address);

 private:
  /// Where the last search of a run ended.
  struct Cursor {
    const Run<Address>* run = nullptr;
    std::vector<Cells<Address>> held{};  ///< The last is the one in use.
    std::uint32_t chunk = kNoIndex;
    const Address* begin = nullptr;
    const Address* next = nullptr;
    const Address* end = nullptr;
  };
  struct Base {
    BaseCells cells;
    std::optional<BaseEdges> edges;
  };

  void move_to(Cursor& cursor, std::uint32_t chunk) const;
  Cell base_cell(const Address& address, std::uint32_t chunk);

  const GraphStorage& storage_;
  const Layers<Address>& layers_;
  const Layers<EdgeSlot>* out_;
  std::vector<Cursor> cursors_;  // Newest first.
  std::vector<std::unique_ptr<Base>> bases_;
};

}  // namespace anabranch
