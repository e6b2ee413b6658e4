#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

struct sb_stemmer;

namespace anabranch {

/// Turns text into the terms that are indexed and sought. For one thread.
///
/// A word is a run of letters, digits and marks, with case, accents and compatibility forms folded away. In scripts
/// that are written without spaces, each character is a word.
class Analyzer {
 public:
  /// `language` names a Snowball stemmer, or is empty for none. Throws kSchema.
  explicit Analyzer(const std::string& language);

  /// Appends the terms in order. Takes any bytes.
  void split(std::string_view text, std::vector<std::string>& terms);

 private:
  const std::string& stem(const std::string& word);

  std::unique_ptr<sb_stemmer, void (*)(sb_stemmer*)> stemmer_;
  std::unordered_map<std::string, std::string> stems_;
};

}  // namespace anabranch
