#include <array>
#include <cstring>
#include <limits>
#include <memory>
#include <optional>
#include <utility>

#include "base/fail.h"
#include "format/arrow_build.h"
#include "format/bytes_text.h"
#include "format/json.h"
#include "value/type_classes.h"

namespace anabranch {
namespace {

using Form = Shape::Form;

/// The values of one array. A null is nullptr.
using ValuePointers = std::vector<const Value*>;

struct MonthDayNanos {
  std::int32_t months;
  std::int32_t days;
  std::int64_t nanos;
};

// One array under construction. Its first buffer is the validity bitmap.
class ArrayParts {
 public:
  explicit ArrayParts(std::size_t size) : size_(size) {}

  template <class IsNull>
  ArrayParts(std::size_t size, bool may_have_nulls, IsNull is_null) : size_(size) {
    if (!may_have_nulls) return;
    const std::size_t valid = fill_bits(0, [&](std::size_t i) { return !is_null(i); });
    null_count_ = size - valid;
  }
  ArrayParts(std::size_t size, const std::uint8_t* nulls)
      : ArrayParts(size, nulls != nullptr, [&](std::size_t i) { return nulls[i] != 0; }) {}
  explicit ArrayParts(const ValuePointers& cells)
      : ArrayParts(cells.size(), true, [&](std::size_t i) { return cells[i] == nullptr; }) {}

  std::size_t size() const { return size_; }
  bool is_null(std::size_t i) const { return null_count_ != 0 && ((held_->buffers[0][i / 8] >> (i % 8)) & 1U) == 0; }

  template <class T>
  T* add_buffer(std::size_t count) {
    auto& buffer = held_->buffers[buffer_count_++];
    buffer.resize(count * sizeof(T) + 1);  // Never empty, since consumers expect an address.
    return reinterpret_cast<T*>(buffer.data());
  }
  template <class IsSet>
  void add_bits(IsSet is_set) {
    fill_bits(buffer_count_++, is_set);
  }
  void add_child(ArrayHandle child) { held_->children.push_back(std::move(child)); }
  void make_null_type() {
    buffer_count_ = 0;
    null_count_ = size_;
  }

  ArrayHandle finish() {
    for (std::size_t i = null_count_ == 0 ? 1 : 0; i < buffer_count_; ++i)
      held_->pointers[i] = held_->buffers[i].data();
    for (ArrayHandle& child : held_->children) held_->child_pointers.push_back(child.get());
    ArrowArray array{.length = static_cast<std::int64_t>(size_),
                     .null_count = static_cast<std::int64_t>(null_count_),
                     .n_buffers = static_cast<std::int64_t>(buffer_count_),
                     .n_children = static_cast<std::int64_t>(held_->children.size()),
                     .buffers = held_->pointers.data(),
                     .children = held_->child_pointers.data(),
                     .release = [](ArrowArray* self) {
                       const std::unique_ptr<Held> owned(static_cast<Held*>(self->private_data));
                       self->release = nullptr;
                     }};
    array.private_data = held_.release();
    return ArrayHandle(&array);
  }

 private:
  struct Held {
    std::array<Buffer<std::uint8_t>, 3> buffers;
    std::array<const void*, 3> pointers{};
    std::vector<ArrayHandle> children;
    std::vector<ArrowArray*> child_pointers;
  };

  // Returns how many bits are set.
  template <class IsSet>
  std::size_t fill_bits(std::size_t buffer, IsSet is_set) {
    auto& bits = held_->buffers[buffer];
    bits.assign(size_ / 8 + 1, 0);
    std::size_t count = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      const unsigned bit = is_set(i) ? 1 : 0;
      bits[i / 8] |= static_cast<std::uint8_t>(bit << (i % 8));
      count += bit;
    }
    return count;
  }

