#include <fmt/core.h>

#include <csignal>
#include <new>

#include "anabranch/error.h"
#include "cli/arguments.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

constexpr int kFailure = 1;
constexpr int kWrongUsage = 2;

int report(std::string_view message, int status) {
  print_notice(fmt::format("error: {}", message));
  return status;
}

int run(int count, const char* const* words) {
  try {
    if (const std::optional<Arguments> arguments = parse_arguments(count, words)) arguments->command(*arguments);
    flush_output();
    return 0;
  } catch (const OutputClosed&) {
    return 0;
  } catch (const UsageError& error) {
    return report(error.what(), kWrongUsage);
  } catch (const std::bad_alloc&) {
    return report("out of memory", kFailure);
  } catch (const std::exception& error) {
    if (!is_interrupted()) return report(error.what(), kFailure);
    print_notice("interrupted");
    // Ending by the signal tells a calling shell to stop its script too.
    static_cast<void>(std::raise(SIGINT));
    return kFailure;
  }
}

}  // namespace
}  // namespace anabranch::cli

int main(int count, char** words) {
  anabranch::cli::install_signal_handlers();
  return anabranch::cli::run(count, words);
}
