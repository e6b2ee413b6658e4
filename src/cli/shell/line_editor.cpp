#include "cli/shell/line_editor.h"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <clocale>
#include <cstdio>
#include <cstdlib>

#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

constexpr int kHistoryEntries = 2000;
constexpr std::size_t kMostListed = 100;

std::string history_file() {
  if (!environment("ANABRANCH_HISTORY").empty()) return std::string(environment("ANABRANCH_HISTORY"));
  return environment("HOME").empty() ? "" : std::string(environment("HOME")) + "/.anabranch_history";
}

bool continues_character(char byte) { return (byte & 0xc0) == 0x80; }

std::string shared_start(const std::vector<std::string>& words) {
  std::string_view start = words.front();
  for (const std::string& word : words) {
    start = start.substr(0, static_cast<std::size_t>(std::ranges::mismatch(start, word).in1 - start.begin()));
  }
  while (!start.empty() && continues_character(words.front()[start.size()])) start.remove_suffix(1);
  return std::string(start);
}

void list_words(const std::vector<std::string>& words) {
  std::string text;
  std::string line;
  for (std::size_t i = 0; i < std::min(words.size(), kMostListed); ++i) {
    if (!line.empty() && display_width(line + words[i]) >= terminal_width()) text += std::exchange(line, {}) + '\n';
    line += words[i] + "  ";
  }
  if (words.size() > kMostListed) line += fmt::format("and {} more", words.size() - kMostListed);
  print_notice('\n' + text + line);
}

}  // namespace

LineEditor::LineEditor(Completer completer)
    : completer_(std::move(completer)), history_path_(history_file()), history_(history_init()) {
  // Statements are UTF-8 whatever the locale, and in any other libedit would drop their letters.
  static_cast<void>(std::setlocale(LC_CTYPE, "C.UTF-8"));  // NOLINT(concurrency-mt-unsafe): no call is running.
  editor_ = el_init("anabranch", stdin, output_is_terminal() ? stdout : stderr, stderr);
  HistEvent event{};
  history(history_, &event, H_SETSIZE, kHistoryEntries);
  history(history_, &event, H_SETUNIQUE, 1);
  load_history();

  el_set(editor_, EL_CLIENTDATA, this);
  el_set(editor_, EL_EDITOR, "emacs");
  el_set(editor_, EL_SIGNAL, 1);
  el_set(editor_, EL_HIST, history, history_);
  el_set(editor_, EL_PROMPT, +[](EditLine* editor) { return of(editor).prompt_.data(); });
  el_set(editor_, EL_ADDFN, "complete", "", +[](EditLine* editor, int /*key*/) { return of(editor).complete(); });
  // The keys that readline has, and libedit lacks.
  for (const auto& [key, action] : {std::pair{"^I", "complete"},
                                    {"^R", "em-inc-search-prev"},
                                    {"^W", "ed-delete-prev-word"},
                                    {"\\e[3~", "ed-delete-next-char"},
                                    {"\\e[1~", "ed-move-to-beg"},
                                    {"\\e[4~", "ed-move-to-end"},
                                    {"\\e[1;5C", "em-next-word"},
                                    {"\\e[1;5D", "ed-prev-word"}}) {
    el_set(editor_, EL_BIND, key, action, nullptr);
  }
  el_source(editor_, nullptr);
}

LineEditor::~LineEditor() {
  el_end(editor_);
  history_end(history_);
}

LineEditor& LineEditor::of(EditLine* editor) {
  void* self = nullptr;
  el_get(editor, EL_CLIENTDATA, &self);
  return *static_cast<LineEditor*>(self);
}

std::optional<std::string> LineEditor::read(const std::string& prompt) {
  prompt_ = prompt;
  el_resize(editor_);
  // Otherwise the prompt shows before the terminal is ready, and it would echo the first keys itself.
  el_set(editor_, EL_PREP_TERM, 1);
  int count = 0;
  const char* line = el_gets(editor_, &count);
  el_set(editor_, EL_PREP_TERM, 0);
  if (line == nullptr || is_interrupted()) return std::nullopt;
  std::string text(line);
  if (text.ends_with('\n')) text.pop_back();
  return text;
}

void LineEditor::load_history() {
  HistEvent event{};
  if (!history_path_.empty()) history(history_, &event, H_LOAD, history_path_.c_str());
}

void LineEditor::remember(const std::string& entry) {
  HistEvent event{};
  history(history_, &event, H_ENTER, entry.c_str());
  if (history_path_.empty()) return;
  // By way of the file as it is now, so that two shells keep each other's entries.
  History* stored = history_init();
  history(stored, &event, H_SETSIZE, kHistoryEntries);
  history(stored, &event, H_SETUNIQUE, 1);
  history(stored, &event, H_LOAD, history_path_.c_str());
  history(stored, &event, H_ENTER, entry.c_str());
  history(stored, &event, H_SAVE, history_path_.c_str());
  history_end(stored);
}

unsigned char LineEditor::complete() {
  const LineInfo* line = el_line(editor_);
  const std::string before(line->buffer, line->cursor);
  // A tab that follows no word is likely to be pasted indentation.
  if (before.find_first_not_of(' ') == std::string::npos || (before.ends_with(' ') && !is_shell_command(before))) {
    el_insertstr(editor_, "  ");
    return CC_REFRESH;
  }
  Completions found;
  try {
    found = completer_(before);
  } catch (const std::exception&) {  // It cannot pass through libedit, and the statement will report it.
    return CC_ERROR;
  }
  if (found.words.empty()) return CC_ERROR;
  const std::string typed = before.substr(before.size() - found.typed);
  const std::string start = shared_start(found.words);
  if (found.words.size() > 1 && start.size() <= typed.size()) {
    list_words(found.words);
    return CC_REDISPLAY;
  }
  el_deletestr(editor_, static_cast<int>(std::ssize(typed) - std::ranges::count_if(typed, continues_character)));
  el_insertstr(editor_, start.c_str());
  return CC_REFRESH;
}

}  // namespace anabranch::cli