  std::size_t size_;
  std::size_t null_count_ = 0;
  std::size_t buffer_count_ = 1;
  std::unique_ptr<Held> held_ = std::make_unique<Held>();
};

[[noreturn]] void fail_fit(const Shape& shape, const Value& value) {
  fail(ErrorKind::kQuery, "{} does not fit the Arrow type of {}; convert it, for example with toString()",
       excerpt(value.to_literal()), shape.name.empty() ? "its column" : "'" + shape.name + "'");
}

std::int32_t to_offset(std::size_t offset) {
  if (!std::in_range<std::int32_t>(offset)) {
    fail(ErrorKind::kLimit, "one batch of a column holds more than 2 GiB; use fewer rows, or a smaller chunk_size");
  }
  return static_cast<std::int32_t>(offset);
}

template <class T, class Get>
void put_each(ArrayParts& parts, Get get) {
  T* out = parts.add_buffer<T>(parts.size());
  for (std::size_t i = 0; i < parts.size(); ++i) out[i] = parts.is_null(i) ? T{} : static_cast<T>(get(i));
}

template <class T>
void put_narrow(const Shape& shape, const std::int64_t* values, ArrayParts& parts) {
  put_each<T>(parts, [&](std::size_t i) {
    if (!std::in_range<T>(values[i])) fail_fit(shape, values[i]);
    return values[i];
  });
}

void put_integers(const Shape& shape, const std::int64_t* values, ArrayParts& parts) {
  switch (shape.id) {
    case TypeId::kInt8:
      return put_narrow<std::int8_t>(shape, values, parts);
    case TypeId::kInt16:
      return put_narrow<std::int16_t>(shape, values, parts);
    case TypeId::kInt32:
    case TypeId::kDate:
      return put_narrow<std::int32_t>(shape, values, parts);
    case TypeId::kUInt8:
      return put_narrow<std::uint8_t>(shape, values, parts);
    case TypeId::kUInt16:
      return put_narrow<std::uint16_t>(shape, values, parts);
    case TypeId::kUInt32:
      return put_narrow<std::uint32_t>(shape, values, parts);
    case TypeId::kUInt64:
      return put_narrow<std::uint64_t>(shape, values, parts);
    default:
      return put_narrow<std::int64_t>(shape, values, parts);
  }
}

template <class Get>
void put_reals(const Shape& shape, ArrayParts& parts, Get get) {
  return shape.id == TypeId::kFloat ? put_each<float>(parts, get) : put_each<double>(parts, get);
}

// Fills in the offsets, and returns the last.
template <class Length>
std::size_t put_offsets(ArrayParts& parts, Length length) {
  auto* offsets = parts.add_buffer<std::int32_t>(parts.size() + 1);
  std::size_t total = 0;
  offsets[0] = 0;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    total += parts.is_null(i) ? 0 : length(i);
    offsets[i + 1] = to_offset(total);
  }
  return total;
}

template <class Get>
void put_strings(ArrayParts& parts, Get get) {
  char* out = parts.add_buffer<char>(put_offsets(parts, [&](std::size_t i) { return get(i).size(); }));
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (parts.is_null(i)) continue;
    const std::string_view text = get(i);
    out += text.copy(out, text.size());
  }
}

// Gives access to cells that must be of one kind.
class Expected {
 public:
  Expected(const Shape& shape, const ValuePointers& cells) : shape_(shape), cells_(cells) {}

  const Value& at(std::size_t i, ValueKind kind) const {
    require(cells_[i]->is(kind), i);
    return *cells_[i];
  }
  void require(bool holds, std::size_t i) const {
    if (!holds) fail_fit(shape_, *cells_[i]);
  }
  std::int64_t ticks(std::size_t i, std::int64_t seconds, std::int32_t nanos, bool in_nanos) const {
    std::int64_t count = 0;
    require(to_ticks(seconds, nanos, in_nanos ? kNanosPerSecond : kMicrosPerSecond, count), i);
    require(in_nanos || nanos % kNanosPerMicro == 0, i);
    return count;
  }

  __int128_t unscaled(std::size_t i, std::int32_t scale) const {
    Decimal number =
        cells_[i]->is(ValueKind::kInt) ? Decimal{cells_[i]->as_int(), 0} : at(i, ValueKind::kDecimal).as_decimal();
    require(number.scale <= scale, i);
    for (; number.scale < scale; ++number.scale) {
      require(!__builtin_mul_overflow(number.unscaled, 10, &number.unscaled), i);
    }
    return number.unscaled;
  }

