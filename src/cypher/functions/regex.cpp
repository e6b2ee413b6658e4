#include <re2/re2.h>

#include <map>
#include <memory>

#include "cypher/functions/library.h"
#include "value/scanner.h"

namespace anabranch::cypher {
namespace {

/// Rewrites Java's syntax, which Neo4j's users write, as RE2's. What RE2 lacks or would read otherwise is refused.
class JavaPattern {
 public:
  explicit JavaPattern(std::string_view pattern) : pattern_(pattern), in_(pattern) {}

  std::string translate() && {
    while (!in_.at_end()) {
      if (in_.skip('\\')) {
        escape();
      } else if (in_.skip('[')) {
        character_class();
      } else if (in_.rest().starts_with("(?")) {
        group();
      } else {
        const char character = in_.take(1).front();
        const bool is_quantifier = std::string_view("*+?}").find(character) != std::string_view::npos;
        if (is_quantifier && in_.peek() == '+') refuse("a possessive quantifier");
        out_ += character;
      }
    }
    return std::move(out_);
  }

 private:
  [[noreturn]] void refuse(std::string_view feature) const {
    library::fail_argument(
        "the regular expression {} uses {}, which is not supported, so that matching always takes linear time; "
        "combine simpler patterns with AND and NOT",
        brief(pattern_), feature);
  }

  void escape() {
    const char letter = in_.peek();
    if ((letter >= '1' && letter <= '9') || letter == 'k') refuse("a backreference");
    if (in_.skip('u')) {
      out_.append("\\x{").append(in_.take(4)).append("}");
    } else if (in_.skip('Q')) {
      out_ += re2::RE2::QuoteMeta(std::string(in_.take(in_.rest().find("\\E"))));
      in_.take(2);
    } else if (in_.rest().starts_with("p{") || in_.rest().starts_with("P{")) {
      out_.append("\\").append(in_.take(2));
      if (in_.rest().starts_with("Is")) in_.take(2);
      out_ += in_.take_until("}");
      out_ += in_.take(1);
    } else {
      out_.append("\\").append(in_.take(1));
    }
  }

  void character_class() {
    out_ += '[';
    if (in_.skip('^')) out_ += '^';
    if (in_.skip(']')) out_ += ']';
    while (!in_.at_end() && in_.peek() != ']') {
      if (in_.rest().starts_with("&&") || in_.peek() == '[') refuse("a character class inside another");
      if (in_.skip('\\')) {
        escape();
      } else {
        out_ += in_.take(1);
      }
    }
  }

  void group() {
    out_ += in_.take(2);
    const std::string_view rest = in_.rest();
    if (rest.starts_with('=') || rest.starts_with('!')) refuse("lookahead");
    if (rest.starts_with("<=") || rest.starts_with("<!")) refuse("lookbehind");
    if (rest.starts_with('>')) refuse("an atomic group");
    if (rest.starts_with('<')) out_ += 'P';
    for (const char flag : in_.take_any_of("idmsuxU-")) {
      if (flag == 'x' || flag == 'U') refuse(fmt::format("the flag (?{})", flag));
      // RE2 always folds case by Unicode, and ends lines only at \n, which is all that these two ask for.
      if (flag != 'u' && flag != 'd') out_ += flag;
    }
  }

  std::string_view pattern_;
  Scanner in_;
  std::string out_;
};

const re2::RE2& compiled(std::string_view pattern) {
  constexpr std::size_t kMaxKept = 64;
  thread_local std::map<std::string, std::unique_ptr<const re2::RE2>, std::less<>> kept;
  if (const auto found = kept.find(pattern); found != kept.end()) return *found->second;

  re2::RE2::Options options;
  options.set_log_errors(false);
  options.set_never_capture(true);
  auto regex = std::make_unique<const re2::RE2>(JavaPattern(pattern).translate(), options);
  if (!regex->ok())
    library::fail_argument("the regular expression {} is not valid: {}", brief(pattern), regex->error());
  if (kept.size() >= kMaxKept) kept.clear();
  return *kept.emplace(pattern, std::move(regex)).first->second;
}

}  // namespace

bool matches_regex(std::string_view text, std::string_view pattern) {
  return re2::RE2::FullMatch({text.data(), text.size()}, compiled(pattern));
}

}  // namespace anabranch::cypher
