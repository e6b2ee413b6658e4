#include "format/arrow_export.h"

#include <cerrno>
#include <memory>
#include <utility>

#include "format/arrow_build.h"

namespace anabranch {
namespace {

using Batch = std::vector<VectorPtr>;

constexpr std::size_t kJoinedRows = 65536;
constexpr std::size_t kJoinedBytes = std::size_t{64} << 20U;

template <class Pointer>
void observe_columns(Shape& row, std::span<const Pointer> batch) {
  for (std::size_t i = 0; i < batch.size(); ++i) row.children[i].observe(*batch[i]);
}

template <class Pointer>
ArrayHandle build_batch(const Shape& row, std::span<const Pointer> batch) {
  std::vector<ArrayHandle> columns;
  columns.reserve(batch.size());
  for (std::size_t i = 0; i < batch.size(); ++i) columns.push_back(build_array(row.children[i], *batch[i]));
  return build_record_batch(batch.empty() ? 0 : batch[0]->size(), std::move(columns));
}

// Takes batches from `next` on, as one batch of a size that Arrow's consumers work well with.
Batch take_joined(std::vector<Batch>& batches, std::size_t& next) {
  const std::size_t first = next++;
  const std::size_t width = batches[first].size();
  for (std::size_t rows = 0, bytes = 0; next < batches.size() && width > 0; ++next) {
    rows += batches[next][0]->size();
    for (const VectorPtr& column : batches[next]) bytes += column->bytes();
    if (rows > kJoinedRows || bytes > kJoinedBytes) break;
  }
  if (next == first + 1) return std::move(batches[first]);
  Batch joined;
  for (std::size_t column = 0; column < width; ++column) {
    std::vector<const Vector*> parts;
    for (std::size_t i = first; i < next; ++i) parts.push_back(batches[i][column].get());
    joined.push_back(share(Vector::concatenate(parts)));
  }
  for (std::size_t i = first; i < next; ++i) batches[i].clear();
  return joined;
}

struct StreamState {
  ArrowExporter exporter;
  std::function<std::optional<Batch>()> next;
  std::string error{};

  static StreamState& of(ArrowArrayStream* stream) { return *static_cast<StreamState*>(stream->private_data); }

  // A C caller cannot catch an exception.
  template <class Body>
  int guarded(Body body) noexcept {
    try {
      body();
      return 0;
    } catch (const std::bad_alloc&) {
      return ENOMEM;
    } catch (const std::exception& failure) {
      error = failure.what();
      return EIO;
    }
  }

  void read(ArrowArray* out) const {
    out->release = nullptr;
    if (const auto batch = next()) exporter.export_batch(*batch, out);
  }
};

}  // namespace

ArrowExporter::ArrowExporter(std::span<const std::string> names, std::span<const Type> types) : row_{TypeId::kStruct} {
  row_.children.reserve(names.size());
  for (std::size_t i = 0; i < names.size(); ++i) row_.children.push_back(Shape::of(types[i], names[i]));
}

bool ArrowExporter::needs_values() const { return row_.needs_values(); }

void ArrowExporter::observe(std::span<const VectorPtr> batch) { observe_columns(row_, batch); }

void ArrowExporter::observe(std::span<const ColumnPtr> batch) { observe_columns(row_, batch); }

void ArrowExporter::export_schema(ArrowSchema* out) const { build_schema(row_).move_to(out); }

void ArrowExporter::export_batch(std::span<const VectorPtr> batch, ArrowArray* out) const {
  build_batch(row_, batch).move_to(out);
}

void ArrowExporter::export_batch(std::span<const ColumnPtr> batch, ArrowArray* out) const {
  build_batch(row_, batch).move_to(out);
}

void export_stream(std::span<const std::string> names, std::span<const Type> types, std::vector<Batch> batches,
                   ArrowArrayStream* out) {
  ArrowExporter exporter(names, types);
  for (const Batch& batch : batches) exporter.observe(batch);
  auto next = [rest = std::move(batches), position = std::size_t{0}]() mutable -> std::optional<Batch> {
    if (position == rest.size()) return std::nullopt;
    return take_joined(rest, position);
  };
  export_stream(std::move(exporter), std::move(next), out);
}

void export_stream(ArrowExporter exporter, std::function<std::optional<Batch>()> next, ArrowArrayStream* out) {
  out->private_data = std::make_unique<StreamState>(std::move(exporter), std::move(next)).release();
  out->get_schema = [](ArrowArrayStream* self, ArrowSchema* schema) {
    StreamState& state = StreamState::of(self);
    return state.guarded([&] { state.exporter.export_schema(schema); });
  };
  out->get_next = [](ArrowArrayStream* self, ArrowArray* array) {
    StreamState& state = StreamState::of(self);
    return state.guarded([&] { state.read(array); });
  };
  out->get_last_error = [](ArrowArrayStream* self) { return StreamState::of(self).error.c_str(); };
  out->release = [](ArrowArrayStream* self) {
    const std::unique_ptr<StreamState> owned(&StreamState::of(self));
    self->release = nullptr;
  };
}

}  // namespace anabranch
