#include "exchange/target.h"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "base/fail.h"
#include "exchange/spelling.h"
#include "format/bytes_text.h"

namespace anabranch {
namespace {

using Role = Field::Role;

Type key_type(const TableDef& table) {
  return table.key.size() == 1 ? table.columns[table.key[0]].type : Type{.id = TypeId::kList, .children = {Type{}}};
}

std::string quoted_names(std::span<const std::string> names) {
  constexpr std::size_t kShown = 12;
  std::string text;
  for (const std::string& name : names.first(std::min(names.size(), kShown))) {
    text += fmt::format("{}'{}'", text.empty() ? "" : ", ", excerpt(name));
  }
  return names.size() > kShown ? text + ", ..." : text;
}

}  // namespace

std::string place_text(const ErrorDetail& place, std::string_view line_word) {
  std::vector<std::string> parts;
  if (!place.file.empty()) parts.push_back(place.file);
  if (place.line != 0) parts.push_back(fmt::format("{} {}", place.file.empty() ? "record" : line_word, place.line));
  if (place.column != 0 && !place.column_name.empty()) {
    parts.push_back(fmt::format("column {} ({})", place.column, excerpt(place.column_name)));
  } else if (place.column != 0) {
    parts.push_back(fmt::format("column {}", place.column));
  } else if (!place.column_name.empty()) {
    parts.push_back(fmt::format("column '{}'", excerpt(place.column_name)));
  }
  return parts.empty() ? "" : fmt::format("{}: ", fmt::join(parts, ", "));
}

void fail_at(const ErrorDetail& place, std::string_view reason, ErrorKind kind) {
  throw Error(kind, place_text(place).append(reason), place);
}

std::string fold_name(std::string_view name) {
  const std::string text(trim_spaces(name));
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> folded(
      utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(text.c_str())), &std::free);
  return folded ? std::string(reinterpret_cast<const char*>(folded.get())) : text;
}

Rows Rows::join(std::vector<Rows> parts) {
  Rows all;
  for (Rows& part : parts) all.append(std::move(part));
  return all;
}

void Rows::append(Rows other) {
  std::ranges::move(other.batches, std::back_inserter(batches));
  std::ranges::move(other.bad_rows, std::back_inserter(bad_rows));
  std::ranges::move(other.memory, std::back_inserter(memory));
  std::ranges::move(other.warnings, std::back_inserter(warnings));
}

void Rows::require_no_bad_rows() const {
  if (bad_rows.empty()) return;
  const BadRow& first = bad_rows.front();
  throw Error(ErrorKind::kInput, place_text(first.place, first.line_word) + first.reason, first.place);
}

Target::Target(const Schema& schema, const TableDef& table, const FileOptions& options)
    : table_(table.name), is_declared_(table.is_declared), options_(options) {
  const std::optional<TableIndex> edge_table = schema.find_edge_table(table.id);
  is_edge_ = edge_table.has_value();
  if (is_edge_) {
    for (const PartIndex part : schema.parts_of(*edge_table)) {
      pairs_.push_back({&schema.node_table(schema.parts()[part].src), &schema.node_table(schema.parts()[part].dst)});
    }
    add_ends();
  }
  std::vector<std::string> key;
  if (!table.has_generated_key()) {
    for (const std::uint32_t position : table.key) key.push_back(table.columns[position].name);
  }
  add_properties(table.columns, key);
}

Target::Target(const Schema& schema, const CreateTable& table, const FileOptions& options)
    : table_(table.name), is_edge_(table.is_edge), options_(options) {
  for (const auto& [from, to] : table.endpoints) {
    pairs_.push_back({&schema.node_table(schema.require_declared_node_table(from)),
                      &schema.node_table(schema.require_declared_node_table(to))});
  }
  if (is_edge_) add_ends();
  add_properties(table.columns, table.key);
}

void Target::add_property(const ColumnDef& column) {
  Field field{.name = column.name, .input_name = column.name, .type = column.type, .not_null = column.not_null};
  // An id may also come as an element id, or be left out for a new row.
  if (column.name == kIdColumn) field = {.name = column.name, .input_name = column.name};
  fields_.push_back(std::move(field));
}

void Target::add_properties(std::span<const ColumnDef> columns, std::span<const std::string> key) {
  std::span<const std::string> named = options_.key;
  if (is_edge_) named = {&options_.edge_key, options_.edge_key.empty() ? 0U : 1U};
  if (!named.empty() && named.size() != key.size()) {
    fail(ErrorKind::kInput, "the key of {} has {} column(s), but the options name {}: {}", table_, key.size(),
         named.size(), quoted_names(named));
  }
  fields_.reserve(fields_.size() + columns.size());
  // The key comes first, so that it wins a column whose name a property also has.
  for (std::size_t i = 0; i < key.size(); ++i) {
    fields_.push_back({.name = key[i],
                       .input_name = named.empty() ? key[i] : named[i],
                       .type = std::ranges::find(columns, key[i], &ColumnDef::name)->type,
                       .not_null = true,
                       .option = is_edge_ ? "--edge-key" : "--key"});
  }
  for (const ColumnDef& column : columns) {
    if (std::ranges::find(key, column.name) == key.end()) add_property(column);
  }
}

