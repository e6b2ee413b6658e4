#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "anabranch/arrow_abi.h"
#include "anabranch/type.h"
#include "format/arrow_shape.h"
#include "value/column.h"
#include "value/vector.h"

namespace anabranch {

/// Turns batches of a result into Arrow record batches of one schema.
///
/// Where a type is kAny, or a kNode or kEdge with no fields, the values decide: observe every batch, and then export.
class ArrowExporter {
 public:
  ArrowExporter(std::span<const std::string> names, std::span<const Type> types);

  /// Whether the schema depends on the values. If not, there is no need to observe them.
  bool needs_values() const;
  void observe(std::span<const VectorPtr> batch);
  void observe(std::span<const ColumnPtr> batch);

  // The caller releases what these fill in. It shares nothing with the exporter.
  void export_schema(ArrowSchema* out) const;
  /// Throws kQuery if a value does not fit the schema, which takes a batch that was not observed.
  void export_batch(std::span<const VectorPtr> batch, ArrowArray* out) const;
  void export_batch(std::span<const ColumnPtr> batch, ArrowArray* out) const;

 private:
  Shape row_;
};

/// A whole result as a stream. Small batches are joined, and each is freed once it has been read.
void export_stream(std::span<const std::string> names, std::span<const Type> types,
                   std::vector<std::vector<VectorPtr>> batches, ArrowArrayStream* out);

/// A stream that calls `next` for each batch, until it gives nullopt. What `next` throws becomes the stream's error.
void export_stream(ArrowExporter exporter, std::function<std::optional<std::vector<VectorPtr>>()> next,
                   ArrowArrayStream* out);

}  // namespace anabranch
