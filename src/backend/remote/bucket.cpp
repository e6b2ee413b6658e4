#include "backend/remote/bucket.h"

#include <algorithm>
#include <array>
#include <iterator>

#include "backend/folder.h"
#include "base/fail.h"

namespace anabranch::remote {

std::vector<ObjectInfo> Bucket::list(std::string_view prefix, std::string_view after, std::size_t limit) {
  std::vector<ObjectInfo> objects;
  std::optional<std::string> next;
  do {
    Page page = list_page(prefix, after, next, std::min(kLargestPage, limit - objects.size()));
    if (page.next && page.next == next) {
      fail(ErrorKind::kStorage, "cannot list '{}': its server sends the same page again and again", location());
    }
    std::ranges::move(page.objects, std::back_inserter(objects));
    next = std::move(page.next);
  } while (next && objects.size() < limit);
  // The end of a log is found by the order of its keys.
  if (!std::ranges::is_sorted(objects, {}, &ObjectInfo::key) ||
      (!objects.empty() && objects.front().key <= after && !after.empty())) {
    fail(ErrorKind::kStorage, "cannot use '{}': it does not list keys in order; use a general-purpose bucket",
         location());
  }
  objects.resize(std::min(objects.size(), limit));
  return objects;
}

void Bucket::put(std::string_view key, std::string_view bytes) {
  require_conditions();
  put_always(key, bytes);
}

Creation Bucket::create(std::string_view key, std::string_view bytes) {
  require_conditions();
  return put_if_absent(key, bytes);
}

void Bucket::remove(std::span<const std::string> keys) {
  for (std::size_t begin = 0; begin < keys.size(); begin += kLargestPage) {
    require_conditions();
    remove_page(keys.subspan(begin, std::min(kLargestPage, keys.size() - begin)));
  }
}

void Bucket::require_conditions() {
  if (honours_conditions_) return;
  const std::lock_guard lock(probing_);
  if (honours_conditions_) return;
  // The object stays, so that the next writer needs one request.
  const std::string key = fmt::format("{}/probe{}", kScratchFolder, kLockSuffix);
  try {
    const auto is_refused = [&] { return put_if_absent(key, {}) != Creation::kCreated; };
    for (int attempt = 0; attempt < 2 && !honours_conditions_; ++attempt) honours_conditions_ = is_refused();
  } catch (const Error& error) {
    throw Error(ErrorKind::kStorage, error.what());  // Whatever became of the probe, nothing was committed.
  }
  if (honours_conditions_) return;
  remove_page(std::array{key});
  fail_unconditional();
}

void Bucket::fail_unconditional() const {
  fail(ErrorKind::kStorage,
       "refusing to write to '{}': its server does not honour If-None-Match on an upload, so racing writers would "
       "overwrite each other's commits; upgrade the server, or only read from it",
       location());
}

}  // namespace anabranch::remote
