#include "exchange/spelling.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <initializer_list>

#include "value/text.h"

namespace anabranch {
namespace {

constexpr std::string_view kNoBreakSpace = "\u00a0";
constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};

char lower(char c) { return absl::ascii_tolower(static_cast<unsigned char>(c)); }
bool is_letter(char c) { return absl::ascii_isalpha(static_cast<unsigned char>(c)); }

bool is_one_of(std::string_view text, std::initializer_list<std::string_view> lower_case_words) {
  return std::ranges::any_of(lower_case_words,
                             [&](std::string_view word) { return std::ranges::equal(text, word, {}, lower); });
}

// Takes the first of these that the text starts with, in any case.
bool take(std::string_view& text, std::initializer_list<std::string_view> lower_case_words) {
  for (const std::string_view word : lower_case_words) {
    if (!is_one_of(text.substr(0, word.size()), {word})) continue;
    text.remove_prefix(word.size());
    return true;
  }
  return false;
}

std::string_view take_while(std::string_view& text, bool (*holds)(char)) {
  const std::string_view run(text.begin(), std::ranges::find_if_not(text, holds));
  text.remove_prefix(run.size());
  return run;
}

bool take_space(std::string_view& text) { return take(text, {" ", kNoBreakSpace, "\u202f", "\u2009"}); }

// Groups of three digits; or of two before the last, as in India.
bool take_thousands(std::string_view& text, char decimal_mark, std::string& out) {
  const std::string_view first = take_while(text, is_digit);
  out += first;
  std::size_t last_size = 3;
  std::string_view separator;
  for (std::string_view rest = text;
       take(rest, {decimal_mark == '.' ? "," : ".", "'", "\u2019"}) || take_space(rest);) {
    const std::string_view used = text.substr(0, text.size() - rest.size());
    if (first.empty() || first.size() > 3 || first[0] == '0' || (!separator.empty() && used != separator)) return false;
    const std::string_view group = take_while(rest, is_digit);
    if (group.size() != 3 && (group.size() != 2 || used != "," || first.size() > 2)) return false;
    out += group;
    last_size = group.size();
    separator = used;
    text = rest;
  }
  return last_size == 3;
}

// From 1, for a name or its first three or more letters; else 0.
template <std::size_t kCount>
int number_of_name(std::string_view word, const std::array<std::string_view, kCount>& names) {
  for (std::size_t i = 0; i < kCount && word.size() >= 3; ++i) {
    if (is_one_of(word, {names[i].substr(0, word.size())})) return static_cast<int>(i) + 1;
  }
  return 0;
}

void skip_date_punctuation(std::string_view& text) {
  while (take(text, {"/", "-", ".", ","}) || take_space(text)) {
  }
}

struct DatePart {
  std::int64_t value = 0;
  std::size_t digits = 0;  ///< 0 for a month's name.
};

std::optional<DatePart> take_date_part(std::string_view& text) {
  const std::string_view digits = take_while(text, is_digit);
  if (digits.empty()) {
    const int month = number_of_name(take_while(text, is_letter), kMonths);
    return month == 0 ? std::nullopt : std::optional(DatePart{month, 0});
  }
  if (digits.size() > 4 || digits.size() == 3) return std::nullopt;
  take(text, {"st", "nd", "rd", "th"});
  return DatePart{*parse_int(digits), digits.size()};
}

std::optional<Date> arrange_date(std::array<DatePart, 3> parts, DateOrder order, bool takes_short_year) {
  constexpr std::int64_t kFirstShortYear = 69;
  if (parts[0].digits == 4) {
    order = DateOrder::kYearFirst;
  } else if (parts[0].digits == 0) {
    order = DateOrder::kMonthFirst;
  } else if (parts[1].digits == 0 && (order != DateOrder::kYearFirst || parts[2].digits == 4)) {
    order = DateOrder::kDayFirst;
  }
  if (order == DateOrder::kDayFirst) std::swap(parts[0], parts[2]);
  if (order == DateOrder::kMonthFirst) std::ranges::rotate(parts, parts.begin() + 2);
  auto [year, month, day] = parts;
  if (day.digits == 0 || day.digits > 2 || month.digits > 2) return std::nullopt;
  if (year.digits != 4 && (year.digits != 2 || !takes_short_year)) return std::nullopt;
  if (year.digits == 2) year.value += year.value < kFirstShortYear ? 2000 : 1900;
  return calendar_date(year.value, month.value, day.value);
}

// ISO 8601 also reads "2020" and "2020123" as dates, which in a file are more likely something else.
bool starts_like_iso_date(std::string_view text) {
  const bool has_sign = take(text, {"+", "-"});
  const std::size_t digits = take_while(text, is_digit).size();
  return (digits == 8 && !has_sign) || (digits >= 4 && text.size() >= 6 && text[0] == '-');
}

}  // namespace

