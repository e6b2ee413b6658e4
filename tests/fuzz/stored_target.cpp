// The decoders are called directly, since no mutation would get past a checksum.

#include "anabranch/backend.h"
#include "backend/segment.h"
#include "base/fail.h"
#include "format/bytes.h"
#include "format/commit_index.h"
#include "format/delta_codec.h"
#include "format/entry.h"
#include "format/manifest.h"
#include "format/marker.h"
#include "format/ref_table.h"
#include "fuzz/playground.h"
#include "fuzz/targets.h"

namespace anabranch::fuzz {
namespace {

enum class Stored : std::uint8_t { kEntry, kCells, kTouched, kManifest, kIndex, kRefs, kSegment, kMarker, kRefText };

struct History {
  std::shared_ptr<Backend> backend = std::make_shared<MemoryBackend>();
  GraphStore store = make_playground(backend);

  History() {
    store.tag("v1");
    store.branch("side").execute("MATCH (p:Part {sku: 'spoke'}) DETACH DELETE p");
    store.execute("ALTER TABLE Part ADD shape STRUCT(v FLOAT[2], id UUID); ALTER TABLE Part RENAME name TO title");
    store.execute("CREATE (:A {x: [1.5, 2], at: datetime('2024-02-29T10:00[Europe/Oslo]'), span: duration('P1D')})", {},
                  {.commit = {"message", "author", {{"run", List{1, Map{{"a", true}}}}}}});
    store.merge_branch("side");
    store.delete_branch("side");
    for (int step = 0; step < 130; ++step) store.execute("MATCH (a:A) SET a.x = $n", {{"n", step}});
    store.compact();
  }
};

History& history() {
  static History made;
  return made;
}

/// What was decoded must be stored again as something that decodes to the same.
template <class Decode, class Encode>
void check_round_trip(std::string_view bytes, const Decode& decode, const Encode& encode) {
  const std::string once = encode(decode(bytes));
  if (encode(decode(once)) != once) fail_internal("a record changed on a round trip");
}

void decode_stored(Stored kind, std::string_view bytes) {
  switch (kind) {
    case Stored::kEntry: {
      const Entry entry = decode_entry({kMainLog, 1000}, bytes);
      if (entry.is_commit() && !entry.is_emptied) revision_of(entry);
      return;
    }
    case Stored::kCells:
      return static_cast<void>(decode_cells(bytes));
    case Stored::kTouched:
      return check_round_trip(bytes, decode_touched, encode_touched);
    case Stored::kManifest: {
      const StoredObjects objects(history().backend, 0, [] { return Epoch{0}; });
      return static_cast<void>(read_manifest(bytes, objects, std::make_shared<GraphStorage>())->schema->to_cypher());
    }
    case Stored::kIndex:
      return check_round_trip(bytes, CommitIndex::decode, [](const CommitIndex& index) { return index.encode(); });
    case Stored::kRefs:
      return static_cast<void>(decode_ref_entry(bytes));
    case Stored::kSegment:
      return require_valid(!scan_frames(0, bytes).is_broken, "a broken frame");
    case Stored::kMarker:
      return require_valid(decode_marker(bytes).has_value(), "no marker");
    case Stored::kRefText:
      succeeds({ErrorKind::kRef, ErrorKind::kInput}, [&] { history().store.resolve(std::string(bytes)); });
  }
}

}  // namespace

std::vector<std::string> stored_seeds() {
  std::vector<std::string> seeds;
  const auto add = [&](Stored kind, const std::string& bytes) {
    if (!bytes.empty()) seeds.push_back(static_cast<char>(kind) + bytes);
  };
  const std::vector<std::string> entries = history().backend->open_log("0000000000000000")->read(0, 1000);
  for (std::uint64_t number = 0; number < entries.size(); ++number) {
    const Entry entry = decode_entry({kMainLog, number}, entries[number]);
    if (number > 8 && entry.manifest.empty()) continue;
    add(Stored::kEntry, entries[number]);
    add(Stored::kCells, entry.cells);
    add(Stored::kTouched, entry.touched);
    add(Stored::kManifest, entry.manifest);
    add(Stored::kIndex, entry.index);
  }
  for (const std::string& entry : history().backend->open_log("refs")->read(0, 1000)) add(Stored::kRefs, entry);
  add(Stored::kSegment, frame_entry(0, "first") + frame_entry(1, "second"));
  add(Stored::kMarker, encode_marker(kFormat));
  for (const char* ref :
       {"main~3", "v1~1~1", "HEAD", "main@2999-01-31T12:00:30.5+01:00~2", "@2999-01-31", "0123abcd"}) {
    add(Stored::kRefText, ref);
  }
  return seeds;
}

bool run_stored(std::string_view input) {
  if (input.empty() || static_cast<unsigned char>(input.front()) > static_cast<unsigned>(Stored::kRefText))
    return false;
  return succeeds({ErrorKind::kCorruption},
                  [&] { decode_stored(static_cast<Stored>(input.front()), input.substr(1)); });
}

}  // namespace anabranch::fuzz
