#pragma once

#include "cypher/execute/context.h"

// The effects of CREATE and SET on whole batches, which MERGE shares.
namespace anabranch::cypher {

/// Adds the new elements to the rows.
void create_elements(const CreateStep& step, Span span, Batch& rows, Context& context);

void apply_set(const SetStep& step, const Batch& rows, Context& context);

}  // namespace anabranch::cypher
