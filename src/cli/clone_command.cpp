#include <fmt/core.h>

#include "anabranch/clone.h"
#include "cli/commands.h"
#include "cli/row_writer.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

Map as_map(const std::vector<NamedRef>& names) {
  Map map;
  for (const auto& [name, ref] : names) map.set(name, ref);
  return map;
}

}  // namespace

void run_clone(const Arguments& arguments) {
  CloneOptions options;
  if (arguments.has_branch) options.branch = arguments.store.branch;
  if (!arguments.name.empty()) options.as = arguments.name;
  if (options.as && !options.branch) throw UsageError("--as names one branch; say which with --branch");

  const CloneReport report =
      clone(arguments.repo, arguments.clone_target, options, store_options(arguments, Access::kWrite));
  for (const std::string& name : report.ahead) {
    print_notice(fmt::format("the branch '{}' is ahead there, and was left alone", harmless(name)));
  }
  if (arguments.format != Format::kTable) {
    return print_record({{"commits", count_value(report.commits)},
                         {"files", count_value(report.files)},
                         {"bytes", count_value(report.bytes)},
                         {"branches", as_map(report.branches)},
                         {"tags", as_map(report.tags)}},
                        arguments.format);
  }
  for (const auto& [name, ref] : report.branches) print_line(fmt::format("branch {}: {}", harmless(name), ref));
  for (const auto& [name, ref] : report.tags) print_line(fmt::format("tag {}: {}", harmless(name), ref));
  print_line(fmt::format("commits sent: {}, files sent: {}", report.commits, report.files));
}

}  // namespace anabranch::cli
