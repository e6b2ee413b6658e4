#pragma once

#include "anabranch/tabular.h"
#include "store/answer.h"
#include "store/settings.h"

namespace anabranch::store {

ArrowStream to_arrow(Answer answer);

/// Runs a read on a thread of its own, a few batches ahead of the stream's reader. Returns once the schema is known,
/// which for a column with no type in advance is when the query has ended.
ArrowStream stream_query(Statements statements, SnapshotPtr snapshot, Map params, Work::Options options);

}  // namespace anabranch::store
