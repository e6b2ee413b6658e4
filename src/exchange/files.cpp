#include <sys/stat.h>

#include <algorithm>
#include <optional>

#include "anabranch/text.h"
#include "base/fail.h"
#include "base/work.h"
#include "exchange/infer.h"
#include "exchange/input.h"
#include "exchange/source.h"

namespace anabranch {
namespace {

const TableDef* find_table(const Schema& schema, std::string_view name) {
  if (const auto node = schema.find_declared_node_table(name)) return &schema.node_table(*node);
  if (const auto edge = schema.find_edge_table(name)) return &schema.edge_table(*edge);
  return nullptr;
}

// The columns that the options name, if they say enough to create a table.
ExpectedColumns columns_of_new_table(const Schema& schema, std::string_view name, const FileOptions& options) {
  ExpectedColumns names = options.key;
  for (const auto* end : {&options.src, &options.dst}) names.insert(names.end(), end->begin(), end->end());
  if (!options.src_table.empty() || !options.dst_table.empty()) names.insert(names.end(), {"src", "dst"});
  if (!names.empty()) return names;
  std::vector<std::string> known;
  for (const auto* tables : {&schema.node_tables(), &schema.edge_tables()}) {
    for (const TableDefPtr& table : *tables) known.push_back(table->name);
  }
  fail(ErrorKind::kSchema, "there is no table '{}'{} (to create it from the file, give --key, or --src and --dst)",
       name, suggestion(name, known));
}

void require_not_an_input(const std::string& rejects, std::span<const std::string> inputs) {
  struct stat target{};
  if (::stat(rejects.c_str(), &target) != 0) return;
  for (const std::string& input : inputs) {
    struct stat source{};
    if (::stat(input.c_str(), &source) == 0 && source.st_dev == target.st_dev && source.st_ino == target.st_ino) {
      fail_at({.file = rejects}, "the rejects file is also an input, and would be overwritten; name another");
    }
  }
}

void write_rejects(const std::string& path, std::span<const BadRow> rows) {
  std::string text = "file,line,column,value,reason,record\n";
  for (const BadRow& row : rows) {
    const std::string line = std::to_string(row.place.line);
    for (const std::string* cell :
         {&row.place.file, &line, &row.place.column_name, &row.place.value, &row.reason, &row.record}) {
      if (!cell->empty()) append_csv_cell(*cell, text);
      text += cell == &row.record ? '\n' : ',';
    }
  }
  write_whole_file(path, text);
}

// Spark and others leave a column out of the files, and name folders for its values.
void warn_of_partitions(const Target& target, const std::string& path, std::vector<std::string>& warnings) {
  for (const Field& field : target.fields()) {
    if (("/" + path).find("/" + field.input_name + "=") == std::string::npos) continue;
    warnings.push_back(
        fmt::format("{}: '{}' is not read from the names of folders, only from the files", path, field.input_name));
  }
}

FileInput read_into(Target target, SourceFiles& files, Changeset schema_changes, Work& work) {
  const std::string& rejects = target.options().rejects;
  if (!rejects.empty()) require_not_an_input(rejects, files.paths());
  target.allow_parking(work);
  Rows rows = files.read(target);
  if (rejects.empty()) {
    rows.require_no_bad_rows();
  } else {
    write_rejects(rejects, rows.bad_rows);
  }
  FileInput input{std::move(schema_changes), target.is_edge(),        std::move(rows.batches), 0,
                  rows.bad_rows.size(),      std::move(rows.warnings)};
  for (const InputBatch& batch : input.batches) input.rows += batch.size;
  if (input.rows + input.rejected == 0) input.warnings.push_back(fmt::format("{} has no rows", files.paths().front()));
  warn_of_partitions(target, files.paths().front(), input.warnings);
  work.check();
  return input;
}

}  // namespace

FileInput read_files(const Schema& schema, std::string_view table, std::span<const std::string> paths,
                     const FileOptions& options, Work& work) {
  if (paths.empty()) fail(ErrorKind::kInput, "no file is given for {}", table);
  const TableDef* existing = find_table(schema, table);
  if (existing == nullptr) {
    SourceFiles files(paths, options, columns_of_new_table(schema, table, options), work);
    const std::vector<SourceColumn> columns = files.describe();
    if (columns.empty())
      fail_at({.file = files.paths().front()}, fmt::format("there are no columns to create {} from", table));
    const CreateTable created = infer_table(schema, table, columns, options);
    return read_into(Target(schema, created, options), files, {created}, work);
  }

  Target target(schema, *existing, options);
  ExpectedColumns expected;
  for (const Field& field : target.fields()) expected.push_back(field.input_name);
  SourceFiles files(paths, options, std::move(expected), work);
  Changeset additions;
  if (options.unknown_columns == UnknownColumns::kAdd) {
    for (const SourceColumn& column : files.describe()) {
      if (target.find_loosely(column.name) != nullptr) continue;
      target.add_property(infer_property(column));
      if (!existing->is_declared) continue;
      additions.emplace_back(AlterTable{AlterTable::Action::kAddColumn, existing->name, infer_property(column)});
    }
  }
  return read_into(std::move(target), files, std::move(additions), work);
}

bool can_read_again(std::span<const std::string> paths, const FileOptions& options) {
  return options.rejects.empty() && std::ranges::all_of(expand_paths(paths), can_reopen);
}

bool holds_edges(std::span<const std::string> paths, const FileOptions& options, Work& work) {
  if (options.src.empty() && options.dst.empty() && options.src_table.empty() && options.dst_table.empty())
    return false;
  if (options.key.empty()) return true;
  SourceFiles files(paths, options, columns_of_new_table(Schema(), "", options), work);
  return !std::ranges::all_of(files.paths(), can_reopen) || has_ends(files.describe(), options);
}

}  // namespace anabranch
