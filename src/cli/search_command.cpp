#include <fmt/core.h>

#include "anabranch/text.h"
#include "cli/commands.h"
#include "cli/row_writer.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

std::pair<std::string, std::string> property_and_query(std::string_view option, const std::string& given) {
  const std::size_t equals = given.find('=');
  if (equals == std::string::npos || equals == 0) {
    throw UsageError(fmt::format("{} takes the indexed property, '=' and what to search for, not '{}'", option, given));
  }
  return {given.substr(0, equals), given.substr(equals + 1)};
}

}  // namespace

void run_search(const Arguments& arguments) {
  const SearchArguments& typed = arguments.search;
  if (typed.vector.empty() && typed.text.empty()) throw UsageError("search takes --vector, --text or both");
  Search search{arguments.name};
  if (!typed.text.empty()) std::tie(search.text_property, search.text) = property_and_query("--text", typed.text);
  if (!typed.vector.empty()) {
    const auto [property, vector] = property_and_query("--vector", typed.vector);
    search.vector_property = property;
    search.vector = parse_argument(vector.starts_with('@') ? read_text_file(vector.substr(1)) : vector);
  }
  SearchOptions options{.ref = arguments.ref,
                        .where = typed.where,
                        .params = parse_params(arguments.params),
                        .exact = typed.exact,
                        .timeout = arguments.timeout};
  if (arguments.limit) options.k = *arguments.limit;
  if (!typed.columns.empty()) options.columns = typed.columns;
  const QueryResult result = open_store(arguments, Access::kRead).search(search, options);
  RowWriter writer(arguments.format, result.columns);
  for (const List& row : result.rows) writer.add(row);
  writer.finish();
  print_warnings(result.warnings);
}

}  // namespace anabranch::cli
