#include "backend/local_log.h"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <vector>

#include "backend/segment.h"
#include "base/fail.h"

namespace anabranch {
namespace {

// Bounds what an open reads, and what mending a torn write copies.
constexpr std::uint64_t kFullSegmentBytes = std::uint64_t{1} << 20U;

/// A segment file, and where its entries lie. A file only ever grows: any other change renames a new one over it.
struct Segment {
  std::uint64_t first = 0;
  std::string path;
  std::shared_ptr<File> file;  // Null if there is no such file.
  std::vector<std::uint64_t> ends;
  std::uint64_t scanned_bytes = 0;
  bool is_broken = false;

  std::uint64_t next() const { return first + ends.size(); }
  bool holds(std::uint64_t number) const { return file && number >= first && number < next(); }
  std::uint64_t offset_of(std::uint64_t number) const { return number == first ? 0 : ends[number - first - 1]; }
  std::uint64_t whole_bytes() const { return offset_of(next()); }
  bool is_full() const { return whole_bytes() >= kFullSegmentBytes; }

  /// Finds the entries added since the last look. False if the file has been replaced.
  bool catch_up() {
    const File::Status status = file->status();
    if (!status.is_linked || status.bytes < scanned_bytes) return false;
    if (status.bytes == scanned_bytes) return true;
    const std::uint64_t offset = whole_bytes();
    const FrameScan scan = scan_frames(next(), file->read(offset, status.bytes - offset));
    for (const std::size_t end : scan.ends) ends.push_back(offset + end);
    scanned_bytes = status.bytes;
    is_broken = scan.is_broken;
    return true;
  }
};

/// Consecutive entries of one segment, which can be read without the log's mutex.
struct Extent {
  std::shared_ptr<File> file;
  std::string path;
  std::uint64_t first = 0;
  std::vector<std::uint64_t> bounds;  // One more than there are entries.

  void read_into(std::vector<std::string>& entries) const {
    const std::string bytes = file->read(bounds.front(), bounds.back() - bounds.front());
    if (bytes.size() != bounds.back() - bounds.front()) fail_damaged(path, "it has been cut short");
    for (std::size_t index = 0; index + 1 < bounds.size(); ++index) {
      const std::string_view frame(&bytes[bounds[index] - bounds.front()], bounds[index + 1] - bounds[index]);
      entries.emplace_back(unframe_entry(first + index, frame, path));
    }
  }
};

class LocalLog final : public Log {
 public:
  LocalLog(Folder store, std::string_view name)
      : store_(std::move(store)), name_(name), key_(fmt::format("logs/{}", name)), folder_(store_.path(key_)) {}

  std::uint64_t size() override {
    const std::lock_guard lock(mutex_);
    return refresh();
  }

  std::vector<std::string> read(std::uint64_t first, std::size_t count) override {
    std::vector<std::string> entries;
    while (entries.size() < count) {
      const std::optional<Extent> extent = locate(first + entries.size(), count - entries.size());
      if (!extent) break;
      extent->read_into(entries);
    }
    return entries;
  }

  bool append(std::uint64_t number, std::string_view entry) override {
    const std::string frame = frame_entry(number, entry);
    const auto writing = lock_writers();
    const std::optional<End> end = end_at(number);
    if (!end) return false;
    if (end->file && end->bytes < kFullSegmentBytes && !end->is_torn) {
      extend(*end, number, frame);
      note_written(*end, frame.size());
    } else if (end->file && end->bytes < kFullSegmentBytes) {
      publish(end->first, end->file->read(0, end->bytes) + frame);
    } else {
      // The last writer may have died before its sync, and no entry may outlast the one before it.
      if (end->file) sync();
      publish(number, frame);
    }
    durable_size_ = number + 1;
    return true;
  }

  void replace(std::span<const NumberedEntry> entries) override {
    const auto writing = lock_writers();
    while (!entries.empty()) entries = entries.subspan(replace_in_segment(entries));
  }

