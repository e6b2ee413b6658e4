#pragma once

#include <span>

#include "anabranch/procedure.h"
#include "cypher/functions/procedure.h"
#include "history/repository.h"

namespace anabranch::store {

/// The engine's own procedures, those that read this branch's history, and the user's.
cypher::ProcedureCatalog procedure_catalog(const Branch& branch, std::span<const UserProcedure> users);

}  // namespace anabranch::store
