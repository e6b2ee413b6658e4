#include "index/words.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_join.h>
#include <libstemmer.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <span>

#include "base/fail.h"

namespace anabranch {
namespace {

using CodePoint = utf8proc_int32_t;
using CodeRange = std::pair<CodePoint, CodePoint>;

/// Accents, Hebrew points and Arabic vowel signs, which writers often leave out. Other marks spell their words.
constexpr auto kOptionalMarks = std::to_array<CodeRange>({{0x300, 0x36F},
                                                          {0x591, 0x5C7},
                                                          {0x610, 0x61A},
                                                          {0x64B, 0x65F},
                                                          {0x670, 0x670},
                                                          {0x1AB0, 0x1AFF},
                                                          {0x1DC0, 0x1DFF}});
/// Thai and Lao, Myanmar, Khmer, kana, and Han.
constexpr auto kUnspacedScripts = std::to_array<CodeRange>({{0xE00, 0xEFF},
                                                            {0x1000, 0x109F},
                                                            {0x1780, 0x17FF},
                                                            {0x3005, 0x30FF},
                                                            {0x3400, 0x9FFF},
                                                            {0xF900, 0xFAFF},
                                                            {0x20000, 0x3FFFF}});
/// Letters whose accent Unicode does not take apart.
constexpr auto kPlainSpellings = std::to_array<std::pair<CodePoint, std::string_view>>({{U'æ', "ae"},
                                                                                        {U'ð', "d"},
                                                                                        {U'ø', "o"},
                                                                                        {U'þ', "th"},
                                                                                        {U'đ', "d"},
                                                                                        {U'ħ', "h"},
                                                                                        {U'ı', "i"},
                                                                                        {U'ł', "l"},
                                                                                        {U'œ', "oe"}});
constexpr CodePoint kBreve = 0x306;
constexpr CodePoint kZeroWidthSpace = 0x200B;
constexpr CodePoint kArabicTatweel = 0x640;
constexpr std::size_t kLongestDecomposition = 32;

bool is_among(CodePoint code, std::span<const CodeRange> ranges) {
  return std::ranges::any_of(ranges,
                             [&](const CodeRange& range) { return code >= range.first && code <= range.second; });
}

class WordSplitter {
 public:
  explicit WordSplitter(std::vector<std::string>& words) : words_(words) {}

  void split(std::string_view text) {
    while (!text.empty()) {
      const auto byte = static_cast<unsigned char>(text.front());
      if (absl::ascii_isalnum(byte)) {
        begin_letter(false);
        word_ += absl::ascii_tolower(byte);
      } else if (absl::ascii_isascii(byte)) {
        end_word();
      }
      text.remove_prefix(absl::ascii_isascii(byte) ? 1 : take_character(text));
    }
    end_word();
  }

 private:
  /// Returns its length.
  std::size_t take_character(std::string_view text) {
    CodePoint code = 0;
    const utf8proc_ssize_t length =
        utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &code);
    const utf8proc_category_t category = length > 0 ? utf8proc_category(code) : UTF8PROC_CATEGORY_CN;
    // A symbol such as ™ has letters for its plain form, and must not join the word before it.
    const bool is_symbol = category >= UTF8PROC_CATEGORY_SM && category <= UTF8PROC_CATEGORY_SO;
    if (length <= 0 || code == kZeroWidthSpace || is_symbol) {
      end_word();
      return std::max<utf8proc_ssize_t>(length, 1);
    }
    std::array<CodePoint, kLongestDecomposition> parts{};
    const auto folding =
        static_cast<utf8proc_option_t>(UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD | UTF8PROC_IGNORE);
    const utf8proc_ssize_t count = utf8proc_decompose_char(code, parts.data(), parts.size(), folding, nullptr);
    for (utf8proc_ssize_t i = 0; i < std::min(count, std::ssize(parts)); ++i) add_folded(parts[i]);
    return length;
  }

  void add_folded(CodePoint code) {
    const utf8proc_category_t category = utf8proc_category(code);
    if (category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ME) return add_mark(code);
    if (category < UTF8PROC_CATEGORY_LU || category > UTF8PROC_CATEGORY_NO) return end_word();
    if (code == kArabicTatweel) return;
    begin_letter(is_among(code, kUnspacedScripts));
    const auto* plain = std::ranges::find(kPlainSpellings, code, [](const auto& entry) { return entry.first; });
    if (plain == kPlainSpellings.end()) return append(code);
    word_ += plain->second;
  }

  void add_mark(CodePoint code) {
    constexpr std::string_view kCyrillicI = "и";
    if (code == kBreve && word_.ends_with(kCyrillicI)) {
      // A letter of its own, which the Russian stemmer looks for.
      word_.replace(word_.size() - kCyrillicI.size(), kCyrillicI.size(), "й");
    } else if (!word_.empty() && !is_among(code, kOptionalMarks)) {
      append(code);
    }
  }

  void begin_letter(bool stands_alone) {
    if (stands_alone || stands_alone_) end_word();
    stands_alone_ = stands_alone;
  }

  void append(CodePoint code) {
    std::array<utf8proc_uint8_t, 4> bytes{};
    const utf8proc_ssize_t length = utf8proc_encode_char(code, bytes.data());
    word_.append(reinterpret_cast<const char*>(bytes.data()), length);
  }

  void end_word() {
    if (!word_.empty()) words_.push_back(std::exchange(word_, {}));
  }

  std::vector<std::string>& words_;
  std::string word_;
  bool stands_alone_ = false;
};

}  // namespace

Analyzer::Analyzer(const std::string& language)
    : stemmer_(language.empty() ? nullptr : sb_stemmer_new(language.c_str(), "UTF_8"), sb_stemmer_delete) {
  if (stemmer_ || language.empty()) return;
  std::vector<std::string> names;
  for (const char** name = sb_stemmer_list(); *name != nullptr; ++name) names.emplace_back(*name);
  const std::string near = suggestion(language, names);
  fail(ErrorKind::kSchema, "there is no stemmer '{}'{}", language,
       near.empty() ? "; choose from " + absl::StrJoin(names, ", ") : near);
}

void Analyzer::split(std::string_view text, std::vector<std::string>& terms) {
  const std::size_t first = terms.size();
  WordSplitter(terms).split(text);
  for (std::size_t i = first; stemmer_ && i < terms.size(); ++i) terms[i] = stem(terms[i]);
}

const std::string& Analyzer::stem(const std::string& word) {
  constexpr std::size_t kLongestStemmed = 256;
  if (word.size() > kLongestStemmed) return word;
  const auto [entry, is_new] = stems_.try_emplace(word, word);
  if (!is_new) return entry->second;
  const sb_symbol* stem =
      sb_stemmer_stem(stemmer_.get(), reinterpret_cast<const sb_symbol*>(word.data()), static_cast<int>(word.size()));
  if (stem == nullptr) throw std::bad_alloc();
  if (const int length = sb_stemmer_length(stemmer_.get()); length > 0) {
    entry->second.assign(reinterpret_cast<const char*>(stem), length);
  }
  return entry->second;
}

}  // namespace anabranch
