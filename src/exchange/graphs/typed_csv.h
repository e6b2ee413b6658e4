#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "exchange/graphs/typed_header.h"
#include "value/column.h"

namespace anabranch {

class Work;

/// Some rows of a file with a typed header.
struct TypedBlock {
  std::shared_ptr<const TypedHeader> header;
  const CsvGroup* group = nullptr;
  std::string file{};
  std::vector<std::uint64_t> lines{};
  std::vector<Column> columns{};  ///< One for each of the header's. Labels and types are still text.

  ErrorDetail place(std::size_t row, std::size_t column) const;
};

/// Parses a group's files on all threads. Throws kInput for the first bad cell or row.
std::vector<TypedBlock> read_typed_csv(const CsvGroup& group, bool is_edges, const CsvImport& options, Work& work,
                                       std::vector<std::string>& warnings);

}  // namespace anabranch
