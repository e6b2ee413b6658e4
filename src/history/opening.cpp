// Repository::exists, open and create.

#include "history/opening.h"

#include <array>

#include "backend/segment.h"
#include "base/fail.h"
#include "format/marker.h"
#include "history/repository.h"
#include "history/writer.h"

namespace anabranch {
namespace {

/// A store comes into being with the first entry of its refs. A crash before that leaves the marker, and at most the
/// first commit; anything more is a store that has lost its refs.
bool is_unfinished(Backend& backend, const std::optional<std::string>& marker) {
  return marker == encode_marker(kFormat) && backend.open_log(log_name(kMainLog))->size() <= 1 &&
         backend.open_log(kRefLogName)->size() == 0;
}

void require_valid_options(const RepositoryOptions& options) {
  if (options.chunk_size == 0 || options.chunk_size > kMaxChunkSize) {
    fail(ErrorKind::kInput, "chunk_size must be from 1 to {}, not {}", kMaxChunkSize, options.chunk_size);
  }
  if (!(options.compaction_ratio >= 0)) {
    fail(ErrorKind::kInput, "compaction_threshold_ratio must be 0 or more, not {}", options.compaction_ratio);
  }
}

[[noreturn]] void fail_no_store(const Backend& backend) {
  fail(ErrorKind::kStorage, "there is no store at '{}'; check the path, or create one there", backend.location());
}

void require_known_format(Backend& backend) {
  const std::optional<std::string> marker = backend.get(kMarkerKey);
  const std::optional<std::uint32_t> format = marker ? decode_marker(*marker) : std::nullopt;
  if (!format && !Repository::exists(backend)) fail_no_store(backend);
  if (!format) {
    fail_damaged(fmt::format("{}/{}", backend.location(), kMarkerKey),
                 marker ? "it does not match its checksum" : "it is missing");
  }
  if (*format > kFormat) {
    fail(ErrorKind::kStorage, "cannot open '{}': it uses format {} and this build reads up to {}; upgrade Anabranch",
         backend.location(), *format, kFormat);
  }
}

Version write_first_commit(Ledger& ledger, const Draft& draft, std::string description, Work& work) {
  const Position position{kMainLog, 0};
  Entry entry{.position = position,
              .time = now_micros(),
              .kind = EntryKind::kCommit,
              .head = {{random_bits(), random_bits()}, position},
              .description = std::move(description)};
  Packer packer(ledger, ledger.era(), work);
  packer.pack(DraftChange::of(draft, work), draft.snapshot(), entry);
  packer.flush();

  const std::array first = {NumberedEntry{0, encode_entry(entry)}};
  const std::shared_ptr<Journal> main = ledger.journal(kMainLog);
  if (!main->append(0, first.front().bytes)) main->replace(first);
  return entry.version();
}

}  // namespace

void require_vacant(Backend& backend) {
  // In this order, because a rival's first step is to write the marker.
  if (backend.is_empty() || is_unfinished(backend, backend.get(kMarkerKey))) return;
  if (Repository::exists(backend)) {
    fail(ErrorKind::kStorage, "'{}' already holds a store; open it, or choose another place", backend.location());
  }
  fail(ErrorKind::kStorage, "'{}' is not empty; a new store needs a new or empty place", backend.location());
}

bool Repository::exists(Backend& backend) {
  if (backend.open_log(kRefLogName)->size() > 0) return true;
  const std::optional<std::string> marker = backend.get(kMarkerKey);
  return marker && decode_marker(*marker) && !is_unfinished(backend, marker);
}

void Repository::require_room(Backend& backend) { require_vacant(backend); }

Repository Repository::open(std::shared_ptr<Backend> backend, const RepositoryOptions& options) {
  require_valid_options(options);
  require_known_format(*backend);
  auto ledger = std::make_shared<Ledger>(std::move(backend), options);
  Journal& refs = ledger->refs().journal();
  if (refs.size() == 0 && !exists(ledger->backend())) fail_no_store(ledger->backend());
  if (refs.size() == 0 && refs.poll() == 0) refs.fail_missing(0);
  ledger->refs().refresh();
  return Repository(std::move(ledger));
}

Repository Repository::create(std::shared_ptr<Backend> backend, const RepositoryOptions& options,
                              const CommitRequest& request, const std::function<void(Draft&)>& initialize, Work& work) {
  require_valid_options(options);
  auto ledger = std::make_shared<Ledger>(std::move(backend), options);
  ledger->require_writable();
  Backend& place = ledger->backend();
  require_vacant(place);
  std::string description = encode_description(request.operation, request.options);
  Draft draft(empty_snapshot(ledger->era()->storage));
  if (initialize) initialize(draft);

  auto alone = wait_for_lock(place, "create", work);
  require_vacant(place);
  place.put(std::array{Object{std::string(kMarkerKey), encode_marker(kFormat)}});
  const Version first = write_first_commit(*ledger, draft, std::move(description), work);
  const Name main{first, kMainLog, ledger->entry(first.state)->time, true};
  ledger->refs().rewrite([&](RefTable& table) {
    if (!table.names.empty()) require_vacant(place);
    table = {.chunk_size = options.chunk_size, .names = {{std::string(kMainBranch), main}}};
    return true;
  });
  alone.reset();
  place.announce({Announcement::Kind::kChange, std::string(kMainBranch), first.ref(), request.operation});
  return Repository(std::move(ledger));
}

}  // namespace anabranch
