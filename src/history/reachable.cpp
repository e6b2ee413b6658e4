#include "history/reachable.h"

#include "format/commit_index.h"
#include "format/manifest.h"
#include "graph/compact.h"

namespace anabranch {

void for_each_object(const Entry& entry, const Objects& objects, const Era& era,
                     const std::function<void(const ObjectId&)>& visit) {
  if (entry.touched_page) visit({ObjectKind::kPage, entry.touched_page});
  if (!entry.index.empty()) {
    for (const Digest& page : CommitIndex::decode(entry.index).pages()) visit({ObjectKind::kPage, page});
  }
  if (entry.manifest.empty()) return;
  for (const Digest& page : manifest_pages(entry.manifest)) visit({ObjectKind::kPage, page});
  for_each_chunk(*read_manifest(entry.manifest, objects, era.storage), [&](const ChunkRef& chunk) {
    if (chunk.digest) visit({ObjectKind::kChunk, chunk.digest});
  });
}

void for_each_stored_object(Backend& backend, const std::function<void(const ObjectId&, std::uint64_t bytes)>& visit) {
  for (const std::string_view folder : kObjectFolders) {
    for (const ObjectInfo& object : backend.list(folder)) {
      if (const std::optional<ObjectId> id = ObjectId::from_key(object.key)) visit(*id, object.bytes);
    }
  }
}

}  // namespace anabranch
