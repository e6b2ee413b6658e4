#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "anabranch/options.h"
#include "anabranch/transfer.h"

namespace anabranch {
class GraphStore;
}  // namespace anabranch

namespace anabranch::cli {

enum class Format : std::uint8_t { kTable, kCsv, kJson, kJsonLines };

/// The command line is wrong, whatever the store holds.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct LoadArguments {
  std::vector<std::string> files;  ///< TABLE=FILE
  // Each of these is VALUE, for every table that it fits, or TABLE=VALUE.
  std::vector<std::string> key;
  std::vector<std::string> src;
  std::vector<std::string> dst;
  std::vector<std::string> edge_key;
  std::vector<std::string> src_table;
  std::vector<std::string> dst_table;
  FileOptions file;
  UpsertOptions upsert;
  std::string tag;
};

/// What --add-reverse-edges stands for when it names no type.
inline constexpr std::string_view kAllTypes = "*";

struct TransferArguments {
  std::string format;
  std::string path;
  std::vector<std::string> nodes;
  std::vector<std::string> relationships;
  std::string id_type = "string";
  CsvImport csv;
  std::vector<std::string> reverse_edges;
  bool has_multiline_fields = false;  ///< Taken only because Neo4j needs it.
};

struct SearchArguments {
  std::string vector;  ///< PROPERTY=VECTOR
  std::string text;    ///< PROPERTY=WORDS
  std::string where;
  std::vector<std::string> columns;
  bool exact = false;
};

/// What was typed. Each command reads only its own part.
struct Arguments {
  void (*command)(const Arguments&) = nullptr;

  std::string repo = ".";
  std::shared_ptr<GraphStore> open;  ///< In the shell: the store, which a command does not open again.
  StoreOptions store;
  Ref ref;
  Format format = Format::kTable;
  CommitOptions commit;

  std::string cypher;
  std::string file;
  std::string html;
  std::vector<std::string> params;
  std::optional<double> timeout;

  std::string name;  ///< Of a tag, a branch or a table; or the first ref.
  std::string key;
  std::string edge_type;
  std::vector<std::string> tables;
  std::string before;
  std::string clone_target;
  std::optional<std::size_t> limit;
  LoadArguments load;
  TransferArguments transfer;
  SearchArguments search;

  bool deletes = false;
  bool dry_run = false;
  bool escape_formulas = false;
  bool graph = false;
  bool has_branch = false;  ///< Whether --branch was typed.
  bool in_memory = false;
  bool incoming = false;
  bool ours = false;
  bool stat = false;
  bool theirs = false;
};

/// Nullopt if it has answered --help or --version. Throws UsageError.
std::optional<Arguments> parse_arguments(int count, const char* const* words);
/// The same, where what is not typed comes from `arguments` and not from the environment.
std::optional<Arguments> parse_arguments(int count, const char* const* words, Arguments arguments);

}  // namespace anabranch::cli