  void sync() override {
    std::unique_lock lock(mutex_);
    const std::uint64_t seen = refresh();
    const std::shared_ptr<File> file = tail_.file;
    lock.unlock();
    if (seen <= durable_size_) return;
    file->sync();
    sync_name(file);
    durable_size_ = seen;
  }

 private:
  /// The newest segment, as a writer finds it.
  struct End {
    std::shared_ptr<File> file;
    std::string path;
    std::uint64_t first = 0;
    std::uint64_t bytes = 0;
    bool is_torn = false;
  };

  std::string path_of(std::uint64_t first) const { return folder_ + '/' + segment_name(first); }
  std::unique_ptr<Lock> lock_writers() const { return store_.lock("append-" + name_, LockMode::kWait); }

  Segment open_segment(std::uint64_t first) const {
    for (;;) {
      Segment segment{.first = first, .path = path_of(first)};
      segment.file = store_.files().open(segment.path, OpenMode::kRead);
      if (!segment.file || segment.catch_up()) return segment;
    }
  }

  void list_segments() {
    firsts_.clear();
    for (const std::string& name : store_.files().list(folder_)) {
      if (const auto first = parse_segment_name(name)) firsts_.push_back(*first);
    }
    std::ranges::sort(firsts_);
  }

  /// Requires mutex_, as do find_tail, follow and segment_of. With nothing new, it makes one call of the file
  /// system, and a second only while the newest segment is full.
  std::uint64_t refresh() {
    if (!tail_.file || !tail_.catch_up()) {
      find_tail();
    } else if (tail_.is_full()) {
      follow(tail_);
    }
    if (tail_.is_broken) fail_damaged(tail_.path, fmt::format("entry {} has no valid header", tail_.next()));
    return tail_.next();
  }

  void find_tail() {
    const std::uint64_t seen = tail_.next();
    list_segments();
    Segment found = firsts_.empty() ? Segment{} : open_segment(firsts_.back());
    follow(found);  // A segment may have been added after the listing.
    if (found.next() < seen) fail_damaged(tail_.path, "entries that it held are gone");
    tail_ = std::move(found);
  }

  void follow(Segment& segment) {
    while (!segment.ends.empty()) {
      Segment later = open_segment(segment.next());
      if (!later.file) break;
      firsts_.push_back(later.first);
      segment = std::move(later);
    }
  }

  /// Requires an entry below the refreshed size.
  const Segment& segment_of(std::uint64_t number) {
    if (tail_.holds(number)) return tail_;
    if (older_.holds(number) && older_.catch_up()) return older_;
    const auto after = std::ranges::upper_bound(firsts_, number);
    older_ = open_segment(after == firsts_.begin() ? 0 : *(after - 1));
    if (older_.holds(number)) return older_;
    if (!older_.file) fail_damaged(older_.path, "it is missing");
    fail_damaged(older_.path, fmt::format("it breaks off before entry {}, or '{}' is missing", older_.next(),
                                          path_of(older_.next())));
  }

  std::optional<Extent> locate(std::uint64_t first, std::size_t count) {
    const std::lock_guard lock(mutex_);
    if (first >= refresh()) return std::nullopt;
    const Segment& segment = segment_of(first);
    Extent extent{segment.file, segment.path, first, {}};
    const std::uint64_t end = first + std::min<std::uint64_t>(count, segment.next() - first);
    for (std::uint64_t number = first; number <= end; ++number) extent.bounds.push_back(segment.offset_of(number));
    return extent;
  }

  /// Nullopt if the number is taken.
  std::optional<End> end_at(std::uint64_t number) {
    const std::lock_guard lock(mutex_);
    const std::uint64_t next = refresh();
    if (number < next) return std::nullopt;
    if (number > next) fail_damaged(folder_, fmt::format("entry {} is missing", next));
    return End{tail_.file, tail_.path, tail_.first, tail_.whole_bytes(), tail_.scanned_bytes != tail_.whole_bytes()};
  }

