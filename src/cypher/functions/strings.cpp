#include <array>

#include "cypher/functions/library.h"
#include "cypher/functions/unicode.h"
#include "value/text.h"

namespace anabranch::cypher::library {
namespace {

constexpr std::int64_t kToEnd = std::numeric_limits<std::int64_t>::max();

std::size_t to_count(std::int64_t number, std::string_view what) {
  if (number >= 0) return static_cast<std::size_t>(number);
  fail_query("ArgumentError", "NegativeIntegerArgument", fmt::format("{} must be 0 or more, not {}", what, number));
}

// A slice picks a part of its text by up to two integers, so its kernel copies no characters.
using Slice = std::string_view (*)(std::string_view text, std::int64_t first, std::int64_t second);

std::string_view substring(std::string_view text, std::int64_t start, std::int64_t length) {
  text.remove_prefix(unicode::prefix(text, to_count(start, "the start of substring()")).size());
  return length == kToEnd ? text : unicode::prefix(text, to_count(length, "the length of substring()"));
}

std::string_view left(std::string_view text, std::int64_t length, std::int64_t /*unused*/) {
  return unicode::prefix(text, to_count(length, "the length of left()"));
}

std::string_view right(std::string_view text, std::int64_t length, std::int64_t /*unused*/) {
  return unicode::suffix(text, to_count(length, "the length of right()"));
}

template <Slice slice>
Value slice_value(Args args, CallContext& /*context*/) {
  return slice(args[0].as_string(), args[1].as_int(), args.size() > 2 ? args[2].as_int() : kToEnd);
}

template <Slice slice>
bool slice_vector(Vectors args, Vector& result) {
  const auto is_int = [](const VectorPtr& argument) { return argument->kind() == VectorKind::kInt; };
  if (args[0]->kind() != VectorKind::kString || !std::ranges::all_of(args.subspan(1), is_int)) return false;
  result = result_like(args, VectorKind::kString);
  result.keep_alive_as(*args[0]);
  const auto* texts = args[0]->data<std::string_view>();
  const auto* first = args[1]->data<std::int64_t>();
  const auto* second = args.size() > 2 ? args[2]->data<std::int64_t>() : nullptr;
  for (std::size_t index = 0; index < result.size(); ++index) {
    result.data<std::string_view>()[index] =
        result.is_null(index) ? "" : slice(texts[index], first[index], second != nullptr ? second[index] : kToEnd);
  }
  return true;
}

enum class Ends : std::uint8_t { kStart, kEnd, kBoth };

template <class Drops>
std::string_view trimmed(std::string_view text, Ends ends, const Drops& drops) {
  while (ends != Ends::kEnd && !text.empty() && drops(unicode::prefix(text, 1))) {
    text.remove_prefix(unicode::prefix(text, 1).size());
  }
  while (ends != Ends::kStart && !text.empty() && drops(unicode::suffix(text, 1))) {
    text.remove_suffix(unicode::suffix(text, 1).size());
  }
  return text;
}

template <Ends ends>
Function trim_function(std::string_view name) {
  const auto body = [](Args args, CallContext& /*context*/) -> Value {
    if (args.size() == 1) return trimmed(args[0].as_string(), ends, unicode::is_space);
    return trimmed(args[0].as_string(), ends, [&](std::string_view character) {
      return args[1].as_string().find(character) != std::string_view::npos;
    });
  };
  const auto kernel = [](Vectors args, Vector& result) {
    if (args.size() != 1 || args[0]->kind() != VectorKind::kString) return false;
    map_elements<std::string_view, std::string_view>(args, VectorKind::kString, result, [](std::string_view text) {
      return trimmed(text, ends, unicode::is_space);
    });
    result.keep_alive_as(*args[0]);
    return true;
  };
  return {name, {kString, kString}, 1, 2, kString, body, kernel};
}

template <void (*append)(std::string_view, std::string&)>
Function case_function(std::string_view name) {
  const auto body = [](Args args, CallContext& /*context*/) -> Value {
    std::string text;
    append(args[0].as_string(), text);
    return text;
  };
  const auto kernel = [](Vectors args, Vector& result) {
    return args[0]->kind() == VectorKind::kString &&
           build_strings(args, result, [&](std::size_t index, std::string& out) {
             append(args[0]->data<std::string_view>()[index], out);
           });
  };
  return {name, {kString}, 1, 1, kString, body, kernel};
}

/// Calls visit(position) for up to `limit` matches that do not overlap. Empty text matches around each character.
template <class Visit>
void for_each_match(std::string_view text, std::string_view sought, std::size_t limit, const Visit& visit) {
  for (std::size_t at = text.find(sought); at != std::string_view::npos && limit > 0; --limit) {
    visit(at);
    const std::size_t step = sought.empty() ? unicode::prefix(text.substr(at), 1).size() : sought.size();
    at = step == 0 ? std::string_view::npos : text.find(sought, at + step);
  }
}

Value replace(Args args, CallContext& context) {
  const std::string_view text = args[0].as_string();
  const std::string_view sought = args[1].as_string();
  const std::string_view replacement = args[2].as_string();
  const std::size_t limit = to_count(args.size() > 3 ? args[3].as_int() : kToEnd, "the limit of replace()");
  if (replacement.size() > sought.size()) {
    __int128_t size = text.size();
    for_each_match(text, sought, limit, [&](std::size_t /*at*/) { size += replacement.size() - sought.size(); });
    require_room(context, "replace", size, 1);
  }
  std::string result;
  std::size_t copied = 0;
  for_each_match(text, sought, limit, [&](std::size_t at) {
    result.append(text.substr(copied, at - copied)).append(replacement);
    copied = at + sought.size();
  });
  return result.append(text.substr(copied));
}

Value split(Args args, CallContext& /*context*/) {
  const std::string_view text = args[0].as_string();
  const Args delimiters = args[1].is(ValueKind::kList) ? Args(args[1].as_list()) : args.subspan(1);
  for (const Value& delimiter : delimiters) {
    if (delimiter.is_null()) return {};
    if (!delimiter.is(ValueKind::kString))
      fail_argument("split() takes strings as delimiters, not {}", brief(delimiter));
  }
  List parts;
  std::size_t start = 0;
  for (std::size_t at = 0; at < text.size();) {
    const auto found = std::ranges::find_if(delimiters, [&](const Value& delimiter) {
      const std::string_view mark = delimiter.as_string();
      return mark.empty() ? at > start && starts_character(text[at]) : text.substr(at).starts_with(mark);
    });
    if (found == delimiters.end()) {
      ++at;
      continue;
    }
    parts.emplace_back(text.substr(start, at - start));
    start = at += found->as_string().size();
  }
  parts.emplace_back(text.substr(start));
  return parts;
}

Value normalize(Args args, CallContext& /*context*/) {
  constexpr std::array<std::string_view, 4> kForms{"NFC", "NFD", "NFKC", "NFKD"};
  const std::string_view name = args.size() > 1 ? args[1].as_string() : kForms[0];
  const auto* form =
      std::ranges::find_if(kForms, [&](std::string_view each) { return same_ignoring_case(each, name); });
  if (form == kForms.end()) fail_argument("'{}' is not a normal form; use NFC, NFD, NFKC or NFKD", name);
  const std::optional<std::string> text =
      unicode::normalize(args[0].as_string(), form->ends_with('C'), form->size() == 4);
  if (!text) fail_argument("normalize() takes text in UTF-8, and this string is not");
  return *text;
}

}  // namespace

std::vector<Function> string_functions() {
  return {
      case_function<unicode::append_lower>("toLower"),
      case_function<unicode::append_lower>("lower"),
      case_function<unicode::append_upper>("toUpper"),
      case_function<unicode::append_upper>("upper"),
      trim_function<Ends::kBoth>("trim"),
      trim_function<Ends::kBoth>("btrim"),
      trim_function<Ends::kStart>("ltrim"),
      trim_function<Ends::kEnd>("rtrim"),
      {"substring", {kString, kInt, kInt}, 2, 3, kString, slice_value<substring>, slice_vector<substring>},
      {"left", {kString, kInt}, 2, 2, kString, slice_value<left>, slice_vector<left>},
      {"right", {kString, kInt}, 2, 2, kString, slice_value<right>, slice_vector<right>},
      {"replace", {kString, kString, kString, kInt}, 3, 4, kString, replace},
      {"split", {kString, kString | kList}, 2, 2, kList, split},
      {"normalize", {kString, kString}, 1, 2, kString, normalize},
  };
}

}  // namespace anabranch::cypher::library
