#include <algorithm>
#include <fstream>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/output_folder.h"
#include "exchange/graphs/plain.h"
#include "exchange/target.h"
#include "format/json.h"

namespace anabranch {
namespace {

SheetColumn text_column(std::string_view name, const Column& values) {
  return {std::string(name), {TypeId::kString}, map_values(values, cell_text)};
}

SheetColumn constant_column(std::string_view name, const std::string& text, std::size_t count) {
  return {std::string(name), {TypeId::kString}, repeated(text, count)};
}

class PlainWriter {
 public:
  PlainWriter(Dataset& data, bool is_csv, bool escapes_formulas, const OutputFolder& folder, Work& work)
      : data_(data), is_csv_(is_csv), escapes_formulas_(escapes_formulas), folder_(folder), work_(work) {}

  Map write() {
    List nodes;
    for (const NodeSet& set : data_.nodes) nodes.emplace_back(write_nodes(set));
    List edges;
    std::vector<std::string> written;
    for (const EdgeSet& set : data_.edges) {
      if (set.is_declared && std::ranges::count(written, set.type) != 0) continue;
      if (set.is_declared) written.push_back(set.type);
      edges.emplace_back(set.is_declared ? write_declared_edges(set.type) : write_schemaless_edges(set));
    }
    if (escaped_ != 0) {
      data_.warnings.push_back(
          fmt::format("{} cell(s) gained a leading ', which loading them again would keep", escaped_));
    }
    return {{"version", kPlainVersion}, {"nodes", std::move(nodes)}, {"edges", std::move(edges)}};
  }

 private:
  Map write_nodes(const NodeSet& nodes) {
    keys_.push_back(nodes.keys());
    Sheet columns = nodes.columns;
    if (nodes.own_labels) {
      columns.push_back(
          {std::string(kLabelsColumn), {.id = TypeId::kList, .children = {{TypeId::kString}}}, nodes.own_labels});
    }
    Map entry = write_file(joined_labels(nodes), std::move(columns), nodes.is_declared);
    if (nodes.is_declared) {
      entry.set("table", nodes.name);

    } else {
      entry.set("labels", List(nodes.labels.begin(), nodes.labels.end()));
    }
    return entry;
  }

  // Keys of several columns, or of types that differ between the table's pairs, are text.
  SheetColumn end_column(std::string_view name, std::size_t set, std::span<const std::uint32_t> rows,
                         bool is_text) const {
    const NodeSet& nodes = data_.nodes[set];
    const ColumnPtr keys = take(keys_[set], rows);
    if (is_text || nodes.key.size() > 1) return text_column(name, *keys);
    return {std::string(name), key_type(set), keys};
  }

  Type key_type(std::size_t set) const {
    const NodeSet& nodes = data_.nodes[set];
    return nodes.key.size() > 1 ? Type{} : find_column(nodes.columns, nodes.key[0])->type;
  }

  Map write_declared_edges(const std::string& type) {
    std::vector<const EdgeSet*> pairs;
    for (const EdgeSet& edges : data_.edges) {
      if (edges.type == type) pairs.push_back(&edges);
    }
    const auto differ = [&](std::size_t EdgeSet::* end) {
      return std::ranges::any_of(pairs,
                                 [&](const EdgeSet* one) { return key_type(one->*end) != key_type(pairs[0]->*end); });
    };
    Sheet all;
    std::vector<std::vector<ColumnPtr>> parts;
    for (const EdgeSet* edges : pairs) {
      Sheet columns{end_column("src", edges->src, edges->src_rows, differ(&EdgeSet::src)),
                    end_column("dst", edges->dst, edges->dst_rows, differ(&EdgeSet::dst))};
      if (pairs.size() > 1) {
        columns.push_back(constant_column(kSrcTableColumn, data_.nodes[edges->src].name, edges->src_rows.size()));
        columns.push_back(constant_column(kDstTableColumn, data_.nodes[edges->dst].name, edges->src_rows.size()));
      }
      columns.insert(columns.end(), edges->columns.begin(), edges->columns.end());
      parts.resize(columns.size());
      for (std::size_t c = 0; c < columns.size(); ++c) parts[c].push_back(columns[c].values);
      all = std::move(columns);
    }
    for (std::size_t c = 0; c < all.size(); ++c) all[c].values = concatenate(parts[c]);
    Map entry = write_file(type, std::move(all), true);
    entry.set("table", type);
    return entry;
  }