  // An integer, or a temporal value in Arrow's units.
  std::int64_t integer(std::size_t i) const {
    switch (shape_.id) {
      case TypeId::kDate:
        return at(i, ValueKind::kDate).as_date().days;
      case TypeId::kTime: {
        const std::int64_t nanos = at(i, ValueKind::kLocalTime).as_local_time().nanos;
        return ticks(i, nanos / kNanosPerSecond, static_cast<std::int32_t>(nanos % kNanosPerSecond), shape_.has_nanos);
      }
      case TypeId::kTimestamp: {
        const LocalDateTime time = at(i, ValueKind::kLocalDateTime).as_local_date_time();
        return ticks(i, time.seconds, time.nanos, shape_.has_nanos);
      }
      case TypeId::kTimestampTz: {
        const DateTime& time = at(i, ValueKind::kDateTime).as_date_time();
        return ticks(i, time.seconds, time.nanos, shape_.has_nanos);
      }
      default:
        return at(i, ValueKind::kInt).as_int();
    }
  }

  MonthDayNanos interval(std::size_t i) const {
    const Duration& span = at(i, ValueKind::kDuration).as_duration();
    require(std::in_range<std::int32_t>(span.months) && std::in_range<std::int32_t>(span.days), i);
    return {static_cast<std::int32_t>(span.months), static_cast<std::int32_t>(span.days),
            ticks(i, span.seconds, span.nanos, true)};
  }

  std::array<char, 16> uuid(std::size_t i) const {
    const std::string bytes = uuid_to_bytes(at(i, ValueKind::kString).as_string());
    std::array<char, 16> out{};
    require(bytes.size() == out.size(), i);
    bytes.copy(out.data(), out.size());
    return out;
  }

 private:
  const Shape& shape_;
  const ValuePointers& cells_;
};

ArrayHandle build_cells(const Shape& shape, const ValuePointers& cells);

const Value* cell_of(const Value* value) { return value == nullptr || value->is_null() ? nullptr : value; }

ArrayHandle build_values(const Shape& shape, std::span<const Value> values) {
  ValuePointers cells(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) cells[i] = cell_of(&values[i]);
  return build_cells(shape, cells);
}

// Adds a child whose values are made from the parent's.
template <class Make>
void add_made_child(const Shape& shape, ArrayParts& parts, Make make) {
  List values(parts.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!parts.is_null(i)) values[i] = make(i);
  }
  parts.add_child(build_values(shape, values));
}

template <class GetFields>
void add_fields(const Shape& shape, ArrayParts& parts, GetFields fields_of) {
  for (const Shape& field : shape.children) {
    ValuePointers cells(parts.size());
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (!parts.is_null(i)) cells[i] = cell_of(fields_of(i).find(field.name));
    }
    parts.add_child(build_cells(field, cells));
  }
}

Shape list_of(Shape item) { return {.id = TypeId::kList, .children = {std::move(item)}}; }

void put_nodes(const Shape& shape, const Expected& in, ArrayParts& parts) {
  const auto node = [&](std::size_t i) -> const Node& { return in.at(i, ValueKind::kNode).as_node(); };
  add_made_child({TypeId::kString}, parts, [&](std::size_t i) { return node(i).id; });
  add_made_child(list_of({TypeId::kString}), parts,
                 [&](std::size_t i) { return List(node(i).labels.begin(), node(i).labels.end()); });
  add_fields(shape, parts, [&](std::size_t i) -> const Map& { return node(i).properties; });
}

void put_edges(const Shape& shape, const Expected& in, ArrayParts& parts) {
  const auto edge = [&](std::size_t i) -> const Edge& { return in.at(i, ValueKind::kEdge).as_edge(); };
  for (const auto member : {&Edge::id, &Edge::type, &Edge::src, &Edge::dst}) {
    add_made_child({TypeId::kString}, parts, [&](std::size_t i) { return edge(i).*member; });
  }
  add_fields(shape, parts, [&](std::size_t i) -> const Map& { return edge(i).properties; });
}

void put_paths(const Shape& shape, const Expected& in, ArrayParts& parts) {
  for (const std::size_t side : {0, 1}) {
    add_made_child(list_of(shape.children[side]), parts, [&](std::size_t i) {
      const List& elements = in.at(i, ValueKind::kPath).as_list();
      List picked;
      for (std::size_t at = side; at < elements.size(); at += 2) picked.push_back(elements[at]);
      return picked;
    });
  }
}

