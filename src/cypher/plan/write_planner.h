#pragma once

#include "cypher/plan/scope.h"

namespace anabranch::cypher {

void plan_create(const Create& create, Scope& scope, Flow& flow);
void plan_set(const Set& set, Scope& scope, Flow& flow);
void plan_merge(const Merge& merge, const Clause& clause, Scope& scope, Flow& flow);

}  // namespace anabranch::cypher