  Map write_schemaless_edges(const EdgeSet& edges) {
    Sheet columns{{std::string(kPlainSrc), {}, take(keys_[edges.src], edges.src_rows)},
                  {std::string(kPlainDst), {}, take(keys_[edges.dst], edges.dst_rows)}};
    columns.insert(columns.end(), edges.columns.begin(), edges.columns.end());
    Map entry = write_file(edges.type, std::move(columns), false);
    entry.set("type", edges.type);
    entry.set("src", static_cast<std::int64_t>(edges.src));
    entry.set("dst", static_cast<std::int64_t>(edges.dst));
    return entry;
  }

  // Says how a schemaless column is written, and in CSV makes variants of what plain text could not give back.
  std::string fit_schemaless(SheetColumn& column) const {
    const Type type = exact_type(column);
    const bool is_simple = std::ranges::count(kPlainTextTypes, type.id) != 0;
    if (is_simple || (!is_csv_ && type.id != TypeId::kAny)) return type.to_string();
    column = {column.name, {TypeId::kString}, map_values(*column.values, to_variant)};
    return std::string(kPlainVariant);
  }

  Map write_file(const std::string& table, Sheet columns, bool is_declared) {
    work_.check();
    work_.report("writing " + table, 0, 0);
    Map types;
    for (SheetColumn& column : columns) {
      types.set(column.name, is_declared ? "" : fit_schemaless(column));
      if (is_declared && !is_csv_ && exact_type(column).id == TypeId::kAny) {
        fail(ErrorKind::kInput, "cannot export {}.{}: a value is beyond Parquet's type; export to CSV", table,
             column.name);
      }
    }
    const std::string file = names_.claim(table) + (is_csv_ ? ".csv" : ".parquet");
    if (is_csv_) {
      write_csv(file, columns);
    } else {
      write_parquet(folder_.file(file), columns);
    }
    Map entry{{"file", file}};
    if (!is_declared) entry.set("columns", std::move(types));
    return entry;
  }

  void append_cell(const Value& value, bool is_last, std::string& out) {
    if (!value.is_null()) {
      std::string text = cell_text(value);
      const bool is_text = value.is(ValueKind::kString) || value.is(ValueKind::kBytes);
      if (escapes_formulas_ && is_text && looks_like_formula(text)) {
        text.insert(0, 1, '\'');
        ++escaped_;
      }
      append_csv_cell(text, out);
    }
    out += is_last ? '\n' : ',';
  }

  void write_csv(const std::string& file, const Sheet& columns) {
    std::ofstream out(folder_.file(file), std::ios::binary);
    std::string line;
    for (const SheetColumn& column : columns) append_cell(column.name, &column == &columns.back(), line);
    for (std::size_t row = 0; row < columns[0].values->size(); ++row) {
      for (const SheetColumn& column : columns) append_cell(column.values->get(row), &column == &columns.back(), line);
      if (line.size() < kBatchRows) continue;
      work_.check();
      out << std::exchange(line, {});
    }
    out << line;
    out.close();
    if (!out)
      fail_at({.file = folder_.final_path() + '/' + file}, "cannot write it; is the disk full?", ErrorKind::kStorage);
  }

  Dataset& data_;
  bool is_csv_;
  bool escapes_formulas_;
  const OutputFolder& folder_;
  Work& work_;
  FileNames names_;
  std::vector<ColumnPtr> keys_;
  std::uint64_t escaped_ = 0;
};

}  // namespace

void write_plain(Dataset& data, const std::string& schema_cypher, GraphFormat format, bool escapes_formulas,
                 const OutputFolder& folder, Work& work) {
  const Map manifest = PlainWriter(data, format == GraphFormat::kCsv, escapes_formulas, folder, work).write();
  folder.write(std::string(kPlainManifest), to_json(manifest) + '\n');
  folder.write(std::string(kPlainSchema), schema_cypher);
}

}  // namespace anabranch
