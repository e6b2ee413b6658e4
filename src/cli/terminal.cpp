#include "cli/terminal.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <utf8proc.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <mutex>
#include <system_error>

#include "anabranch/error.h"

namespace anabranch::cli {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr std::size_t kBufferBytes = 65536;
constexpr std::string_view kEraseLine = "\r\x1b[K";

std::atomic<bool> interrupted = false;

struct Screen {
  std::mutex mutex;  // Progress and rows come from different threads.
  std::string pending;
  bool shows_progress = false;
  Clock::time_point next_progress = Clock::now() + 300ms;
};

Screen& screen() {
  static Screen instance;
  return instance;
}

bool is_capable_terminal(int descriptor) { return ::isatty(descriptor) != 0 && environment("TERM") != "dumb"; }

// Returns 0, or why it could not.
int write_all(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written < 0 && errno == EAGAIN) {
      pollfd waiting{.fd = descriptor, .events = POLLOUT};
      ::poll(&waiting, 1, -1);
    } else if (written < 0 && errno != EINTR) {
      return errno;
    }
    text.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
    if (!text.empty() && interrupted) return EINTR;
  }
  return 0;
}

void erase_progress(Screen& state) {
  if (state.shows_progress) write_all(STDERR_FILENO, kEraseLine);
  state.shows_progress = false;
}

struct Character {
  std::int32_t code;  ///< Negative for a byte that is not UTF-8.
  std::size_t bytes;
};

Character first_character(std::string_view text) {
  std::int32_t code = 0;
  const auto bytes = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &code);
  return bytes < 0 ? Character{-1, 1} : Character{code, static_cast<std::size_t>(bytes)};
}

bool is_harmful(std::int32_t code) {
  const bool sets_direction = (code >= 0x202a && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return code < 0x20 || (code >= 0x7f && code < 0xa0) || code == 0x2028 || code == 0x2029 || sets_direction;
}

void catch_interrupts(int flags) {
  struct sigaction action{};
  action.sa_handler = [](int /*signal*/) { interrupted = true; };
  action.sa_flags = flags;
  ::sigaction(SIGINT, &action, nullptr);
}

}  // namespace

std::size_t terminal_width() {
  for (const int descriptor : {STDERR_FILENO, STDOUT_FILENO}) {
    winsize size{};
    if (::ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col > 0) return size.ws_col;
  }
  return 80;
}

std::string_view environment(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing here changes the environment.
  return value == nullptr ? "" : value;
}

void survive_interrupts() {
  catch_interrupts(0);
  interrupted = false;
}

void install_signal_handlers() {
  catch_interrupts(static_cast<int>(SA_RESETHAND));
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
}

bool is_interrupted() { return interrupted; }

void print(std::string_view text) {
  screen().pending += text;
  if (screen().pending.size() >= kBufferBytes) flush_output();
}

void print_line(std::string_view text) {
  print(text);
  print("\n");
}

void flush_output() {
  Screen& state = screen();
  const std::scoped_lock lock(state.mutex);
  erase_progress(state);
  const int failure = write_all(STDOUT_FILENO, state.pending);
  state.pending.clear();
  if (failure == EPIPE) throw OutputClosed();
  if (failure == EINTR) throw Error(ErrorKind::kCancelled, "interrupted");
  if (failure != 0)
    throw Error(ErrorKind::kStorage, "cannot write the output: " + std::generic_category().message(failure));
}

void discard_output() { screen().pending.clear(); }

bool output_is_terminal() { return ::isatty(STDOUT_FILENO) != 0; }

void print_notice(std::string_view text) {
  std::string lines;
  for (std::size_t begin = 0; begin <= text.size();) {
    const std::size_t end = std::min(text.find('\n', begin), text.size());
    lines += harmless(text.substr(begin, end - begin)) + '\n';
    begin = end + 1;
  }
  const std::scoped_lock lock(screen().mutex);
  erase_progress(screen());
  write_all(STDERR_FILENO, lines);
}

void print_warnings(std::span<const std::string> warnings) {
  for (const std::string& warning : warnings) print_notice("warning: " + warning);
}

void show_progress(std::string_view stage, std::uint64_t done, std::uint64_t total) {
  static const bool is_wanted = is_capable_terminal(STDERR_FILENO);
  if (!is_wanted) return;
  Screen& state = screen();
  const std::scoped_lock lock(state.mutex);
  if (stage.empty()) return erase_progress(state);
  if (Clock::now() < state.next_progress) return;
  state.next_progress = Clock::now() + 100ms;

  const std::string amount =
      total == 0 ? fmt::format(": {}", done) : fmt::format(": {}%", std::min(done, total) * 100 / total);
  std::string line = harmless(stage) + amount;
  // A line that wraps could not be erased.
  while (!line.empty() && display_width(line) >= terminal_width()) line.erase(0, first_character(line).bytes);
  write_all(STDERR_FILENO, std::string(kEraseLine) + line);
  state.shows_progress = true;
}

std::string paint(std::string_view text, Color color) {
  static const bool is_wanted = is_capable_terminal(STDOUT_FILENO) && environment("NO_COLOR").empty();
  return is_wanted ? fmt::format("\x1b[{}m{}\x1b[0m", static_cast<int>(color), text) : std::string(text);
}

std::string harmless(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    if (!is_harmful(code)) {
      out += text.substr(0, bytes);
    } else if (code == '\n' || code == '\t' || code == '\r') {
      out += code == '\n' ? "\\n" : code == '\t' ? "\\t" : "\\r";
    } else {
      out +=
          bytes == 1 ? fmt::format("\\x{:02x}", static_cast<unsigned char>(text[0])) : fmt::format("\\u{:04x}", code);
    }
    text.remove_prefix(bytes);
  }
  return out;
}

std::size_t display_width(std::string_view text) {
  std::size_t width = 0;
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    width += code < 0 ? 1 : static_cast<std::size_t>(utf8proc_charwidth(code));
    text.remove_prefix(bytes);
  }
  return width;
}

std::string_view prefix_within(std::string_view text, std::size_t width) {
  std::size_t end = 0;
  while (end < text.size()) {
    const std::string_view character = text.substr(end, first_character(text.substr(end)).bytes);
    if (display_width(character) > width) break;
    width -= display_width(character);
    end += character.size();
  }
  return text.substr(0, end);
}

}  // namespace anabranch::cli
