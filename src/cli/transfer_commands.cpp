#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <filesystem>

#include "cli/commands.h"
#include "cli/row_writer.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

namespace fs = std::filesystem;

GraphFormat format_named(const std::string& name) {
  if (name == "parquet") return GraphFormat::kParquet;
  if (name == "csv") return GraphFormat::kCsv;
  return name == "graphar" ? GraphFormat::kGraphAr : GraphFormat::kIcebug;
}

// [NAME:NAME=]FILE,FILE
std::vector<CsvGroup> parse_groups(const std::vector<std::string>& words, bool has_labels) {
  std::vector<CsvGroup> groups;
  for (const std::string& word : words) {
    std::error_code ignored;
    if (fs::is_regular_file(word, ignored)) {
      groups.push_back({{}, {word}});
      continue;
    }
    const std::size_t equals = word.find('=');
    CsvGroup& group = groups.emplace_back(CsvGroup{{}, split(word.substr(equals + 1), ',')});
    if (equals == std::string::npos || equals == 0) continue;
    group.names = has_labels ? split(word.substr(0, equals), ':') : std::vector{word.substr(0, equals)};
  }
  return groups;
}

class TemporaryFolder {
 public:
  TemporaryFolder() : path_(fs::temp_directory_path() / "anabranch-XXXXXX") {
    if (::mkdtemp(path_.data()) == nullptr)
      throw Error(ErrorKind::kStorage, "cannot make a temporary folder; TMPDIR says where");
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }
  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

// Only DuckDB reads its own files, and it comes as a Python package. pip puts this program beside its Python.
void unpack_duckdb(std::string database, std::string folder) {
  std::error_code ignored;
  const fs::path neighbour = fs::read_symlink("/proc/self/exe", ignored).parent_path() / "python3";
  std::string python = fs::exists(neighbour, ignored) ? neighbour.string() : "python3";
  std::string no_current_folder = "-P";
  std::string run_module = "-manabranch._duckdb";
  char* const words[] = {python.data(), no_current_folder.data(), run_module.data(), database.data(), folder.data(),
                         nullptr};
  pid_t child = 0;
  int status = 1;
  if (::posix_spawnp(&child, words[0], nullptr, nullptr, words, environ) == 0) {
    while (::waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
  }
  if (status != 0) {
    throw Error(ErrorKind::kInput,
                fmt::format("cannot read {} with {}, which needs the package anabranch[duckdb]", database, python));
  }
}

WriteResult import_folder(Graph& store, const TransferArguments& given, const std::string& schema,
                          const CommitOptions& commit) {
  if (given.format != "duckdb") return store.import_from(format_named(given.format), given.path, schema, commit);
  const TemporaryFolder tables;
  unpack_duckdb(given.path, tables.path());
  return store.import_from(GraphFormat::kIcebug, tables.path(), schema, commit);
}

void import_to_new_store(const Arguments& arguments,
                         const std::function<WriteResult(Graph&, const CommitOptions&)>& write) {
  const std::string& tag = arguments.load.tag;
  if (!tag.empty())
    GraphStore::open(Location::memory(), {.branch = arguments.store.branch}).tag(tag);  // Refuses the same names.
  WriteResult result;
  GraphStore store = GraphStore::create_with(
      arguments.repo, [&](Graph& graph) { result = write(graph, {}); }, arguments.commit,
      store_options(arguments, Access::kWrite));
  const Revision head = store.snapshots({}, 1).front();
  result.ref = head.ref;
  result.committed = !head.parents.empty();
  if (!tag.empty()) store.tag(tag, result.ref);
  print_load(store, result, "", {}, arguments.format);
}

}  // namespace

void run_import(const Arguments& arguments) {
  const TransferArguments& given = arguments.transfer;
  const bool is_csv = !given.nodes.empty();
  const bool is_folder = !given.format.empty() && !given.path.empty() && given.relationships.empty();
  if (is_csv ? !given.format.empty() || !given.path.empty() : !is_folder) {
    throw UsageError("import takes either --nodes=FILE and perhaps --relationships=FILE, or --from FORMAT PATH");
  }
  CsvImport files = given.csv;
  files.nodes = parse_groups(given.nodes, true);
  files.relationships = parse_groups(given.relationships, false);
  files.integer_ids = given.id_type != "string";

  const auto write = [&](Graph& graph, const CommitOptions& commit) {
    return is_csv ? graph.import_csv(files, commit) : import_folder(graph, given, arguments.file, commit);
  };
  if (!arguments.open && !GraphStore::exists(arguments.repo)) return import_to_new_store(arguments, write);
  GraphStore store = open_store(arguments, Access::kWrite);
  const std::vector<std::string> graphs = store.list_graphs();
  const std::string old_schema = std::ranges::count(graphs, store.graph_name()) == 0 ? "" : store.info().schema_cypher;
  print_load(store, write_and_tag(store, write, arguments.load.tag, arguments.commit), old_schema, {},
             arguments.format);
}

void run_export(const Arguments& arguments) {
  const TransferArguments& given = arguments.transfer;
  ExportOptions options{.ref = arguments.ref, .escape_formulas = arguments.escape_formulas};
  for (const std::string& types : given.reverse_edges) {
    if (types == kAllTypes) {
      options.reverse_all_edges = true;
    } else {
      std::ranges::move(split(types, ','), std::back_inserter(options.reverse_edges));
    }
  }
  const ExportResult result =
      open_store(arguments, Access::kRead).export_to(format_named(given.format), given.path, options);
  print_warnings(result.warnings);
  print_record({{"ref", result.ref}, {"nodes", count_value(result.nodes)}, {"edges", count_value(result.edges)}},
               arguments.format);
}

}  // namespace anabranch::cli
