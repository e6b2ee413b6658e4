#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "exchange/target.h"
#include "format/arrow_handle.h"
#include "format/arrow_import.h"

namespace anabranch {

class Work;

/// pandas adds its row labels under such a name when they are not a plain range.
inline bool is_unnamed_index(std::string_view name) {
  return name.starts_with("__index_level_") && name.ends_with("__");
}

/// The columns of a stream of record batches. Throws kInput.
std::vector<ArrowField> stream_fields(StreamHandle& stream, const std::string& file,
                                      JsonCells json = JsonCells::kParsed);
/// Empty at the end. Throws kInput if the stream's maker fails.
ArrayHandle next_batch(StreamHandle& stream, const std::string& file);

/// Turns the record batches of one stream or file into rows for a table.
class BatchImporter {
 public:
  /// A file's columns are matched loosely, and must be known. Those of a stream, with no `file`, are taken as named.
  BatchImporter(const Target& target, StreamHandle& stream, std::string file);

  /// `first_row` is the place of the batch in its input, from 0.
  Rows import(const ArrowArray& batch, std::uint64_t first_row, Work& work) const;

 private:
  Rows import_range(const ArrowArray& batch, std::size_t begin, std::size_t count, std::uint64_t first_row,
                    Work& work) const;

  struct Wanted {
    std::size_t position;
    ArrowField arrow;
    const Field* field;
  };

  const Target& target_;
  std::string file_;
  std::vector<Wanted> columns_;
};

}  // namespace anabranch
