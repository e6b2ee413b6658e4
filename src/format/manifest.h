#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "format/objects.h"
#include "graph/snapshot.h"

namespace anabranch {

/// Describes a snapshot whose runs are all stored: its schema, its base chunks and its runs. The description is cut
/// into pages by content, so that versions share the pages that did not change. Returns the root, which holds the
/// small pages and names the others.
std::string write_manifest(const Snapshot& snapshot, Objects& objects);

/// Reads the pages, but no chunk.
SnapshotPtr read_manifest(std::string_view root, const Objects& objects, std::shared_ptr<const GraphStorage> storage);

/// The pages that the root names.
std::vector<Digest> manifest_pages(std::string_view root);

}  // namespace anabranch
