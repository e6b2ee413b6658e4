#include <absl/strings/escaping.h>

#include <algorithm>
#include <limits>
#include <nlohmann/json.hpp>
#include <optional>

#include "base/fail.h"
#include "format/bytes_text.h"
#include "format/json.h"
#include "value/decimal.h"

namespace anabranch {
namespace {

constexpr std::size_t kMaxInputDepth = 200;
constexpr std::size_t kMaxStoredDepth = 4096;  // Beyond anything that a query or a record can build.
constexpr int kDoubleDigits = 17;

// Python writes these three as bare words, which JSON lacks. Each stands in as a number that no one would write.
struct NonFinite {
  std::string_view word;
  std::string_view stand_in;
  double value;
};
constexpr NonFinite kNonFinite[] = {{"NaN", "0E-0000001", std::numeric_limits<double>::quiet_NaN()},
                                    {"Infinity", "0E-0000002", std::numeric_limits<double>::infinity()},
                                    {"-Infinity", "0E-0000003", -std::numeric_limits<double>::infinity()}};

std::string with_stand_ins(std::string_view text) {
  std::string out;
  for (bool in_string = false; !text.empty();) {
    const auto* found = std::ranges::find_if(
        kNonFinite, [&](const NonFinite& one) { return !in_string && text.starts_with(one.word); });
    const bool is_word = found != std::end(kNonFinite);
    const std::string_view taken = text.substr(0, is_word ? found->word.size() : text[0] == '\\' ? 2 : 1);
    in_string = in_string != (taken == "\"");
    out += is_word ? found->stand_in : taken;
    text.remove_prefix(taken.size());
  }
  return out;
}

// Receives nlohmann's parse events.
class ValueBuilder {
 public:
  ValueBuilder(std::string_view text, std::size_t max_depth) : text_(text), max_depth_(max_depth) {}
  Value take() { return std::move(result_); }

  bool null() { return add({}); }
  bool boolean(bool value) { return add(value); }
  bool number_integer(std::int64_t value) { return add(value); }
  bool number_unsigned(std::uint64_t value) {
    if (value > std::numeric_limits<std::int64_t>::max()) return add(Decimal{value, 0});
    return add(static_cast<std::int64_t>(value));
  }
  bool number_float(double value, const std::string& spelling) {
    if (const auto* found = std::ranges::find(kNonFinite, spelling, &NonFinite::stand_in);
        found != std::end(kNonFinite))
      return add(found->value);
    const auto digits = spelling.size() > kDoubleDigits ? parse_decimal(spelling) : std::nullopt;
    const bool is_plain = spelling.find_first_of("eE") == std::string::npos;
    return digits && is_plain && !fits_digits(*digits, kDoubleDigits) ? add(*digits) : add(value);
  }
  bool string(std::string& text) { return add(text); }
  static bool binary(nlohmann::json::binary_t& /*bytes*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(true); }
  bool start_array(std::size_t /*size*/) { return open(false); }
  bool key(std::string& name) {
    open_.back().key = std::move(name);
    return true;
  }
  bool end_object() { return close(std::move(open_.back().entries)); }
  bool end_array() { return close(std::move(open_.back().items)); }

  bool parse_error(std::size_t position, const std::string& /*token*/, const std::exception& error) const {
    const std::string_view before = text_.substr(0, position == 0 ? 0 : position - 1);
    std::string_view reason = error.what();
    if (const auto dash = reason.find(" - "); dash != std::string_view::npos) reason.remove_prefix(dash + 3);
    throw Error(ErrorKind::kInput, "malformed JSON: " + excerpt(reason),
                {.line = static_cast<std::uint64_t>(std::ranges::count(before, '\n')) + 1,
                 .column = before.size() - (before.rfind('\n') + 1) + 1});
  }

 private:
  struct Container {
    bool is_object;
    Map entries{};
    std::string key{};
    List items{};
  };

