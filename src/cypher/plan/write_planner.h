#pragma once

#include "cypher/plan/scope.h"

namespace anabranch::cypher {

void plan_create(const Create& create, Scope& scope, Flow& flow);
void plan_set(const Set& set, Scope& scope, Flow& flow);
void plan_merge(const Merge& merge, const Clause& clause, Scope& scope, Flow& flow);

/// Whether one run of a FOREACH or CALL body could read what another run writes. If not, the runs can go through the
/// body together, clause by clause.
bool rows_interfere(const Clause& clause);

}  // namespace anabranch::cypher
