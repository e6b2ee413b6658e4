#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace anabranch::cli {

/// Gathers lines until they hold whole statements. A semicolon in quotes or in a comment ends nothing.
class StatementText {
 public:
  void add_line(std::string_view line);
  /// The next statement that has its semicolon, without it.
  std::optional<std::string> take_statement();
  /// What is left, whole or not.
  std::string take_rest();
  /// Whether what take_statement has left is more than space and closed comments.
  bool is_started() const { return has_code_ || !closer_.empty(); }
  const std::string& text() const { return text_; }

 private:
  std::string text_;
  std::size_t scanned_ = 0;
  std::string_view closer_;  // Of the quote or comment that is open at scanned_.
  bool has_code_ = false;
};

/// Splits at spaces. As in sh, quotes keep words together and a backslash escapes. Throws UsageError.
std::vector<std::string> split_words(std::string_view line);

}  // namespace anabranch::cli
