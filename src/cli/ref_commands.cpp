#include <fmt/core.h>

#include "cli/commands.h"
#include "cli/row_writer.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

void print_refs(const std::vector<NamedRef>& refs, Format format) {
  RowWriter writer(format, {"name", "ref"});
  for (const NamedRef& named : refs) writer.add({named.name, named.ref});
  writer.finish();
}

void print_ref(const std::string& ref, const Arguments& arguments) {
  if (arguments.format == Format::kTable) return print_line(ref);
  print_record({{"name", arguments.name}, {"ref", ref}}, arguments.format);
}

// Whether the command only lists.
bool check_ref_arguments(const Arguments& arguments) {
  if (arguments.deletes && (arguments.name.empty() || arguments.ref))
    throw UsageError("--delete takes a NAME and no REF");
  return arguments.name.empty();
}

void print_conflicts(const std::vector<MergeConflict>& conflicts, Format format) {
  if (format != Format::kTable) {
    RowWriter writer(format, {"kind", "table", "key", "property", "base", "ours", "theirs", "message", "graph"});
    for (const MergeConflict& one : conflicts) {
      writer.add({one.kind, one.table, one.key, one.property, one.base, one.ours, one.theirs, one.message, one.graph});
    }
    return writer.finish();
  }
  for (const MergeConflict& one : conflicts) {
    print_line(paint(harmless(fmt::format("conflict ({}): {}", one.kind, one.message)), Color::kBold));
    print_line("  base:   " + harmless(one.base.to_literal()));
    print_line("  ours:   " + harmless(one.ours.to_literal()));
    print_line("  theirs: " + harmless(one.theirs.to_literal()));
  }
  flush_output();
}

OnConflict policy_of(const Arguments& arguments) {
  if (arguments.ours) return OnConflict::kOurs;
  return arguments.theirs ? OnConflict::kTheirs : OnConflict::kManual;
}

[[noreturn]] void fail_with_conflicts(const MergeConflictError& error, Format format) {
  const std::string message =
      fmt::format("{} conflict(s), so nothing changed; settle them with --ours or --theirs, or edit one side",
                  error.conflicts().size());
  try {
    print_conflicts(error.conflicts(), format);
  } catch (const OutputClosed&) {
    // The merge has failed whether or not anyone reads why.
    throw Error(ErrorKind::kMergeConflict, message);
  }
  throw Error(ErrorKind::kMergeConflict, message);
}

void print_preview(const MergeReport& report, Format format) {
  if (report.preview) {
    print_changes(*report.preview, format);
  } else {
    print_conflicts(report.conflicts, format);
  }
  print_notice(fmt::format("a dry run: {} conflict(s), and nothing changed", report.conflicts.size()));
}

}  // namespace

void run_tag(const Arguments& arguments) {
  if (check_ref_arguments(arguments)) return print_refs(open_store(arguments, Access::kRead).tags(), arguments.format);
  GraphStore store = open_store(arguments, Access::kWrite);
  print_ref(arguments.deletes ? store.delete_tag(arguments.name) : store.tag(arguments.name, arguments.ref), arguments);
}

void run_branch(const Arguments& arguments) {
  if (check_ref_arguments(arguments))
    return print_refs(open_store(arguments, Access::kRead).branches(), arguments.format);
  GraphStore store = open_store(arguments, Access::kWrite);
  print_ref(
      arguments.deletes ? store.delete_branch(arguments.name) : store.branch(arguments.name, arguments.ref).head(),
      arguments);
}

void run_merge(const Arguments& arguments) {
  GraphStore store = open_store(arguments, Access::kWrite);
  MergeReport report;
  try {
    report = store.merge_branch(
        arguments.name,
        {.on_conflict = policy_of(arguments), .dry_run = arguments.dry_run, .commit = arguments.commit});
  } catch (const MergeConflictError& error) {
    fail_with_conflicts(error, arguments.format);
  }
  if (arguments.dry_run) return print_preview(report, arguments.format);
  if (report.fast_forward) print_notice("fast-forward");
  if (!report.conflicts.empty()) {
    print_notice(
        fmt::format("settled {} conflict(s) with {}", report.conflicts.size(), arguments.ours ? "ours" : "theirs"));
  }
  print_commit(report.ref, !report.up_to_date, arguments.format);
}

void run_restore(const Arguments& arguments) {
  const WriteResult result = open_store(arguments, Access::kWrite).restore(arguments.name, arguments.commit);
  print_commit(result.ref, result.committed, arguments.format);
}

void run_revert(const Arguments& arguments) {
  try {
    const WriteResult result =
        open_store(arguments, Access::kWrite).revert(arguments.name, arguments.commit, policy_of(arguments));
    print_commit(result.ref, result.committed, arguments.format);
  } catch (const MergeConflictError& error) {
    fail_with_conflicts(error, arguments.format);
  }
}

}  // namespace anabranch::cli