void put_lists(const Shape& shape, const Expected& in, ArrayParts& parts) {
  const auto list = [&](std::size_t i) -> const List& { return in.at(i, ValueKind::kList).as_list(); };
  if (shape.id == TypeId::kList) put_offsets(parts, [&](std::size_t i) { return list(i).size(); });
  ValuePointers items;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (parts.is_null(i)) {
      if (shape.id == TypeId::kArray) items.resize(items.size() + shape.length);
      continue;
    }
    in.require(shape.id == TypeId::kList || list(i).size() == shape.length, i);
    for (const Value& item : list(i)) items.push_back(cell_of(&item));
  }
  parts.add_child(build_cells(shape.children[0], items));
}

void put_duration_fields(const Expected& in, ArrayParts& parts) {
  const auto span = [&](std::size_t i) -> const Duration& { return in.at(i, ValueKind::kDuration).as_duration(); };
  for (const auto member : {&Duration::months, &Duration::days, &Duration::seconds}) {
    add_made_child({TypeId::kInt64}, parts, [&](std::size_t i) { return span(i).*member; });
  }
  add_made_child({TypeId::kInt64}, parts, [&](std::size_t i) { return span(i).nanos; });
}

void put_texts(Form form, const ValuePointers& cells, ArrayParts& parts) {
  std::vector<std::string> texts(cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (cells[i] == nullptr) continue;
    texts[i] = form == Form::kText ? cells[i]->to_text() : (form == Form::kJson ? to_json : to_variant)(*cells[i]);
  }
  put_strings(parts, [&](std::size_t i) { return std::string_view(texts[i]); });
}

void put_natural(const Shape& shape, const ValuePointers& cells, ArrayParts& parts) {
  const Expected in(shape, cells);
  switch (shape.id) {
    case TypeId::kAny:
      for (std::size_t i = 0; i < cells.size(); ++i) in.require(cells[i] == nullptr, i);
      return parts.make_null_type();
    case TypeId::kBool:
      return parts.add_bits([&](std::size_t i) { return cells[i] != nullptr && in.at(i, ValueKind::kBool).as_bool(); });
    case TypeId::kUInt64:
      return put_each<std::uint64_t>(parts, [&](std::size_t i) {
        const __int128_t number = in.unscaled(i, 0);
        in.require(number >= 0 && number <= std::numeric_limits<std::uint64_t>::max(), i);
        return number;
      });
    case TypeId::kFloat:
    case TypeId::kDouble:
      return put_reals(shape, parts, [&](std::size_t i) { return in.at(i, ValueKind::kFloat).as_float(); });
    case TypeId::kDecimal:
      return put_each<__int128_t>(parts, [&](std::size_t i) { return in.unscaled(i, shape.scale); });
    case TypeId::kString:
    case TypeId::kBlob: {
      const ValueKind kind = shape.id == TypeId::kString ? ValueKind::kString : ValueKind::kBytes;
      return put_strings(parts, [&](std::size_t i) { return in.at(i, kind).as_string(); });
    }
    case TypeId::kUuid:
      return put_each<std::array<char, 16>>(parts, [&](std::size_t i) { return in.uuid(i); });
    case TypeId::kInterval:
      return put_each<MonthDayNanos>(parts, [&](std::size_t i) { return in.interval(i); });
    case TypeId::kList:
    case TypeId::kArray:
      return put_lists(shape, in, parts);
    case TypeId::kStruct:
      return add_fields(shape, parts, [&](std::size_t i) -> const Map& { return in.at(i, ValueKind::kMap).as_map(); });
    case TypeId::kNode:
      return put_nodes(shape, in, parts);
    case TypeId::kEdge:
      return put_edges(shape, in, parts);
    case TypeId::kPath:
      return put_paths(shape, in, parts);
    default: {
      Buffer<std::int64_t> values(cells.size());
      for (std::size_t i = 0; i < cells.size(); ++i) values[i] = cells[i] == nullptr ? 0 : in.integer(i);
      return put_integers(shape, values.data(), parts);
    }
  }
}

