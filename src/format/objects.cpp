#include "format/objects.h"

#include <algorithm>
#include <utility>

#include "backend/segment.h"
#include "base/fail.h"
#include "format/parquet.h"

namespace anabranch {
namespace {

constexpr std::array<std::string_view, 2> kSuffixes = {".parquet", ".page"};
constexpr std::size_t kDigestDigits = 32;
constexpr std::uint64_t kBatchBytes = std::uint64_t{16} << 20U;
constexpr std::size_t kMaxKnownObjects = 65536;
constexpr std::string_view kStaleCode = "StaleRead";

const Object* find_object(const std::vector<Object>& objects, const std::string& key) {
  const auto found = std::ranges::find(objects, key, &Object::key);
  return found == objects.end() ? nullptr : &*found;
}

}  // namespace

ObjectId ObjectId::of(ObjectKind kind, std::string_view bytes, Epoch epoch) {
  return ObjectId{kind, Digest::of(bytes)}.in_epoch(epoch);
}

ObjectId ObjectId::in_epoch(Epoch epoch) const { return {kind, {digest.high, digest.low - this->epoch() + epoch}}; }

std::optional<ObjectId> ObjectId::from_key(std::string_view key) {
  const std::optional<Digest> digest = Digest::from_hex(key.substr(key.find('/') + 1, kDigestDigits));
  if (!digest) return std::nullopt;
  for (const ObjectKind kind : {ObjectKind::kChunk, ObjectKind::kPage}) {
    if (const ObjectId id{kind, *digest}; id.key() == key) return id;
  }
  return std::nullopt;
}

std::string ObjectId::key() const {
  const auto index = static_cast<std::size_t>(kind);
  return fmt::format("{}/{}{}", kObjectFolders[index], digest.hex(), kSuffixes[index]);
}

void fail_stale() {
  throw Error(ErrorKind::kRef,
              "the version being read has expired, or an expiry has stored it afresh; run the call again",
              {.code = std::string(kStaleCode)});
}

bool is_stale(const Error& error) { return error.kind() == ErrorKind::kRef && error.detail().code == kStaleCode; }

std::vector<Column> Objects::read(const ChunkRef& chunk) const {
  const ObjectId id{ObjectKind::kChunk, chunk.digest};
  return decode_parquet(get(id), file_of(id));
}

std::shared_ptr<const ChunkFile> Objects::open(const ChunkRef& chunk) const {
  const ObjectId id{ObjectKind::kChunk, chunk.digest};
  return open_parquet(get(id), file_of(id));
}

ChunkRef Objects::write(std::span<const ChunkColumn> columns) {
  std::string bytes = encode_parquet(columns);
  ChunkRef chunk{.rows = columns.front().values->size(), .bytes = bytes.size()};
  chunk.digest = put(ObjectKind::kChunk, std::move(bytes));
  return chunk;
}

StoredObjects::StoredObjects(std::shared_ptr<Backend> backend, Epoch epoch, std::function<Epoch()> newest_epoch)
    : backend_(std::move(backend)), epoch_(epoch), newest_epoch_(std::move(newest_epoch)) {}

std::string StoredObjects::get(const ObjectId& id) const {
  std::optional<std::string> bytes = backend_->get(id.key());
  if (!bytes && newest_epoch_() != epoch_) fail_stale();
  if (!bytes) fail_damaged(file_of(id), "it is missing");
  if (ObjectId::of(id.kind, *bytes, id.epoch()) != id) fail_damaged(file_of(id), "it does not match its checksum");
  if (id.kind == ObjectKind::kPage) remember(id);  // So that the next manifest shares it.
  return std::move(*bytes);
}

Digest StoredObjects::put(ObjectKind kind, std::string bytes) {
  const ObjectId id = ObjectId::of(kind, bytes, epoch_);
  std::vector<Object> objects;
  objects.push_back({id.key(), std::move(bytes)});
  if (!is_known_stored(id)) put_all(objects);
  return id.digest;
}

std::string StoredObjects::file_of(const ObjectId& id) const { return backend_->location() + '/' + id.key(); }

bool StoredObjects::is_known_stored(const ObjectId& id) const {
  const std::lock_guard lock(mutex_);
  return known_.contains(id);
}

void StoredObjects::put_all(const std::vector<Object>& objects) {
  try {
    backend_->put(objects);
  } catch (const Error& error) {
    // Whether or not they were stored, no commit refers to them.
    if (error.kind() == ErrorKind::kOutcomeUnknown) throw Error(ErrorKind::kStorage, error.what(), error.detail());
    throw;
  }
  for (const Object& object : objects) {
    if (const auto id = ObjectId::from_key(object.key)) remember(*id);
  }
}

void StoredObjects::remember(const ObjectId& id) const {
  const std::lock_guard lock(mutex_);
  if (known_.size() == kMaxKnownObjects) known_.clear();
  known_.insert(id);
}

StagedObjects::StagedObjects(std::shared_ptr<StoredObjects> stored, bool is_trial)
    : stored_(std::move(stored)), is_trial_(is_trial) {}

std::string StagedObjects::get(const ObjectId& id) const {
  const std::string key = id.key();
  {
    const std::lock_guard lock(mutex_);
    if (const Object* object = find_object(waiting_, key)) return object->bytes;
    for (const Batch& batch : in_flight_) {
      if (const Object* object = find_object(*batch, key)) return object->bytes;
    }
  }
  return stored_->get(id);
}

Digest StagedObjects::put(ObjectKind kind, std::string bytes) {
  const ObjectId id = ObjectId::of(kind, bytes, stored_->epoch());
  std::unique_lock lock(mutex_);
  const auto [name, is_new] = names_.try_emplace(id.in_epoch(0), id.digest);
  if (!is_new || stored_->is_known_stored(id)) return name->second;
  waiting_bytes_ += bytes.size();
  written_bytes_ += bytes.size();
  waiting_.push_back({id.key(), std::move(bytes)});
  if (waiting_bytes_ >= kBatchBytes) send(lock);
  return id.digest;
}

void StagedObjects::reuse(const ObjectId& id) {
  const std::lock_guard lock(mutex_);
  names_.try_emplace(id.in_epoch(0), id.digest);
}

void StagedObjects::flush() {
  std::unique_lock lock(mutex_);
  if (!in_flight_.empty()) fail_internal("a write went on after its objects had failed to be stored");
  send(lock);
}

void StagedObjects::send(std::unique_lock<std::mutex>& lock) {
  if (is_trial_ || waiting_.empty()) return;
  const Batch batch = std::make_shared<const std::vector<Object>>(std::exchange(waiting_, {}));
  waiting_bytes_ = 0;
  in_flight_.push_back(batch);
  lock.unlock();  // Other threads go on encoding meanwhile.
  stored_->put_all(*batch);
  lock.lock();
  std::erase(in_flight_, batch);
}

}  // namespace anabranch
