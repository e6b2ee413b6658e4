#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/error.h"
#include "anabranch/file_options.h"
#include "graph/changeset.h"

namespace anabranch {

class Reservation;
class Work;

/// "f.csv, line 3, column 2 (grams): ", or as much of it as is known.
std::string place_text(const ErrorDetail& place, std::string_view line_word = "line");
[[noreturn]] void fail_at(const ErrorDetail& place, std::string_view reason, ErrorKind kind = ErrorKind::kInput);

/// A column's name without its case and the spaces around it, for comparing.
std::string fold_name(std::string_view name);

/// Something that an input column can feed.
struct Field {
  enum class Role : std::uint8_t { kProperty, kSrc, kDst, kSrcTable, kDstTable };

  std::string name;        ///< In the table.
  std::string input_name;  ///< In the input.
  Type type{};             ///< kAny where it differs from row to row.
  Role role = Role::kProperty;
  bool not_null = false;
  std::string_view option{};  ///< Set if the input must have this column: the option that names it.
};

/// One bad cell or row of a RawBatch.
struct Fault {
  static constexpr std::size_t kWholeRow = std::numeric_limits<std::size_t>::max();
  std::size_t row;
  std::size_t column;
  std::string value;
  std::string reason;
};

/// Rows as a reader found them, with every column among `rows.columns` under its name in the input.
struct RawBatch {
  InputBatch rows{};
  std::vector<const Field*> fields{};  ///< For each column. Null passes it on as a property, by its name.
  std::vector<Fault> faults{};
  std::function<std::string(std::size_t row)> record_text{};  ///< As the file has it. By default, JSON.
  std::string_view line_word = "line";
};

struct BadRow {
  ErrorDetail place;
  std::string reason;
  std::string record{};
  std::string_view line_word = "line";
};

/// What a reader made of part of its input.
struct Rows {
  std::vector<InputBatch> batches{};
  std::vector<BadRow> bad_rows{};  ///< If they are not to be skipped, only the first of each batch.
  std::vector<std::string> warnings{};

  std::vector<std::shared_ptr<Reservation>> memory{};  ///< Counts the batches against the call's limit.

  static Rows join(std::vector<Rows> parts);
  void append(Rows other);
  /// Throws for the first bad row, if there is one.
  void require_no_bad_rows() const;
};

/// A table as input sees it: which columns it takes, and how their rows become batches for it.
class Target {
 public:
  /// `table` is one of the schema's.
  Target(const Schema& schema, const TableDef& table, const FileOptions& options);
  /// A table as it is about to be created.
  Target(const Schema& schema, const CreateTable& table, const FileOptions& options);

  void add_property(const ColumnDef& column);

  /// Lets finish() park the batches of a large input of edges, for a caller that hands them to a draft unread.
  void allow_parking(const Work& work);

  bool is_edge() const { return is_edge_; }
  bool skips_bad_rows() const { return !options_.rejects.empty(); }
  const FileOptions& options() const { return options_; }
  const std::vector<Field>& fields() const { return fields_; }

  /// By exactly this name in the input. Null if there is none.
  const Field* find(std::string_view input_name) const;
  /// The same, in any case and with any spaces around it.
  const Field* find_loosely(std::string_view input_name) const;
  /// The field of each of a file's columns, or null for one to ignore. Throws if one is unknown, missing or doubled.
  /// `places` say where each name first occurs, in a file that has no header.
  std::vector<const Field*> bind(std::span<const std::string> names, const ErrorDetail& header,
                                 std::span<const ErrorDetail> places = {}) const;

  /// Takes out the bad rows, joins the parts of edges' ends, and splits edges by the tables of their ends.
  /// Throws kLimit if the rows that have been read outgrow the work's memory.
  Rows finish(RawBatch raw, Work& work) const;

 private:
  struct Pair {
    const TableDef* src;
    const TableDef* dst;
  };

  struct Overflow;

  Rows sort_out(RawBatch raw) const;
  void add_properties(std::span<const ColumnDef> columns, std::span<const std::string> key);
  void add_ends();
  void add_end(Field::Role role, std::span<const std::string> input_names);
  std::vector<std::uint32_t> find_pairs(RawBatch& raw) const;
  InputBatch assemble(InputBatch rows, std::span<const Field* const> fields, const Pair* pair) const;

  std::string table_;
  bool is_edge_;
  bool is_declared_ = true;
  const FileOptions& options_;
  std::vector<Field> fields_;
  std::vector<Pair> pairs_;
  std::shared_ptr<Overflow> overflow_;
};

/// The columns that say which tables an edge's ends are in.
inline constexpr std::string_view kSrcTableColumn = "src_table";
inline constexpr std::string_view kDstTableColumn = "dst_table";

/// About as many rows as readers put in one batch.
inline constexpr std::size_t kBatchRows = 65536;

/// One column for each name that any record has, in the order first seen.
std::vector<InputColumn> columns_of(std::span<const Map* const> records);

}  // namespace anabranch
