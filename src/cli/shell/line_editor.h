#pragma once

#include <histedit.h>

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "cli/shell/completion.h"

namespace anabranch::cli {

/// Reads lines from a terminal, with libedit's keys, history and completion.
class LineEditor {
 public:
  /// Is given the line up to the cursor.
  using Completer = std::function<Completions(std::string_view)>;

  explicit LineEditor(Completer completer);
  ~LineEditor();
  LineEditor(const LineEditor&) = delete;
  LineEditor& operator=(const LineEditor&) = delete;

  /// Without its line break. Nullopt at the end of input, and after Ctrl-C.
  std::optional<std::string> read(const std::string& prompt);
  /// Adds to the history and its file.
  void remember(const std::string& entry);

 private:
  static LineEditor& of(EditLine* editor);
  void load_history();
  unsigned char complete();

  Completer completer_;
  std::string prompt_;
  std::string history_path_;
  History* history_;
  EditLine* editor_;
};

}  // namespace anabranch::cli