  bool open(bool is_object) {
    if (open_.size() == max_depth_) fail(ErrorKind::kInput, "the JSON nests more than {} deep", max_depth_);
    open_.push_back({is_object});
    return true;
  }
  bool close(Value container) {
    open_.pop_back();
    return add(std::move(container));
  }
  bool add(Value value) {
    if (open_.empty()) {
      result_ = std::move(value);
    } else if (open_.back().is_object) {
      open_.back().entries.set(open_.back().key, std::move(value));
    } else {
      open_.back().items.push_back(std::move(value));
    }
    return true;
  }

  std::string_view text_;
  std::size_t max_depth_;
  std::vector<Container> open_;
  Value result_;
};

Value parse(std::string_view text, std::size_t max_depth) {
  ValueBuilder builder(text, max_depth);
  nlohmann::json::sax_parse(text.begin(), text.end(), &builder);
  return builder.take();
}

// The contents of a tagged value: one item, or a list of them.
class Fields {
 public:
  explicit Fields(const Value& contents)
      : items_(contents.is(ValueKind::kList) ? contents.as_list() : List{contents}) {}

  const Value& at(std::size_t index, ValueKind kind) const {
    if (index >= items_.size() || !items_[index].is(kind)) fail(ErrorKind::kInput, "a variant value is malformed");
    return items_[index];
  }
  std::int64_t wide(std::size_t index) const { return at(index, ValueKind::kInt).as_int(); }
  std::int32_t narrow(std::size_t index) const { return static_cast<std::int32_t>(wide(index)); }
  std::string text(std::size_t index) const { return std::string(at(index, ValueKind::kString).as_string()); }

 private:
  List items_;
};

Value restore(const Value& json);

Value restore_tagged(std::string_view kind, const Fields& in) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  if (kind == "date") return Date{in.wide(0)};
  if (kind == "localtime") return LocalTime{in.wide(0)};
  if (kind == "time") return Time{in.wide(0), in.narrow(1)};
  if (kind == "localdatetime") return LocalDateTime{in.wide(0), in.narrow(1)};
  if (kind == "datetime") return DateTime{in.wide(0), in.narrow(1), in.narrow(2), in.text(3)};
  if (kind == "duration") return Duration{in.wide(0), in.wide(1), in.wide(2), in.narrow(3)};
  if (kind == "uuid") return Value::uuid(in.text(0));
  if (kind == "bytes") return Value::bytes(absl::HexStringToBytes(in.text(0)));
  if (kind == "text") return absl::HexStringToBytes(in.text(0));
  if (kind == "float" && in.text(0) == "NaN") return std::numeric_limits<double>::quiet_NaN();
  if (kind == "float") return in.text(0) == "Infinity" ? kInfinity : -kInfinity;
  if (kind == "decimal") {
    if (const auto digits = parse_decimal(in.text(0))) return Decimal{digits->unscaled, in.narrow(1)};
  }
  if (kind != "map") fail(ErrorKind::kInput, "a variant value of kind '{}' is malformed", excerpt(kind));
  Map entries;
  for (const auto& [name, value] : in.at(0, ValueKind::kMap).as_map()) entries.set(name, restore(value));
  return entries;
}

Value restore(const Value& json) {
  if (json.is(ValueKind::kList)) {
    List items;
    items.reserve(json.as_list().size());
    for (const Value& item : json.as_list()) items.push_back(restore(item));
    return items;
  }
  if (!json.is(ValueKind::kMap)) return json;
  if (json.as_map().size() != 1) fail(ErrorKind::kInput, "a variant value names no kind");
  const auto& [kind, contents] = *json.as_map().begin();
  return restore_tagged(kind, Fields(contents));
}

}  // namespace

Value from_json(std::string_view text) {
  const bool may_have_words =
      text.find("NaN") != std::string_view::npos || text.find("Infinity") != std::string_view::npos;
  return may_have_words ? parse(with_stand_ins(text), kMaxInputDepth) : parse(text, kMaxInputDepth);
}

Value from_variant(std::string_view text) { return restore(parse(text, kMaxStoredDepth)); }

}  // namespace anabranch
