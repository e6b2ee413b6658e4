#pragma once

#include <functional>

#include "history/ledger.h"

namespace anabranch {

/// Visits the objects that an entry names, itself or through its manifest. Some may come twice.
void for_each_object(const Entry& entry, const Objects& objects, const Era& era,
                     const std::function<void(const ObjectId&)>& visit);

/// Visits the objects that a backend holds, with their sizes. Files that are not ours are passed over.
void for_each_stored_object(Backend& backend, const std::function<void(const ObjectId&, std::uint64_t bytes)>& visit);

}  // namespace anabranch
