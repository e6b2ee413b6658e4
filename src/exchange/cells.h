#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/file_options.h"
#include "exchange/target.h"
#include "exchange/text_file.h"

namespace anabranch {

/// Numbers and dates can each be read in two ways: with a decimal point or a decimal comma, and with the day or the
/// month first. A whole column is read in one.
enum class Reading : std::uint8_t { kPointOrDayFirst, kCommaOrMonthFirst, kYearFirst };

struct Convention {
  Reading reading = Reading::kPointOrDayFirst;
  bool is_stated = false;  ///< By an option.

  /// What the options say of columns of this type. Throws kInput if they are malformed.
  static Convention of(const Type& type, const FileOptions& options);
};

/// What a column's cells show of how it is to be read.
struct Evidence {
  struct Doubt {
    std::uint64_t line;
    std::string text;
  };

  std::array<std::uint64_t, 2> only{};  ///< The cells that can only be read in the first way, and in the second.
  /// The first cell that means two things and holds no comma, and the first that holds one.
  std::array<std::optional<Doubt>, 2> doubts{};
  bool has_whole_thousands = false;  ///< Some doubtful cell of an integer column is a fraction unless it is grouped.

  /// `later` is of later lines.
  void add(const Evidence& later);
};

struct TextColumn {
  std::span<const std::string_view> cells;
  std::span<const std::uint64_t> lines;
};

/// Parses cells as the field's type. One that does not parse is null, and a fault of `column`: every such cell, or with
/// `first_fault_only`, the first.
Column read_cells(const TextColumn& text, const Field& field, Convention convention, Evidence& evidence,
                  std::size_t column, bool first_fault_only, std::vector<Fault>& faults);

struct ColumnEvidence {
  const Field* field;
  ErrorDetail place;
  Convention convention;
  Evidence evidence{};
};

/// Turns one block into rows, in the columns' present readings, and fills in the evidence of each column.
using BlockReader = std::function<Rows(std::size_t block, std::string_view text, std::span<Evidence> evidence)>;

/// Reads the blocks in the standard way, and again only if a column's own cells, or else the other columns', show that
/// it is written in another. Throws kInput, naming the option to give, if a cell still means two things.
Rows read_settled(const TextFile& file, const std::vector<TextBlock>& blocks, std::span<ColumnEvidence> columns,
                  char delimiter, const BlockReader& read_block, Work& work);

}  // namespace anabranch