std::string_view trim_spaces(std::string_view text) {
  const auto is_space = [](char c) { return c == ' ' || c == '\t'; };
  while (!text.empty() && (is_space(text.front()) || text.starts_with(kNoBreakSpace))) {
    text.remove_prefix(is_space(text.front()) ? 1 : kNoBreakSpace.size());
  }
  while (!text.empty() && (is_space(text.back()) || text.ends_with(kNoBreakSpace))) {
    text.remove_suffix(is_space(text.back()) ? 1 : kNoBreakSpace.size());
  }
  return text;
}

bool is_missing(std::string_view text) {
  return is_one_of(text, {"", "na", "n/a", "n.a.", "#n/a", "<na>", "null", "none", "nil", "nan", "nat", "\\n", "-",
                          "--", "\u2013", "\u2014", "?", "."});
}

std::optional<bool> read_bool(std::string_view text) {
  if (is_one_of(text, {"true", "t", "yes", "y", "on", "1"})) return true;
  if (is_one_of(text, {"false", "f", "no", "n", "off", "0"})) return false;
  return std::nullopt;
}

std::optional<std::string> standard_number(std::string_view text, char decimal_mark) {
  std::string out = take(text, {"-", "\u2212"}) ? "-" : "";
  if (out.empty()) take(text, {"+"});
  if (!take_thousands(text, decimal_mark, out)) return std::nullopt;
  if (take(text, {{&decimal_mark, 1}})) out.append(".").append(take_while(text, is_digit));
  if (std::ranges::none_of(out, is_digit)) return std::nullopt;
  if (take(text, {"e"})) {
    out += take(text, {"-"}) ? "e-" : "e";
    if (out.back() == 'e') take(text, {"+"});
    out += take_while(text, is_digit);
    if (!is_digit(out.back())) return std::nullopt;
  }
  return text.empty() ? std::optional(out) : std::nullopt;
}

std::optional<Moment> read_time(std::string_view text) {
  const std::string_view hour_digits = take_while(text, is_digit);
  if (hour_digits.empty() || hour_digits.size() > 2) return std::nullopt;
  std::int64_t hour = *parse_int(hour_digits);
  const std::string_view rest =
      take_while(text, [](char c) { return is_digit(c) || c == ':' || c == '.' || c == ','; });
  take_space(text);
  const bool is_morning = take(text, {"am", "a.m."});
  if (is_morning || take(text, {"pm", "p.m."})) {
    if (hour < 1 || hour > 12) return std::nullopt;
    hour = hour % 12 + (is_morning ? 0 : 12);
  } else if (!rest.starts_with(':')) {
    return std::nullopt;
  }
  take_space(text);
  if (take(text, {"utc", "gmt"}) && text.empty()) text = "Z";
  return parse_time(fmt::format("{:02}{}{}", hour, rest, text));
}

std::optional<Moment> read_date_time(std::string_view text, DateOrder order, bool takes_short_year) {
  if (starts_like_iso_date(text)) {
    if (std::optional<Moment> moment = parse_date_time(text)) return moment;
  }
  if (std::string_view rest = text; number_of_name(take_while(rest, is_letter), kWeekdays) != 0) {
    text = rest;
    skip_date_punctuation(text);
  }
  std::array<DatePart, 3> parts;
  for (DatePart& part : parts) {
    if (&part != parts.data()) skip_date_punctuation(text);
    const std::optional<DatePart> found = take_date_part(text);
    if (!found) return std::nullopt;
    part = *found;
  }
  const std::optional<Date> date = arrange_date(parts, order, takes_short_year);
  if (!date) return std::nullopt;
  if (text.empty()) return Moment{.date = date};
  if (!take(text, {"t", ", ", " at ", " "})) return std::nullopt;
  std::optional<Moment> moment = read_time(trim_spaces(text));
  if (moment) moment->date = date;
  return moment;
}

}  // namespace anabranch