ArrayHandle build_cells(const Shape& shape, const ValuePointers& cells) {
  ArrayParts parts(cells);
  if (shape.form == Form::kNatural) {
    put_natural(shape, cells, parts);
  } else if (shape.form == Form::kFields) {
    put_duration_fields(Expected(shape, cells), parts);
  } else {
    put_texts(shape.form, cells, parts);
  }
  return parts.finish();
}

template <class Values>
ArrayHandle build_boxed(const Shape& shape, const Values& values) {
  List boxed(values.size());
  for (std::size_t i = 0; i < boxed.size(); ++i) boxed[i] = values.get(i);
  return build_values(shape, boxed);
}

// Whether a column's packed integers are already in the units of the shape.
bool has_same_units(const Shape& shape, ValueKind kind) {
  if (kind == ValueKind::kInt) return is_integer(shape.id);
  if (kind == ValueKind::kDate) return shape.id == TypeId::kDate;
  if (kind == ValueKind::kLocalTime) return shape.id == TypeId::kTime && shape.has_nanos;
  return !shape.has_nanos && shape.id == (kind == ValueKind::kDateTime ? TypeId::kTimestampTz : TypeId::kTimestamp);
}

bool holds_float_vectors(const Shape& shape, const Column& values) {
  const bool is_list = shape.id == TypeId::kList || (shape.id == TypeId::kArray && shape.length == values.dimension());
  return is_list && shape.children[0].id == TypeId::kFloat;
}

void put_float_vectors(const Shape& shape, const Column& values, ArrayParts& parts) {
  const bool is_list = shape.id == TypeId::kList;
  const std::size_t dimension = values.dimension();
  ArrayParts items(is_list ? put_offsets(parts, [&](std::size_t) { return dimension; }) : values.size() * dimension);
  auto* out = items.add_buffer<float>(items.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (is_list && parts.is_null(i)) continue;
    std::memcpy(out, values.float_vector_at(i).data(), dimension * sizeof(float));
    out += dimension;
  }
  parts.add_child(items.finish());
}

}  // namespace

ArrayHandle build_array(const Shape& shape, const Vector& values) {
  if (values.kind() == VectorKind::kBoxed) return build_values(shape, values.span<Value>());
  if (shape.form != Form::kNatural) return build_boxed(shape, values);
  ArrayParts parts(values.size(), values.nulls());
  if (values.kind() == VectorKind::kInt && is_integer(shape.id)) {
    put_integers(shape, values.data<std::int64_t>(), parts);
  } else if (values.kind() == VectorKind::kFloat && is_real(shape.id)) {
    put_reals(shape, parts, [data = values.data<double>()](std::size_t i) { return data[i]; });
  } else if (values.kind() == VectorKind::kString && shape.id == TypeId::kString) {
    put_strings(parts, [data = values.data<std::string_view>()](std::size_t i) { return data[i]; });
  } else if (values.kind() == VectorKind::kBool && shape.id == TypeId::kBool) {
    parts.add_bits([data = values.data<std::uint8_t>()](std::size_t i) { return data[i] != 0; });
  } else {
    return build_boxed(shape, values);
  }
  return parts.finish();
}

ArrayHandle build_array(const Shape& shape, const Column& values) {
  if (shape.form != Form::kNatural) return build_boxed(shape, values);
  ArrayParts parts(values.size(), values.null_count() != 0, [&](std::size_t i) { return values.is_null(i); });
  if (values.encoding() == Encoding::kInt && has_same_units(shape, values.int_kind())) {
    Buffer<std::int64_t> unpacked(values.size());
    values.ints().unpack(0, values.size(), unpacked.data());
    put_integers(shape, unpacked.data(), parts);
  } else if (values.encoding() == Encoding::kFloatVectors && holds_float_vectors(shape, values)) {
    put_float_vectors(shape, values, parts);
  } else {
    return build_array(shape, values.to_vector(0, values.size()));
  }
  return parts.finish();
}

ArrayHandle build_record_batch(std::size_t rows, std::vector<ArrayHandle> columns) {
  ArrayParts parts(rows);
  for (ArrayHandle& column : columns) parts.add_child(std::move(column));
  return parts.finish();
}

}  // namespace anabranch
