#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/error.h"
#include "graph/changeset.h"

namespace anabranch {

class Work;

/// Throws an error that names the record's file and line and, if there is one, the column and its value.
[[noreturn]] void reject(ErrorKind kind, const InputBatch& batch, std::size_t row, const InputColumn* column,
                         const std::string& problem);

/// The column's values in the type of `definition`. Throws kInput.
ColumnPtr coerce_column(const InputBatch& batch, const InputColumn& column, const ColumnDef& definition);
/// The same for keys of a node table, with one column for each part. None may be null.
std::vector<ColumnPtr> coerce_keys(const InputBatch& batch, const InputColumn& column, const TableDef& table);

/// One column of a table, as all the records give it.
struct StagedColumn {
  ColumnPtr values{};                   ///< Null if no record has it.
  std::vector<std::uint8_t> omitted{};  ///< As in InputColumn.
};

/// In the order of TableDef::columns.
using Staged = std::vector<StagedColumn>;

/// Some batches as one sequence of records.
class InputRows {
 public:
  InputRows() = default;
  explicit InputRows(std::span<const InputBatch> batches);
  /// Stands for `count` records of `whole`, in errors only. `numbers` says which; it may be null if none can be
  /// refused.
  InputRows(const InputRows& whole, std::size_t count, ColumnPtr numbers)
      : offsets_{0, count}, whole_(&whole), numbers_(std::move(numbers)) {}
  void add(const InputBatch& batch);

  std::size_t size() const { return offsets_.back(); }
  std::span<const InputBatch* const> batches() const { return batches_; }
  /// The number of the batch's first record.
  std::size_t offset(std::size_t batch) const { return offsets_[batch]; }

  /// Runs `count` tasks, in parallel if there are many records. If several throw, the earliest one's error counts.
  void for_each(std::size_t count, Work& work, const std::function<void(std::size_t)>& task) const;
  [[noreturn]] void reject(ErrorKind kind, std::size_t record, std::string_view column,
                           const std::string& problem) const;

  /// The schemaless table with a column for each new property, or nullopt if there is none.
  /// Throws kSchema for a property that a declared table lacks.
  std::optional<TableDef> grown(const TableDef& table) const;
  /// Coerces every column to the table's type, and joins the batches.
  Staged stage(const TableDef& table, Work& work) const;
  /// The same for the key columns alone.
  Staged stage_key(const TableDef& table, Work& work) const;

  /// The staged key columns. Throws kInput if a record lacks a part.
  std::vector<ColumnPtr> require_key(const TableDef& table, const Staged& staged) const;

 private:
  StagedColumn stage_column(const TableDef& table, std::uint32_t column, Work& work) const;

  std::vector<const InputBatch*> batches_;
  std::vector<std::size_t> offsets_{0};
  const InputRows* whole_ = nullptr;
  ColumnPtr numbers_;
};

/// The columns of some records, one after another. A part may lack its values, if none of its `sizes` records has any.
StagedColumn join_staged(std::span<const StagedColumn> parts, std::span<const std::size_t> sizes);

/// Gives new ids to the records that have none, where others do.
void fill_missing_ids(StagedColumn& ids);

}  // namespace anabranch
