#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "value/text.h"

namespace anabranch {

/// A cursor over a short text, for the parsers of single values.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool at_end() const { return rest_.empty(); }
  std::string_view rest() const { return rest_; }
  /// '\0' at the end.
  char peek() const { return rest_.empty() ? '\0' : rest_.front(); }

  /// Takes the next character if it is this one.
  bool skip(char expected) {
    if (!rest_.starts_with(expected)) return false;
    rest_.remove_prefix(1);
    return true;
  }
  /// The same for an upper-case letter, in either case.
  bool skip_letter(char upper) { return skip(upper) || skip(static_cast<char>(upper - 'A' + 'a')); }
  void skip_spaces() { take_any_of(" \t\r\n"); }

  /// Fewer if the text ends first.
  std::string_view take(std::size_t count) {
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    return taken;
  }
  std::string_view take_any_of(std::string_view characters) { return take(rest_.find_first_not_of(characters)); }
  std::string_view take_until(std::string_view characters) { return take(rest_.find_first_of(characters)); }

  std::size_t digits_ahead() const {
    return static_cast<std::size_t>(std::ranges::find_if_not(rest_, is_digit) - rest_.begin());
  }
  /// A number of up to `most` digits, which may be 18. Nullopt, with nothing taken, if there are not `least`.
  std::optional<std::int64_t> take_digits(std::size_t least, std::size_t most) {
    const std::size_t count = std::min(digits_ahead(), most);
    if (count < least) return std::nullopt;
    std::int64_t number = 0;
    for (const char digit : take(count)) number = number * 10 + (digit - '0');
    return number;
  }

 private:
  std::string_view rest_;
};

}  // namespace anabranch
