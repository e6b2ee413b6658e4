#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "anabranch/store.h"
#include "cli/arguments.h"

namespace anabranch::cli {

/// Where the shell is and how it prints, and the statements and commands that it runs there.
class Session {
 public:
  Session(const Arguments& arguments, bool is_interactive);

  void run_statement(const std::string& cypher);
  /// A line such as ".log -n 3".
  void run_command(std::string_view line);
  /// Runs every line, and stops at the first error.
  void run_script(const std::string& text, const std::string& name);

  /// Such as "main", "main/social", "main at v1" or, in a transaction, "main*".
  std::string place();
  bool has_quit() const { return has_quit_; }
  GraphStore& store() { return store_; }
  const Ref& pinned() const { return settings_.ref; }
  static std::vector<std::string> command_names();

 private:
  using Words = std::vector<std::string>;
  struct OwnCommand;
  static const std::vector<OwnCommand>& own_commands();

  void run_program_command(Words words);
  QueryResult print_on_screen(const std::string& cypher, std::string& summary);
  QueryOptions query_options() const;

  void checkout(const Words& words);
  void draw(const Words& words);
  void help(const Words& words);
  void quit(const Words& words);
  void read(const Words& words);
  void schema(const Words& words);
  void set_format(const Words& words);
  void set_message(const Words& words);
  void set_param(const Words& words);
  void set_rows(const Words& words);
  void set_timer(const Words& words);

  Arguments settings_;  // Its ref is the commit that .checkout pinned, if any.
  GraphStore store_;
  Map params_;
  std::string pinned_name_;
  std::string last_query_;
  std::size_t most_rows_ = 40;
  int scripts_open_ = 0;
  bool is_interactive_;
  bool shows_time_;
  bool has_quit_ = false;
};

}  // namespace anabranch::cli
