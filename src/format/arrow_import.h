#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "anabranch/arrow_abi.h"
#include "anabranch/type.h"
#include "value/column.h"

namespace anabranch {

/// What to make of arrow.json values.
enum class JsonCells : std::uint8_t {
  kText,
  kParsed,
  kStored,  ///< The data is a chunk, so its JSON is variants, and its text is trusted.
};

/// An Arrow type, read once from an ArrowSchema, for reading any number of arrays.
struct ArrowField {
  enum class Layout : std::uint8_t {
    kNull,
    kBits,
    kSigned,
    kUnsigned,
    kReal,
    kFixedBytes,
    kOffsetBytes,
    kViewBytes,
    kOffsetList,
    kViewList,
    kFixedList,
    kMap,
    kStruct,
    kDenseUnion,
    kSparseUnion,
    kRunEnds,     ///< The children are the ends and the values.
    kDictionary,  ///< The children are the codes and the values.
  };

  std::string name;
  Layout layout = Layout::kNull;
  /// The declared type that holds these values; kAny for nulls, maps, unions and parsed JSON.
  Type type{};
  std::size_t width = 0;            ///< The bytes of one value or offset, or the items of a fixed list.
  std::int64_t nanos_per_tick = 0;  ///< Of temporal values.
  std::int32_t scale = 0;           ///< Of a decimal. It may be negative.
  JsonCells json = JsonCells::kText;
  bool is_json = false;
  std::vector<ArrowField> children{};
  std::vector<int> union_codes{};

  /// Throws kInput for a type that Arrow does not define.
  static ArrowField of(const ArrowSchema& schema, JsonCells json);
};

/// Rows `begin` to `begin + count` of the array. Throws kInput for a value that is malformed, such as text that is
/// not UTF-8; the detail's line is then its row, counted from 1 at `begin`.
Column import_column(const ArrowField& field, const ArrowArray& array, std::size_t begin, std::size_t count);

}  // namespace anabranch
