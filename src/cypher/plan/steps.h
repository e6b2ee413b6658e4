#pragma once

#include <vector>

#include "cypher/plan/plan.h"

// What each kind of step is made of.
namespace anabranch::cypher {

/// The expressions that the step evaluates on its input rows, or on rows made from them.
std::vector<const Expr*> expressions_of(const Step& step);

/// The variables that the step reads by name, apart from those in its expressions.
Variables operands_of(const Step& step);

/// The variables that the step adds to its rows.
Variables results_of(const Step& step);

/// The tables that the scan goes through.
std::vector<TableIndex> tables_of(const ScanStep& scan, const Schema& schema);

/// The pipelines inside the step.
std::vector<const Pipeline*> children_of(const Step& step);

/// Whether the step takes all of its rows before it gives any.
bool is_blocking(const Step& step);

}  // namespace anabranch::cypher