void Target::add_ends() {
  std::erase_if(pairs_, [&](const Pair& pair) {
    return (!options_.src_table.empty() && pair.src->name != options_.src_table) ||
           (!options_.dst_table.empty() && pair.dst->name != options_.dst_table);
  });
  if (pairs_.empty()) {
    fail(ErrorKind::kSchema, "{} has no edges from '{}' to '{}'; name tables that it joins", table_, options_.src_table,
         options_.dst_table);
  }
  add_end(Role::kSrc, options_.src);
  add_end(Role::kDst, options_.dst);
  for (const auto& [name, role] : {std::pair(kSrcTableColumn, Role::kSrcTable), {kDstTableColumn, Role::kDstTable}}) {
    fields_.push_back({std::string(name), std::string(name), {TypeId::kString}, role});
  }
}

void Target::add_end(Role role, std::span<const std::string> input_names) {
  const bool is_src = role == Role::kSrc;
  const std::string name = is_src ? "src" : "dst";
  if (input_names.empty()) input_names = {&name, 1};
  for (std::size_t part = 0; part < input_names.size(); ++part) {
    std::vector<Type> types;
    for (const Pair& pair : pairs_) {
      const TableDef& end = is_src ? *pair.src : *pair.dst;
      if (input_names.size() > 1 && input_names.size() != end.key.size()) {
        fail(ErrorKind::kInput, "the key of {} has {} column(s), but --{} names {}", end.name, end.key.size(), name,
             input_names.size());
      }
      const Type declared = input_names.size() == 1 ? key_type(end) : end.columns[end.key[part]].type;
      types.push_back(end.is_declared ? declared : Type{});
    }
    const bool is_uniform = std::ranges::count(types, types[0]) == std::ssize(types);
    fields_.push_back(
        {name, input_names[part], is_uniform ? types[0] : Type{}, role, true, is_src ? "--src" : "--dst"});
  }
}

const Field* Target::find(std::string_view input_name) const {
  const auto found = std::ranges::find(fields_, input_name, &Field::input_name);
  return found == fields_.end() ? nullptr : &*found;
}

const Field* Target::find_loosely(std::string_view input_name) const {
  if (const Field* exact = find(input_name)) return exact;
  if (const Field* trimmed = find(trim_spaces(input_name))) return trimmed;
  const auto found =
      std::ranges::find(fields_, fold_name(input_name), [](const Field& field) { return fold_name(field.input_name); });
  return found == fields_.end() ? nullptr : &*found;
}

std::vector<const Field*> Target::bind(std::span<const std::string> names, const ErrorDetail& header,
                                       std::span<const ErrorDetail> places) const {
  std::vector<const Field*> bound;
  for (const std::string& name : names) bound.push_back(find_loosely(name));
  const auto is_bound = [&](const Field& field) { return std::ranges::find(bound, &field) != bound.end(); };

  std::vector<std::string> unused;
  for (const Field& field : fields_) {
    if (is_bound(field)) continue;
    unused.push_back(field.input_name);
    if (field.option.empty()) continue;
    ErrorDetail place = header;
    place.column_name = field.input_name;
    throw Error(
        ErrorKind::kInput,
        fmt::format("{}{} needs a column '{}', but the file has {}; name the column with {}{}", place_text(header),
                    table_, field.input_name, quoted_names(names), field.option, suggestion(field.input_name, names)),
        place);
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    const ErrorDetail place = places.empty() ? ErrorDetail{header.file, header.line, i + 1, names[i]} : places[i];
    if (bound[i] != nullptr && std::ranges::count(bound.begin(), bound.begin() + std::ptrdiff_t(i), bound[i]) != 0) {
      fail_at(place, fmt::format("an earlier column is also '{}'; rename or remove one", bound[i]->input_name));
    }
    if (bound[i] != nullptr || options_.unknown_columns == UnknownColumns::kIgnore || names[i].empty()) continue;
    fail_at(place,
            fmt::format("{} has no property '{}'{} (--unknown-columns ignore skips it, and add adds it)", table_,
                        excerpt(trim_spaces(names[i])), suggestion(trim_spaces(names[i]), unused)),
            ErrorKind::kSchema);
  }
  return bound;
}

}  // namespace anabranch
