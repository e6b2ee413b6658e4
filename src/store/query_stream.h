#pragma once

#include "anabranch/tabular.h"
#include "format/arrow_export.h"
#include "store/answer.h"
#include "store/settings.h"

namespace anabranch::store {

ArrowStream to_arrow(Answer answer);
/// Calls `next` for each batch, until it gives nullopt. The stream's reader gets what it throws, with its kind.
ArrowStream to_arrow(ArrowExporter exporter, std::function<std::optional<Batch>()> next);

/// Runs a read on a thread of its own, a few batches ahead of the stream's reader. Returns once the schema is known,
/// which for a column with no type in advance is when the query has ended.
ArrowStream stream_query(Statements statements, SnapshotPtr snapshot, Map params, Work::Options options);

}  // namespace anabranch::store