  /// Whoever renamed the newest segment into place may have died before it synced the folder.
  void sync_name(const std::shared_ptr<File>& file) {
    std::unique_lock lock(mutex_);
    if (durably_named_.lock() == file) return;
    lock.unlock();
    store_.files().sync_folder(folder_);
    lock.lock();
    durably_named_ = file;
  }

  void extend(const End& end, std::uint64_t number, const std::string& frame) {
    sync_name(end.file);
    const auto file = store_.files().open(end.path, OpenMode::kWrite);
    try {
      file->write(end.bytes, frame);
      file->sync();
    } catch (const Error& error) {
      if (is_surely_absent(number)) throw;
      // A failed sync may have dropped the pages, so that a later one would succeed without them.
      settle(error, [&] {
        file->write(end.bytes, frame);
        file->sync();
      });
    }
  }

  /// Spares reading back the entry that was just added, unless another thread has done so.
  void note_written(const End& end, std::size_t frame_bytes) {
    const std::lock_guard lock(mutex_);
    if (tail_.file != end.file || tail_.scanned_bytes != end.bytes) return;
    tail_.scanned_bytes = tail_.ends.emplace_back(end.bytes + frame_bytes);
  }

  bool is_surely_absent(std::uint64_t number) {
    try {
      return size() <= number;
    } catch (const Error&) {
      return false;
    }
  }

  /// A second try at making durable an entry that readers may already have seen.
  template <class Retry>
  static void settle(const Error& cause, const Retry& retry) {
    try {
      retry();
    } catch (const Error&) {
      throw Error(ErrorKind::kOutcomeUnknown, cause.what(), cause.detail());
    }
  }

  /// Writes a whole segment, and renames it into place.
  void publish(std::uint64_t first, std::string_view bytes) {
    if (first == 0) store_.prepare(key_ + '/' + segment_name(first));
    const auto protection = store_.protect_parts();
    const std::string part = store_.new_part();
    try {
      const auto file = store_.files().open(part, OpenMode::kCreate);
      file->write(0, bytes);
      file->sync();
    } catch (const Error&) {
      store_.discard_part(part);
      throw;
    }
    try {
      store_.files().rename(part, path_of(first));
      store_.files().sync_folder(folder_);
    } catch (const Error& error) {
      settle(error, [&] {
        if (store_.files().size_of(part)) store_.files().rename(part, path_of(first));
        store_.files().sync_folder(folder_);
      });
    }
  }

  /// Rewrites the segment of the first entry, and returns how many of the entries were in it.
  std::size_t replace_in_segment(std::span<const NumberedEntry> entries) {
    std::unique_lock lock(mutex_);
    if (entries.front().number >= refresh()) fail_internal("an entry to replace is not in its log");
    const Segment segment = segment_of(entries.front().number);
    lock.unlock();

    const std::string old = segment.file->read(0, segment.whole_bytes());
    if (old.size() != segment.whole_bytes()) fail_damaged(segment.path, "it has been cut short");
    std::string bytes;
    std::size_t used = 0;
    for (std::uint64_t number = segment.first; number < segment.next(); ++number) {
      if (used < entries.size() && entries[used].number == number) {
        bytes += frame_entry(number, entries[used++].bytes);
      } else {
        bytes.append(old, segment.offset_of(number), segment.offset_of(number + 1) - segment.offset_of(number));
      }
    }
    publish(segment.first, bytes);
    return used;
  }

  const Folder store_;
  const std::string name_;
  const std::string key_;
  const std::string folder_;
  std::atomic<std::uint64_t> durable_size_{0};

  std::mutex mutex_;  // Never held across a write or a sync.
  std::vector<std::uint64_t> firsts_;
  Segment tail_;
  Segment older_;  // The one last read, since walks through history stay in a segment for a while.
  std::weak_ptr<File> durably_named_;
};

}  // namespace

std::unique_ptr<Log> open_local_log(const Folder& store, std::string_view name) {
  return std::make_unique<LocalLog>(store, name);
}

}  // namespace anabranch
