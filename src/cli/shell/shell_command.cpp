#include <fmt/core.h>
#include <unistd.h>

#include <new>

#include "anabranch/text.h"
#include "cli/commands.h"
#include "cli/shell/line_editor.h"
#include "cli/shell/session.h"
#include "cli/shell/statement_text.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

/// The loop that prompts, reads and runs. No error ends it.
class Dialogue {
 public:
  explicit Dialogue(Session& session)
      : session_(session), editor_([this](std::string_view line) { return complete(line); }) {}

  void run() {
    while (!session_.has_quit()) {
      survive_interrupts();
      const std::optional<std::string> line = editor_.read(prompt());
      if (!line) {
        print_notice("");
        if (!is_interrupted()) break;
        drop_input();
        continue;
      }
      try {
        take(*line);
      } catch (const OutputClosed&) {
        throw;
      } catch (const std::exception& error) {
        drop_input();
        const bool lacks_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
        const std::string message = lacks_memory ? "out of memory" : error.what();
        print_notice(is_interrupted() ? "cancelled" : "error: " + message);
      }
    }
    if (pending_.is_started()) print_notice("warning: the last statement had no semicolon, so it was not run");
  }

 private:
  std::string prompt() {
    const std::string place = session_.place();
    if (!pending_.is_started()) return place + "> ";
    return std::string(std::max<std::size_t>(display_width(place), 3) - 3, ' ') + "...> ";
  }

  Completions complete(std::string_view line) {
    if (!pending_.is_started() && is_shell_command(line))
      return complete_command(line.substr(line.find_first_not_of(' ')), Session::command_names(), session_.store());
    return complete_cypher(pending_.text() + std::string(line), session_.store(), session_.pinned());
  }

  void take(const std::string& line) {
    const bool is_first = !pending_.is_started();
    if (is_first && line.find_first_not_of(" \t") == std::string::npos) return;
    entry_ += (is_first ? "" : "\n") + line;
    // What people try first.
    const bool is_bare = is_first && (line == "help" || line == "quit" || line == "exit");
    if (is_bare || (is_first && is_shell_command(line))) {
      editor_.remember(std::exchange(entry_, {}));
      return session_.run_command(is_bare ? '.' + line : line);
    }
    pending_.add_line(line);
    std::vector<std::string> statements;
    while (std::optional<std::string> statement = pending_.take_statement())
      statements.push_back(std::move(*statement));
    if (!pending_.is_started()) editor_.remember(std::exchange(entry_, {}));
    for (const std::string& statement : statements) session_.run_statement(statement);
  }

  void drop_input() {
    pending_ = {};
    if (!entry_.empty()) editor_.remember(std::exchange(entry_, {}));
    discard_output();
  }

  Session& session_;
  LineEditor editor_;
  StatementText pending_;
  std::string entry_;  // The lines that the history will hold as one.
};

}  // namespace

void run_shell(const Arguments& arguments) {
  const bool is_interactive = ::isatty(STDIN_FILENO) != 0;
  Session session(arguments, is_interactive);
  if (is_interactive) {
    print_notice(fmt::format("Anabranch {}. End a statement with a semicolon; .help lists the commands.", version()));
    Dialogue(session).run();
  } else {
    session.run_script(read_text_file("-"), "standard input");
  }
  if (!session.store().in_transaction()) return;
  const std::string message = "BEGIN had no COMMIT, so what followed it was rolled back";
  if (!is_interactive) throw Error(ErrorKind::kQuery, message);
  print_notice("warning: " + message);
}

}  // namespace anabranch::cli
