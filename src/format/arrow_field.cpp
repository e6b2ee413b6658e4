#include <algorithm>
#include <charconv>
#include <cstring>
#include <string_view>

#include "base/fail.h"
#include "format/arrow_import.h"
#include "format/arrow_shape.h"
#include "value/decimal.h"

namespace anabranch {
namespace {

using Layout = ArrowField::Layout;

constexpr int kMaxFieldDepth = 100;
constexpr std::int64_t kMilli = 1'000'000;

struct KnownFormat {
  std::string_view format;
  Layout layout;
  TypeId type;
  std::size_t width = 0;
  std::int64_t nanos_per_tick = 0;
};

constexpr KnownFormat kFormats[] = {
    {"l", Layout::kSigned, TypeId::kInt64, 8},
    {"u", Layout::kOffsetBytes, TypeId::kString, 4},
    {"g", Layout::kReal, TypeId::kDouble, 8},
    {"n", Layout::kNull, TypeId::kAny},
    {"b", Layout::kBits, TypeId::kBool},
    {"c", Layout::kSigned, TypeId::kInt8, 1},
    {"s", Layout::kSigned, TypeId::kInt16, 2},
    {"i", Layout::kSigned, TypeId::kInt32, 4},
    {"C", Layout::kUnsigned, TypeId::kUInt8, 1},
    {"S", Layout::kUnsigned, TypeId::kUInt16, 2},
    {"I", Layout::kUnsigned, TypeId::kUInt32, 4},
    {"L", Layout::kUnsigned, TypeId::kUInt64, 8},
    {"e", Layout::kReal, TypeId::kFloat, 2},
    {"f", Layout::kReal, TypeId::kFloat, 4},
    {"U", Layout::kOffsetBytes, TypeId::kString, 8},
    {"vu", Layout::kViewBytes, TypeId::kString},
    {"z", Layout::kOffsetBytes, TypeId::kBlob, 4},
    {"Z", Layout::kOffsetBytes, TypeId::kBlob, 8},
    {"vz", Layout::kViewBytes, TypeId::kBlob},
    {"w:", Layout::kFixedBytes, TypeId::kBlob},
    {"d:", Layout::kFixedBytes, TypeId::kDecimal, 16},
    {"tdD", Layout::kSigned, TypeId::kDate, 4, kNanosPerDay},
    {"tdm", Layout::kSigned, TypeId::kDate, 8, kMilli},
    {"tts", Layout::kSigned, TypeId::kTime, 4, kNanosPerSecond},
    {"ttm", Layout::kSigned, TypeId::kTime, 4, kMilli},
    {"ttu", Layout::kSigned, TypeId::kTime, 8, kNanosPerMicro},
    {"ttn", Layout::kSigned, TypeId::kTime, 8, 1},
    {"tss:", Layout::kSigned, TypeId::kTimestamp, 8, kNanosPerSecond},
    {"tsm:", Layout::kSigned, TypeId::kTimestamp, 8, kMilli},
    {"tsu:", Layout::kSigned, TypeId::kTimestamp, 8, kNanosPerMicro},
    {"tsn:", Layout::kSigned, TypeId::kTimestamp, 8, 1},
    {"tDs", Layout::kSigned, TypeId::kInterval, 8, kNanosPerSecond},
    {"tDm", Layout::kSigned, TypeId::kInterval, 8, kMilli},
    {"tDu", Layout::kSigned, TypeId::kInterval, 8, kNanosPerMicro},
    {"tDn", Layout::kSigned, TypeId::kInterval, 8, 1},
    {"tiM", Layout::kFixedBytes, TypeId::kInterval, 4},
    {"tiD", Layout::kFixedBytes, TypeId::kInterval, 8},
    {"tin", Layout::kFixedBytes, TypeId::kInterval, 16},
    {"+l", Layout::kOffsetList, TypeId::kList, 4},
    {"+L", Layout::kOffsetList, TypeId::kList, 8},
    {"+vl", Layout::kViewList, TypeId::kList, 4},
    {"+vL", Layout::kViewList, TypeId::kList, 8},
    {"+w:", Layout::kFixedList, TypeId::kArray},
    {"+m", Layout::kMap, TypeId::kAny, 4},
    {"+s", Layout::kStruct, TypeId::kStruct},
    {"+ud:", Layout::kDenseUnion, TypeId::kAny},
    {"+us:", Layout::kSparseUnion, TypeId::kAny},
    {"+r", Layout::kRunEnds, TypeId::kAny},
};

std::vector<int> read_numbers(std::string_view text) {
  std::vector<int> numbers;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char* end = std::from_chars(text.data() + at, text.data() + text.size(), numbers.emplace_back()).ptr;
    at = static_cast<std::size_t>(end - text.data());
  }
  return numbers;
}

std::string_view extension_name(const char* metadata) {
  if (metadata == nullptr) return {};
  const auto next_count = [&] {
    std::int32_t count = 0;
    std::memcpy(&count, metadata, sizeof count);
    metadata += sizeof count;
    return static_cast<std::size_t>(count);
  };
  const auto next_text = [&] {
    const std::size_t size = next_count();
    metadata += size;
    return std::string_view(metadata - size, size);
  };
  for (std::size_t pairs = next_count(); pairs > 0; --pairs) {
    const std::string_view key = next_text();
    const std::string_view value = next_text();
    if (key == "ARROW:extension:name") return value;
  }
  return {};
}

// What follows the colon of a format. False if it is malformed.
bool read_parameters(ArrowField& field, std::string_view text) {
  if (field.type.id == TypeId::kTimestamp) {
    if (!text.empty()) field.type.id = TypeId::kTimestampTz;
    return true;
  }
  const std::vector<int> numbers = read_numbers(text);
  if (field.layout == Layout::kDenseUnion || field.layout == Layout::kSparseUnion) {
    field.union_codes = numbers;
    return numbers.size() == field.children.size();
  }
  if (field.type.id == TypeId::kDecimal) {
    if (numbers.size() < 2) return false;
    field.scale = numbers[1];
    field.type.precision =
        static_cast<std::uint8_t>(std::clamp(numbers[0] - std::min(numbers[1], 0), 1, kMaxDecimalDigits));
    field.type.scale = static_cast<std::uint8_t>(std::clamp(numbers[1], 0, kMaxDecimalDigits));
    if (numbers.size() > 2) field.width = static_cast<std::size_t>(numbers[2]) / 8;
    return field.width == 4 || field.width == 8 || field.width == 16 || field.width == 32;
  }
  if (numbers.size() != 1 || numbers[0] < 0) return false;
  field.width = static_cast<std::size_t>(numbers[0]);
  if (field.layout == Layout::kFixedList) field.type.length = static_cast<std::uint32_t>(field.width);
  return true;
}

void read_format(ArrowField& field, std::string_view format) {
  const std::size_t colon = format.find(':');
  const std::string_view head = colon == std::string_view::npos ? format : format.substr(0, colon + 1);
  const auto* known = std::ranges::find(kFormats, head, &KnownFormat::format);
  if (known != std::end(kFormats)) {
    field.layout = known->layout;
    field.type.id = known->type;
    field.width = known->width;
    field.nanos_per_tick = known->nanos_per_tick;
    if (colon == std::string_view::npos || read_parameters(field, format.substr(colon + 1))) return;
  }
  fail(ErrorKind::kInput, "column '{}' has the unknown Arrow type '{}'; cast it to a standard one", field.name, format);
}

void apply_extension(ArrowField& field, std::string_view extension) {
  if (extension == "arrow.uuid" && field.layout == Layout::kFixedBytes && field.width == 16) {
    field.type.id = TypeId::kUuid;
  } else if (extension == "arrow.bool8" && field.type.id == TypeId::kInt8) {
    field.type.id = TypeId::kBool;
  } else if (extension == "arrow.json" && field.type.id == TypeId::kString && field.json != JsonCells::kText) {
    field.is_json = true;
  }
}

bool is_stored_duration(const ArrowField& field) {
  return std::ranges::equal(field.type.field_names, kDurationFields) &&
         std::ranges::all_of(field.type.children, [](const Type& type) { return type.id == TypeId::kInt64; });
}

ArrowField read_field(const ArrowSchema& schema, JsonCells json, int depth) {
  ArrowField field{.name = schema.name == nullptr ? "" : schema.name, .json = json};
  if (depth > kMaxFieldDepth) fail(ErrorKind::kInput, "an Arrow type nests more than {} deep", kMaxFieldDepth);
  for (std::int64_t i = 0; i < schema.n_children; ++i) {
    field.children.push_back(read_field(*schema.children[i], json, depth + 1));
  }
  read_format(field, schema.format);
  apply_extension(field, extension_name(schema.metadata));

  if (schema.dictionary != nullptr) {
    field = {.name = field.name,
             .layout = Layout::kDictionary,
             .children = {field, read_field(*schema.dictionary, json, depth + 1)}};
  }
  if (field.layout == Layout::kDictionary || field.layout == Layout::kRunEnds) {
    field.type = field.children.at(1).type;
  } else if (field.type.id != TypeId::kAny) {
    for (const ArrowField& child : field.children) {
      field.type.children.push_back(child.type);
      if (field.layout == Layout::kStruct) field.type.field_names.push_back(child.name);
    }
  }
  if (is_stored_duration(field)) field.type = {TypeId::kInterval};
  if (field.is_json) field.type = {};
  return field;
}

}  // namespace

ArrowField ArrowField::of(const ArrowSchema& schema, JsonCells json) { return read_field(schema, json, 0); }

}  // namespace anabranch
